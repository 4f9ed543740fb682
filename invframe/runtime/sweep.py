"""sweep.json: the jobs of a sweep, each with its whole recipe, written before any of them starts."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, field_validator

from invframe.core.errors import InputError
from invframe.runtime.record import read_model

MANIFEST = "sweep.json"
STOP_FILE = ".stop"
"""While this file is in a sweep's folder, its jobs stop and no more start."""

_LONGEST_VALUE = 40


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


def short_label(values: Mapping[str, Any]) -> str:
    """Return `key=value` for each, with as little of the key and of the value as tells it apart."""
    tails = {key: ".".join(key.split(".")[-2:]) for key in values}
    words = []
    for key, value in values.items():
        text = _brief(value)
        text = text if len(text) <= _LONGEST_VALUE else "..." + text[3 - _LONGEST_VALUE :]
        name = key if "@" in key or list(tails.values()).count(tails[key]) > 1 else tails[key]
        words.append(f"{name}={text}" if text else name)
    return " ".join(words)


def _brief(value: Any) -> str:
    if isinstance(value, list):
        return f"[{','.join(map(_brief, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{_brief(each)}" for key, each in value.items()) + "}"
    return f"{value:.6g}" if isinstance(value, float) else "null" if value is None else str(value).strip("'\"")


def label_of(overrides: Sequence[str]) -> str:
    """Return a name for a single run: how it differs from its recipe."""
    pairs = (line.lstrip("+").partition("=")[::2] for line in overrides)
    return short_label({key: value for key, value in pairs if not key.startswith(("recipe", "tracking", "hydra"))})
