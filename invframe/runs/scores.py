"""scores.json: which of a run's metrics judge its result, in which direction, and on what evidence."""

import json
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


STANDARD = {
    "validation_misfit": StoredScore(left_out=True),
    "validation_correlation": StoredScore(better="higher", left_out=True),
    "relative_residual": StoredScore(),
}
"""The scores that any run may have."""


def write_scores(folder: Path, scores: Mapping[str, "Score"]) -> None:
    """Write what the reports of a run have declared."""
    write_model(folder / SCORES, _Scores(scores={name: StoredScore(**asdict(each)) for name, each in scores.items()}))


def read_outcome(folder: Path) -> tuple[dict[str, float], dict[str, StoredScore]]:
    """Return a run's metrics, and those that are scores: first what its reports declared, in their order."""
    metrics = {name: float(value) for name, value in json.loads((folder / "metrics.json").read_bytes()).items()}
    declared = (read_model(folder / SCORES, _Scores) or _Scores()).scores
    scores = declared | {name: score for name, score in STANDARD.items() if name not in declared}
    return metrics, {name: score for name, score in scores.items() if name in metrics}
