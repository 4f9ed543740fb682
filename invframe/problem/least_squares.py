"""A problem linearised at a point: the reweighted least-squares model |J dx + r|^2 / 2 of its objective."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from pylops import FunctionOperator, LinearOperator

from invframe.core.fields import Array
from invframe.core.operator import Arrays
from invframe.problem.executor import add, sum_pairwise
from invframe.problem.graph import Graph
from invframe.problem.point import Point
from invframe.problem.side import Request, Share, Side
from invframe.problem.terms import Evaluation

if TYPE_CHECKING:
    from invframe.problem.problem import Problem

Action = Callable[[Side, Request, Share], Any]


class LeastSquares:
    """Products with the weighted Jacobian J, whose rows are all terms of all gathers.

    Gathers keep their linearisations if all fit in one worker's memory. Otherwise each product
    linearises them afresh, and `normal` is then the one to use: it never holds more than a gather of rows.
    """

    def __init__(self, problem: Problem, x: Array) -> None:
        self.problem, self.x = problem, x
        self._point = point = Point(problem, x, derivatives=True)
        self._sides: dict[int, Side] | None = None
        if problem.workers.in_process and problem.footprint() * len(point.shares) <= problem.workers.memory:
            sides = problem.workers.map(Side.of_gather, problem.graph, point.request, point.shares)
            self._sides = {share.gather: side for share, side in zip(point.shares, sides, strict=True)}

    def _each(self, action: Action, request: Request, shares: list[Share]) -> Iterator[Any]:
        workers, graph, sides = self.problem.workers, self.problem.graph, self._sides
        if sides is None:
            return workers.map(_afresh, graph, (action, request), shares)
        return workers.map(lambda _graph, _, share: action(sides[share.gather], request, share), graph, None, shares)

    def _sum(self, action: Action, request: Request, shares: list[Share]) -> dict:
        if self._sides is None:
            return self.problem.workers.sum(_afresh, self.problem.graph, (action, request), shares)
        return sum_pairwise(self._each(action, request, shares), add) or {}

    def _pushed(self, change: Array) -> tuple[Arrays, Request, list[Share]]:
        point = self._point
        shared, own = point.push(change)
        boundary = {name: shared[name] for name in point.request.given if name in shared}
        shares = [Share(share.gather, share.given, own.get(share.gather)) for share in point.shares]
        return point.side.weigh(shared), replace(point.request, changes=boundary), shares

    @cached_property
    def evaluation(self) -> Evaluation:
        """The objective and its gradient J'r at the point."""
        point = self._point
        sums = add(point.side.measure(), self._sum(_measure, point.request, point.shares))
        gradient = point.pull(point.side.rows, self._sum(_gradient, point.request, point.shares))
        return point.summarise(sums, gradient)

    @cached_property
    def rows(self) -> list[Arrays]:
        """The weighted residual of each term: first of the model side, then of each gather."""
        return [self._point.side.rows, *self._each(_rows, self._point.request, self._point.shares)]

    @cached_property
    def residual(self) -> Array:
        """r: all of `rows` as one vector."""
        return _join(self.rows)

    def push(self, change: Array) -> list[Arrays]:
        """Return J dx, laid out like `rows`."""
        shared, request, shares = self._pushed(change)
        return [shared, *self._each(_push, request, shares)]

    def pull(self, rows: list[Arrays]) -> Array:
        """Return J'y for y laid out like `rows`; a term that is left out counts as zero."""
        point = self._point
        shares = [Share(share.gather, share.given, rows=own) for share, own in zip(point.shares, rows[1:], strict=True)]
        return point.pull(rows[0], self._sum(_pull, point.request, shares))

    def split(self, vector: Array) -> list[Arrays]:
        """Lay a vector like `residual` out like `rows`."""
        pieces: list[Arrays] = []
        first = 0
        for rows in self.rows:
            piece = {}
            for name, row in rows.items():
                piece[name], first = vector[first : first + row.size].reshape(row.shape), first + row.size
            pieces.append(piece)
        return pieces

    @cached_property
    def jacobian(self) -> LinearOperator:
        """J, for methods that work on the rows."""
        return FunctionOperator(
            lambda change: _join(self.push(change)),
            lambda vector: self.pull(self.split(vector)),
            self.residual.size,
            self.x.size,
        )

    @cached_property
    def normal(self) -> LinearOperator:
        """J'J, the Gauss-Newton Hessian."""

        def product(change: Array) -> Array:
            shared, request, shares = self._pushed(change)
            return self._point.pull(shared, self._sum(_normal, request, shares))

        return FunctionOperator(product, product, self.x.size, self.x.size)

    def curvatures(self, change: Array) -> dict[str, float]:
        """Return |J dx|^2 for each term."""
        shared, request, shares = self._pushed(change)
        return add(_squares(shared), self._sum(_curvature, request, shares))


def _join(rows: list[Arrays]) -> Array:
    return np.concatenate([row.ravel() for side in rows for row in side.values()])


def _squares(rows: Arrays) -> dict[str, float]:
    return {name: float(np.sum(row * row)) for name, row in rows.items()}


def _afresh(graph: Graph, common: tuple[Action, Request], share: Share) -> Any:
    action, request = common
    return action(Side.of_gather(graph, request, share), request, share)


def _measure(side: Side, request: Request, share: Share) -> dict:
    return side.measure()


def _rows(side: Side, request: Request, share: Share) -> Arrays:
    return side.rows


def _gradient(side: Side, request: Request, share: Share) -> dict:
    return side.pull(side.rows)


def _push(side: Side, request: Request, share: Share) -> Arrays:
    return side.push({**(request.changes or {}), **(share.changes or {})})


def _pull(side: Side, request: Request, share: Share) -> dict:
    return side.pull(share.rows or {})


def _normal(side: Side, request: Request, share: Share) -> dict:
    return side.pull(_push(side, request, share))


def _curvature(side: Side, request: Request, share: Share) -> dict:
    return _squares(_push(side, request, share))
