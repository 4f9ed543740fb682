"""The residuals of some terms at one point. A gather's are made, used and dropped inside one worker."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from invframe.core.fields import Array
from invframe.core.operator import Arrays
from invframe.graph.graph import GatherContext, Graph, Slot
from invframe.graph.tape import Tape, accumulate
from invframe.graph.workers import add
from invframe.measures.skipping import Skipping, count_skipped
from invframe.objective.terms import Term


@dataclass(frozen=True)
class SharedInputs:
    """What all gathers share in one evaluation."""

    terms: Mapping[str, Term]
    given: Arrays
    """The values of the model-side nodes that feed the data side."""
    active: frozenset[str]
    """The nodes that derivatives are wanted for."""
    changes: Arrays | None = None
    """For a product with the Jacobian, the change of each active node in `given`."""


@dataclass(frozen=True)
class GatherInputs:
    """What belongs to one gather alone."""

    gather: int
    given: Arrays
    changes: Arrays | None = None
    weights: Arrays | None = None
    """For a product with the adjoint, the weights on each term's weighted residual."""


@dataclass(frozen=True)
class Sums:
    """What one or more gathers add to an evaluation."""

    norms: dict[str, float] = field(default_factory=dict)
    residual_squares: float = 0.0
    observed_squares: float = 0.0
    samples: int = 0
    gradients: dict[Slot, Array] = field(default_factory=dict)
    """The gradient for each active input of the gathers."""
    skipping: Skipping = field(default_factory=Skipping)


@dataclass(frozen=True)
class Residuals:
    """The residual r of each term, for one gather or for the model side, and products with its Jacobian.

    With W the weights of a term and of its norm, the Gauss-Newton model is |sqrt(W) (r + J dm)|^2 / 2.
    """

    context: GatherContext
    terms: Mapping[str, Term]
    tape: Tape
    values: dict[str, Array]

    @classmethod
    def at(
        cls,
        context: GatherContext,
        terms: Mapping[str, Term],
        given: Arrays,
        active: frozenset[str],
        also: Iterable[str] = (),
    ) -> Residuals:
        """Evaluate the terms, and `also` some other nodes, from the `given` ones."""
        targets = [*(term.node for term in terms.values()), *also]
        tape = Tape.record(context, targets, given, active.intersection(given))
        context.graph.keep(context)
        values = {
            name: tape.values[term.node] if term.shift is None else tape.values[term.node] - term.shift
            for name, term in terms.items()
        }
        return cls(context, terms, tape, values)

    def sums(self) -> Sums:
        """Return each term's norm, and the sums of squares that describe the fit of the data."""
        norms, residual_squares, observed_squares, samples = {}, 0.0, 0.0, 0
        skipping = Skipping()
        for name, term in self.terms.items():
            norms[name] = term.norm.value(self.values[name], self.context.space(term.node))
            if term.comparison:
                observed, difference = self.tape.values[term.observed], self.values[name]
                if term.counts_skipping:
                    space = self.context.space(term.predicted)
                    skipping = add(skipping, count_skipped(self.tape.values[term.predicted], observed, space))
                if not term.in_residual:
                    continue
                samples += int(np.count_nonzero(observed))
                if not term.comparison.measure.subtracts:
                    difference = self.tape.values[term.predicted] - observed
                elif term.comparison.error is not None:
                    observed = observed / term.comparison.errors(self.context.space(term.node), self.context)
                residual_squares += float(np.sum(difference * difference))
                observed_squares += float(np.sum(observed * observed))
        return Sums(norms, residual_squares, observed_squares, samples, skipping=skipping)

    @cached_property
    def sqrt_weights(self) -> dict[str, Array | float]:
        """sqrt(W) for each term."""
        return {
            name: np.sqrt(term.weight * term.norm.weights(self.values[name], self.context.space(term.node)))
            for name, term in self.terms.items()
        }

    @cached_property
    def weighted_residuals(self) -> dict[str, Array]:
        """sqrt(W) r for each term, whose `pull` is the gradient."""
        return {name: self.sqrt_weights[name] * residual for name, residual in self.values.items()}

    def weigh(self, changes: Arrays) -> dict[str, Array]:
        """Return sqrt(W) dr for each term, from the changes of the nodes that `tape.push` returned."""
        return {
            name: self.sqrt_weights[name] * changes[term.node]
            if term.node in changes
            else np.zeros_like(self.weighted_residuals[name])
            for name, term in self.terms.items()
        }

    def pull(self, weights: Arrays, also: Arrays | None = None) -> dict[Slot, Array]:
        """Return J' sqrt(W) w for each active input, given w for each term. `also` adds weights on other nodes."""
        on_nodes = dict(also or {})
        for name, weight in weights.items():
            if self.terms[name].weight:
                accumulate(on_nodes, self.terms[name].node, self.sqrt_weights[name] * weight)
        gathered, gather = self.context.graph.gathered, self.context.gather
        return {(name, gather if name in gathered else None): pull for name, pull in self.tape.pull(on_nodes).items()}


def gather_residuals(graph: Graph, shared: SharedInputs, own: GatherInputs) -> Residuals:
    """Evaluate the data side for one gather."""
    return Residuals.at(graph.context(own.gather), shared.terms, {**shared.given, **own.given}, shared.active)


def evaluate_gather(graph: Graph, shared: SharedInputs, own: GatherInputs) -> Sums:
    """Take one gather through modelling, processing, the norms and, if any input is active, the adjoint."""
    with np.errstate(all="ignore"):
        residuals = Residuals.at(graph.context(own.gather), shared.terms, {**shared.given, **own.given}, shared.active)
        sums = residuals.sums()
        if shared.active and np.isfinite([*sums.norms.values(), sums.residual_squares]).all():
            return replace(sums, gradients=residuals.pull(residuals.weighted_residuals))
    return sums
