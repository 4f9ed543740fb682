"""Choosing the metric by which runs are ranked, and the direction in which it is better."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from invframe.runs.scores import StoredScore

Direction = Literal["lower", "higher"]


@dataclass(frozen=True)
class Criterion:
    """A metric, the direction in which it is taken to be better, and what the runs declare of it."""

    metric: str
    better: Direction = "lower"
    declared: StoredScore | None = None

    @classmethod
    def chosen(
        cls, scores: Sequence[Mapping[str, StoredScore]], metric: str | None = None, better: Direction | None = None
    ) -> Criterion:
        """Fill in what was not asked for from the `scores` of each run.

        The default is the first score on left-out evidence that all the runs have, or else the relative residual.
        """
        counts = Counter(name for each in scores for name, score in each.items() if score.left_out)
        metric = metric or next((name for name, count in counts.items() if count == len(scores)), "relative_residual")
        declared = next((each[metric] for each in scores if metric in each), None)
        return cls(metric, better or (declared.better if declared else "lower"), declared)

    @property
    def superlative(self) -> str:
        return "highest" if self.better == "higher" else "lowest"

    def loss(self, metrics: Mapping[str, float]) -> float:
        """Return a number that is lower for a better run, and infinite if the metric is absent or not finite."""
        value = metrics.get(self.metric, math.nan)
        return math.inf if not math.isfinite(value) else -value if self.better == "higher" else value

    def standard_error(self, metrics: Mapping[str, float]) -> float | None:
        """Return the standard error that a run gives for the metric."""
        error = metrics.get(f"{self.metric}_standard_error", math.nan)
        return error if math.isfinite(error) else None

    def caveats(self) -> list[str]:
        """Return what a reader should know before trusting the ranks."""
        if self.declared and self.declared.better != self.better:
            key = "maximize" if self.declared.better == "higher" else "minimize"
            return [
                f"A {self.declared.better} {self.metric} is better, so this puts the worst first; {key} it instead."
            ]
        if self.metric in ("relative_residual", "objective"):
            return [
                "Ranking by the fit favours the least regularization. For a fair rank leave data out, "
                "as with validation.gathers=[...]."
            ]
        return []
