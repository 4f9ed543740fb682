"""sweep.json: the jobs of a sweep, each with its whole recipe, written before any of them starts."""

from collections.abc import Collection
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, field_validator

from invframe.core.errors import InputError
from invframe.runs.record import read_model

MANIFEST = "sweep.json"


class Job(BaseModel):
    """One run of a sweep."""

    number: int
    subfolder: str
    label: str
    """What sets it apart, in short."""
    varied: dict[str, Any]
    """The value of each swept key."""
    overrides: list[str]
    recipe: dict[str, Any]
    """The composed recipe, its interpolations not yet resolved."""

    @field_validator("subfolder")
    @classmethod
    def _stays_inside(cls, subfolder: str) -> str:
        if not is_below(subfolder):
            raise ValueError("a job's folder must lie inside the sweep's")
        return subfolder


class Sweep(BaseModel):
    """The jobs of a sweep, in the order of their launch."""

    version: Literal[1] = 1
    name: str
    minimize: str | None = None
    trials: int | None = None
    """For a search, the number of jobs asked for; it lists them only as it goes."""
    jobs: list[Job] = []

    def metric_of(self, metrics: Collection[str]) -> str:
        """Return the name of the metric by which a job that has these is ranked."""
        return self.minimize or ("validation_misfit" if "validation_misfit" in metrics else "relative_residual")


def is_below(subfolder: str) -> bool:
    """Tell whether a relative path leads down, and only down."""
    path = Path(subfolder)
    return bool(path.parts) and not path.is_absolute() and ".." not in path.parts


def read_sweep(folder: Path) -> Sweep:
    """Return the sweep whose folder this is."""
    if sweep := read_model(folder / MANIFEST, Sweep):
        return sweep
    raise InputError(f"{folder} is not the folder of a sweep; name the one that `invframe run -m` printed.")
