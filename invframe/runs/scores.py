"""scores.json: which of a run's metrics judge its result, in which direction, and on what evidence."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from pydantic import BaseModel

from invframe.runs.record import read_model, write_model

if TYPE_CHECKING:
    from invframe.core.contracts import Score

SCORES = "scores.json"


class StoredScore(BaseModel):
    """A `Score` as it is stored."""

    better: Literal["lower", "higher"] = "lower"
    left_out: bool = False


class _Scores(BaseModel):
    version: Literal[1] = 1
    scores: dict[str, StoredScore] = {}


_STANDARD = {
    "validation_misfit": StoredScore(left_out=True),
    "validation_correlation": StoredScore(better="higher", left_out=True),
    "relative_residual": StoredScore(),
}


def write_scores(folder: Path, scores: Mapping[str, "Score"]) -> None:
    """Write what the reports of a run have declared."""
    write_model(folder / SCORES, _Scores(scores={name: StoredScore(**asdict(each)) for name, each in scores.items()}))


def read_scores(folder: Path) -> dict[str, StoredScore]:
    """Return the scores that a run's reports declared, in their order, then those that any run may have."""
    declared = (read_model(folder / SCORES, _Scores) or _Scores()).scores
    return declared | {name: score for name, score in _STANDARD.items() if name not in declared}
