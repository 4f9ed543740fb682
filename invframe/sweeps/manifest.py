"""sweep.json: the jobs of a sweep, each with its whole recipe, written before any of them starts."""

from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, field_validator

from invframe.core.errors import InputError
from invframe.runs.record import read_model
from invframe.sweeps.criterion import Direction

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
    maximize: str | None = None
    highest: bool = False
    """Whether a search was told to maximise, whatever the metric."""
    trials: int | None = None
    """For a search, the number of jobs asked for; it lists them only as it goes."""
    launcher: str | None = None
    """Hydra's launcher, if one was chosen."""
    settings: dict[str, Any] = {}
    """The choice of sweeper, and the settings of both that a recipe file may hold, by their keys as overrides."""
    unstored: list[str] = []
    """The keys of their other settings that were given."""
    arguments: list[str] = []
    """The overrides from which a search composes further jobs; none if it cannot be continued."""
    jobs: list[Job] = []

    @property
    def wish(self) -> tuple[str | None, Direction | None]:
        """The metric and the direction to rank by, as far as they were asked for."""
        better: Direction | None = "higher" if self.maximize or self.highest else "lower" if self.minimize else None
        return self.maximize or self.minimize, better


def is_below(subfolder: str) -> bool:
    """Tell whether a relative path leads down, and only down."""
    path = Path(subfolder)
    return bool(path.parts) and not path.is_absolute() and ".." not in path.parts


def read_sweep(folder: Path) -> Sweep:
    """Return the sweep whose folder this is."""
    if sweep := read_model(folder / MANIFEST, Sweep):
        return sweep
    raise InputError(f"{folder} is not the folder of a sweep; name the one that `invframe run -m` printed.")
