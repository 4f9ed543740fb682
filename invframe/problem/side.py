"""The terms of one frame at one point. A gather's side is made, used and dropped inside one worker."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from invframe.core.fields import Array
from invframe.core.operator import Arrays
from invframe.problem.graph import Frame, Graph
from invframe.problem.tape import Tape, accumulate
from invframe.problem.terms import Term


@dataclass(frozen=True)
class Request:
    """What all gathers share in one evaluation."""

    terms: Mapping[str, Term]
    given: Arrays
    """The values of the model-side nodes that feed the data side."""
    active: frozenset[str]
    """The nodes that derivatives are wanted for."""
    changes: Arrays | None = None
    """For a product with the Jacobian, the change of each active node in `given`."""


@dataclass(frozen=True)
class Share:
    """What belongs to one gather alone."""

    gather: int
    given: Arrays
    changes: Arrays | None = None
    rows: Arrays | None = None
    """For a product with the adjoint, the weights on each term's residual."""


class Side:
    """The residuals of some terms in one frame, and their derivatives."""

    def __init__(
        self, frame: Frame, terms: Mapping[str, Term], given: Arrays, active: frozenset[str], also: Iterable[str] = ()
    ) -> None:
        self.frame, self.terms = frame, terms
        self.tape = Tape(frame, [*(term.node for term in terms.values()), *also], given, active.intersection(given))
        self.residuals = {
            name: self.tape.values[term.node] if term.shift is None else self.tape.values[term.node] - term.shift
            for name, term in terms.items()
        }

    @classmethod
    def of_gather(cls, graph: Graph, request: Request, share: Share) -> Side:
        """Evaluate the data side for one gather."""
        side = cls(graph.frame(share.gather), request.terms, {**request.given, **share.given}, request.active)
        graph.keep(side.frame)
        return side

    def measure(self) -> dict[Any, Any]:
        """Return the sums from which an `Evaluation` is made."""
        sums: dict[Any, Any] = {}
        for name, term in self.terms.items():
            residual = self.residuals[name]
            sums["norm", name] = term.norm.value(residual, self.frame.space(term.node))
            if term.role == "misfit":
                observed = self.tape.values[term.observed]
                sums["residual", name] = float(np.sum(residual * residual))
                sums["observed", name] = float(np.sum(observed * observed))
                sums["samples", name] = int(np.count_nonzero(observed))
        return sums

    @cached_property
    def roots(self) -> dict[str, Array | float]:
        """For each term, the square root of its weight times its norm's weights."""
        return {
            name: np.sqrt(term.weight * term.norm.weights(self.residuals[name], self.frame.space(term.node)))
            for name, term in self.terms.items()
        }

    @cached_property
    def rows(self) -> dict[str, Array]:
        """The weighted residuals, of which the gradient is `pull(rows)`."""
        return {name: self.roots[name] * residual for name, residual in self.residuals.items()}

    def weigh(self, changes: Arrays) -> dict[str, Array]:
        """Return the change of `rows`, weights held, from what `tape.push` returned."""
        return {
            name: self.roots[name] * changes[term.node] if term.node in changes else np.zeros_like(self.rows[name])
            for name, term in self.terms.items()
        }

    def push(self, changes: Arrays) -> dict[str, Array]:
        """Return the change of `rows` for changes of the active sources."""
        return self.weigh(self.tape.push(changes))

    def pull(self, rows: Arrays, also: Arrays | None = None) -> dict[tuple[str, int | None], Array]:
        """Return the adjoint of `push`, by source and the gather it belongs to. `also` adds weights on other nodes."""
        weights = dict(also or {})
        for name, row in rows.items():
            if self.terms[name].weight:
                accumulate(weights, self.terms[name].node, self.roots[name] * row)
        gathered, gather = self.frame.graph.gathered, self.frame.gather
        return {(name, gather if name in gathered else None): pull for name, pull in self.tape.pull(weights).items()}


def measure_gather(graph: Graph, request: Request, share: Share) -> dict[Any, Any]:
    """Return a gather's sums and, under ('gradient', node, gather), its gradients."""
    with np.errstate(all="ignore"):
        side = Side.of_gather(graph, request, share)
        sums = side.measure()
        if request.active and np.isfinite(list(sums.values())).all():
            sums |= {("gradient", *slot): gradient for slot, gradient in side.pull(side.rows).items()}
    return sums
