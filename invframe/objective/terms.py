"""The terms of an objective, and the sums that describe its value."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from invframe.core.fields import Array
from invframe.measures.comparison import Comparison
from invframe.objective.norms import Norm

Scaling = Literal["step", "curvature", "absolute"]
MisfitScaling = Literal["observed", "mean", "absolute"]


@dataclass(frozen=True, eq=False)
class Term:
    """weight x norm(node - shift), summed over the gathers if the node has a value for each."""

    key: str
    role: Literal["misfit", "regularizer", "equality"]
    node: str
    norm: Norm
    weight: float
    """As the recipe gives it until the term is calibrated; then the factor that multiplies the norm."""
    scaling: Scaling | MisfitScaling = "absolute"
    shift: Array | None = None
    predicted: str = ""
    """For a misfit, the two nodes that it compares, each after `through`."""
    observed: str = ""
    comparison: Comparison | None = None
    """For a misfit, the operator of `node`."""
    counts_skipping: bool = False
    """For a misfit, whether each evaluation counts its cycle-skipped traces."""
    in_residual: bool = True
    """For a misfit, whether it counts in the relative residual."""


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The objective f(x) and its gradient. f is infinite where the physics fails, and `failure` then says why."""

    objective: float
    gradient: Array | None = None
    terms: dict[str, float] = field(default_factory=dict)
    """Each term's share of the objective."""
    norms: dict[str, float] = field(default_factory=dict)
    """Each term's norm before its weight."""
    residual_squares: float = 0.0
    """The sum of (predicted - observed)^2 over all misfits, in standard errors where a difference has them."""
    observed_squares: float = 0.0
    samples: int = 0
    """The number of observed samples that are not muted."""
    failure: str = ""
    skipped: float | None = None
    """The share of the traces that are cycle-skipped, if any were judged."""

    @property
    def relative_residual(self) -> float:
        """|predicted - observed| / |observed|, both after `through`."""
        return (self.residual_squares / (self.observed_squares or 1.0)) ** 0.5

    @property
    def rms_residual(self) -> float:
        """The residual of a typical sample that is not muted."""
        return (self.residual_squares / (self.samples or 1)) ** 0.5
