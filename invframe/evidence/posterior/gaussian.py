"""The posterior covariance (J'J + B'B)^-1 of a problem, for weighted Jacobians J of the data and B of the prior."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pylops import LinearOperator

from invframe.core.errors import InputError
from invframe.core.fields import Array
from invframe.evidence.posterior.stationary import StationaryFactor
from invframe.evidence.posterior.systems import LowRank, RowMap, System
from invframe.objective.least_squares import LeastSquares
from invframe.objective.problem import Problem

Method = Literal["auto", "exact", "samples", "low_rank"]

# A problem that is no sum over gathers is cheap, and is solved exactly for this many times the products allowed.
_CHEAP = 4
# Samples are solved for one by one if this many iterations recover a known solution to this relative error.
_FEW_ITERATIONS, _TOLERANCE = 20, 0.02
# A cheap problem with this many values for each product allowed is hardly of low rank, and gets more iterations.
_VAST, _MORE_ITERATIONS = 100, 150
# With the data in low rank, a direction counts as unbounded if this many iterations do not reach this error.
_MANY_ITERATIONS, _BOUNDED = 2000, 1e-3
_BATCH_BYTES = 2**24


class UnboundedError(InputError):
    """Some change of the unknowns is felt neither by the data nor by a regularizer."""

    def __init__(self, message: str = "no prior bounds the answer", key: str = "") -> None:
        super().__init__(message, key)


@dataclass(frozen=True)
class Covariance:
    """A way to draw from the posterior, and how it was found."""

    draw: Callable[[int], Array]
    """Returns this many rows, each a departure from the result."""
    method: Literal["exact", "samples", "low_rank", "upper_bound"]
    factor: Array | None = None
    """Rows R with R'R equal to the covariance, if they are known."""


class Posterior:
    """The Gauss-Newton model of a problem at its start, whose terms must be weighted by the noise."""

    def __init__(self, problem: Problem, products: int, generator: np.random.Generator) -> None:
        self.problem, self.layout, self.products, self.generator = problem, problem.layout, products, generator
        self.data, self.prior = (self._model(role) for role in ("misfit", "regularizer"))
        self.free = self.layout.lower < self.layout.upper
        self.cheap = len(self.data.model.gathers) <= 1

    def _model(self, role: str) -> LeastSquares:
        problem = self.problem
        terms = {name: term for name, term in problem.terms.items() if term.role == role}
        alone = Problem(problem.graph, self.layout.names, terms, problem.gathers, problem.workers)
        return alone.linearize(self.layout.start)

    def batches(self, count: int) -> Iterator[slice]:
        """Split so many rows into batches that are small in memory."""
        size = max(_BATCH_BYTES // (8 * self.layout.size), 1)
        return (slice(first, min(first + size, count)) for first in range(0, count, size))

    def covariance(self, method: Method) -> Covariance:
        """Return the covariance by the method named; `auto` takes the first that suits the problem."""
        small = self.free.sum() <= self.products * (_CHEAP if self.cheap else 1)
        if method == "exact" or (method == "auto" and small):
            return self._exact()
        vast = self.cheap and self.free.sum() > _VAST * self.products
        most = _MORE_ITERATIONS if vast else _FEW_ITERATIONS
        if method != "low_rank" and (found := self._sampled(self._own_preconditioner(), most)):
            return found
        bound = None if method == "samples" else self._low_rank()
        if bound and not (method == "auto" and bound.method == "upper_bound" and self.cheap):
            return bound
        factor = StationaryFactor(self.layout, self._pull_noise)
        if found := self._sampled(lambda rows: factor.forward(factor.adjoint(rows)), self.products) or bound:
            return found
        raise UnboundedError(
            f"{self.products} `products` do not solve for a sample, so the prior may not bound the answer"
        )

    def _hessian(self, rows: Array) -> Array:
        return self.free * (_each(self.data.normal, rows) + _each(self.prior.normal, rows))

    def _pull_noise(self) -> Array:
        return self.free * (self._pulled_noise(self.data) + self._pulled_noise(self.prior))

    def _pulled_noise(self, model: LeastSquares) -> Array:
        return model.pull(model.split(self.generator.standard_normal(model.residual.size)))

    def _exact(self) -> Covariance:
        """Form the Hessian a column at a time, and factor it."""
        where = np.flatnonzero(self.free)
        if 32 * where.size * self.layout.size > self.problem.workers.memory:
            raise InputError(
                f"the exact covariance of {where.size} values exceeds executor.memory; use another `method`"
            )
        units = np.zeros((where.size, self.layout.size))
        units[np.arange(where.size), where] = 1
        hessian = self._hessian(units)[:, where]
        sizes = np.sqrt(np.abs(np.diag(hessian)))
        if not sizes.all():
            raise UnboundedError
        values, vectors = np.linalg.eigh((hessian + hessian.T) / 2 / np.outer(sizes, sizes))
        if values.size and values[0] <= 1e-13 * values[-1]:
            raise UnboundedError
        units[:, where] = (vectors / np.sqrt(values)).T / sizes
        return Covariance(lambda count: self.generator.standard_normal((count, where.size)) @ units, "exact", units)

    def _own_preconditioner(self) -> RowMap:
        factor = self.problem.preconditioner()
        return lambda rows: self.free * _each(factor, _each(factor.H, self.free * rows))

    def _sampled(self, precondition: RowMap, most: int) -> Covariance | None:
        """Solve for each sample with the whole Hessian, if `most` iterations are enough for that."""
        system, scale = System(self._hessian, precondition), self.layout.scale
        rough = self.free * self.generator.standard_normal((1, scale.size))
        typical = precondition(self._pull_noise()[None]) / scale
        known = scale * (rough / np.linalg.norm(rough) + typical / (np.linalg.norm(typical) or 1.0))
        iterations = system.iterations_needed(known, lambda x: float(np.linalg.norm(x / scale)), _TOLERANCE, most)
        if iterations is None:
            return None
        return Covariance(
            lambda count: system.solve(np.stack([self._pull_noise() for _ in range(count)]), iterations), "samples"
        )

    def _low_rank(self) -> Covariance:
        """Keep the directions in which the data tell more than the prior, after which a sample costs no modelling.

        It works in variables u, with x = G u, in which the prior is nearly white.
        """
        size, factor = self.layout.size, StationaryFactor(self.layout, lambda: self._pulled_noise(self.prior))

        def whitened(model: LeastSquares) -> RowMap:
            return lambda rows: factor.adjoint(_each(model.normal, factor.forward(rows)))

        most = max(min(self.products, self.problem.workers.memory // (32 * size)), 1)
        data, prior = LowRank.of(whitened(self.data), size, most, self.generator), whitened(self.prior)

        def root(rows: Array) -> Array:
            """Multiply by (I + the data's Hessian)^-1/2, which makes the posterior nearly white too."""
            return rows - data.scaled(rows, 1 - (1 + data.values) ** -0.5)

        def product(rows: Array) -> Array:
            scaled = root(rows)
            return rows + root(prior(scaled) - scaled)

        system = System(product, lambda rows: rows)

        def error(change: Array) -> float:
            return float(np.linalg.norm(factor.forward(root(change)) / self.layout.scale))

        known = self.generator.standard_normal((1, size))
        iterations = system.iterations_needed(known, error, _TOLERANCE, _MANY_ITERATIONS)
        if not (iterations and system.iterations_needed(known, error, _BOUNDED, _MANY_ITERATIONS)):
            raise UnboundedError

        def draw(count: int) -> Array:
            of_prior = root(factor.adjoint(np.stack([self._pulled_noise(self.prior) for _ in range(count)])))
            of_data = self.generator.standard_normal((count, data.values.size)) * np.sqrt(
                data.values / (1 + data.values)
            )
            return factor.forward(root(system.solve(of_prior + of_data @ data.vectors, iterations)))

        return Covariance(draw, "low_rank" if data.complete else "upper_bound")


def _each(operator: LinearOperator, rows: Array) -> Array:
    return np.array([operator.matvec(row) for row in rows]).reshape(len(rows), operator.shape[0])
