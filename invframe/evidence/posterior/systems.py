"""Drawing from a Gaussian of which only products with the inverse covariance H are known.

If b has the covariance H, then the solution of H x = b has the covariance H^-1.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy.linalg import qr

from invframe.core.fields import Array

RowMap = Callable[[Array], Array]
"""A linear map that acts on each row of a matrix."""

# A low-rank approximation is complete when what it leaves out is this small at most, and this small on average.
_LARGEST_LEFT, _MEAN_LEFT = 1.5, 0.02
_BLOCK = 8


@dataclass(frozen=True)
class System:
    """H x = b, with a preconditioner that is about the inverse of H."""

    product: RowMap
    precondition: RowMap

    def _iterates(self, rhs: Array) -> Iterator[Array]:
        """Yield the iterates of conjugate gradients, for each row of `rhs` by itself."""
        x, residual = np.zeros_like(rhs), rhs
        direction = self.precondition(residual)
        size = first = _dots(residual, direction)
        while True:
            image = self.product(direction)
            length = _ratio(size * (size > 1e-28 * first), _dots(direction, image))
            x, residual = x + length * direction, residual - length * image
            yield x
            preconditioned = self.precondition(residual)
            previous, size = size, _dots(residual, preconditioned)
            direction = preconditioned + _ratio(size, previous) * direction

    def solve(self, rhs: Array, iterations: int) -> Array:
        """Return x for each row of `rhs`."""
        return next(islice(self._iterates(rhs), iterations - 1, None))

    def iterations_needed(
        self, known: Array, error: Callable[[Array], float], tolerance: float, most: int
    ) -> int | None:
        """Return the iterations that recover a `known` solution to a relative `error`, if `most` are enough.

        A small residual would not do as the test: it is blind to the least curved directions, which vary the most.
        """
        goal = tolerance * error(known)
        iterates = islice(self._iterates(self.product(known)), most)
        return next((count for count, x in enumerate(iterates, start=1) if error(x - known) <= goal), None)


def _dots(first: Array, second: Array) -> Array:
    return np.einsum("ij,ij->i", first, second)[:, None]


def _ratio(above: Array, below: Array) -> Array:
    return np.divide(above, below, out=np.zeros_like(above), where=below > 0)


@dataclass(frozen=True)
class LowRank:
    """A symmetric operator A as V' diag(values) V, for orthonormal rows V in single precision."""

    values: Array
    vectors: Array
    complete: bool
    """Whether all that is left out is small beside the identity."""

    @classmethod
    def of(cls, product: RowMap, size: int, most: int, generator: np.random.Generator) -> "LowRank":
        """Find the largest eigenvalues from at most `most` products, by the block Lanczos method."""
        most = min(most, size)
        basis, projected = np.zeros((most, size)), np.zeros((most, most))
        block, quiet, first = generator.standard_normal((_BLOCK, size)), 0, 0
        while first < most and quiet < 3:
            fresh = quiet == 1  # random directions show the mean of what is left, and find what the start has missed
            if fresh:
                block = _beside(generator.standard_normal((min(_BLOCK, most - first), size)), basis[:first])
            last = min(first + _BLOCK, most)
            basis[first:last] = _beside(block[: last - first], basis[:first])
            images = product(basis[first:last])
            projected[first:last, :last] = images @ basis[:last].T
            block = images - projected[first:last, :last] @ basis[:last]
            curvatures = np.diag(projected)[first:last]
            left = np.mean(curvatures + np.linalg.norm(block, axis=1))
            quiet = quiet + 1 if (curvatures.mean() < _MEAN_LEFT if fresh else left < _LARGEST_LEFT) else 0
            block += 1e-9 * (np.abs(block).max() or 1.0) * generator.random(block.shape)  # keeps its rows independent
            first = last
        values, rotation = np.linalg.eigh(projected[:first, :first])
        kept = values > _MEAN_LEFT / 2
        vectors = rotation[:, kept].T.astype(np.float32) @ basis[:first].astype(np.float32)
        return cls(values[kept], vectors, quiet == 3 or first == size)

    def scaled(self, rows: Array, factors: Array) -> Array:
        """Return V' diag(factors) V times each row."""
        return (rows.astype(np.float32) @ self.vectors.T * factors.astype(np.float32)) @ self.vectors


def _beside(rows: Array, basis: Array) -> Array:
    """Return orthonormal rows that span what `rows` add to an orthonormal `basis`."""
    rows = qr(rows.T, mode="economic", check_finite=False)[0].T
    rows -= rows @ basis.T @ basis
    return np.linalg.inv(np.linalg.cholesky(rows @ rows.T)) @ rows
