"""Drawing from a Gaussian of which only products with the inverse covariance H are known.

If b has the covariance H, then the solution of H x = b has the covariance H^-1.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from invframe.core.fields import Array

RowMap = Callable[[Array], Array]
"""A linear map that acts on each row of a matrix."""

# A direction is left out of a low-rank approximation if the data add less than this share to the prior's curvature.
_NEGLIGIBLE = 0.05
# It is complete once this many directions in a row were such, which a fresh start halfway must confirm.
_QUIET = 12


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
    """A symmetric operator A as V' diag(values) V, for orthonormal rows V."""

    values: Array
    vectors: Array
    complete: bool
    """Whether all that is left out is negligible beside the identity."""

    @classmethod
    def of(cls, product: RowMap, size: int, most: int, generator: np.random.Generator) -> "LowRank":
        """Find the largest eigenvalues from at most `most` products, by Lanczos's method, fully orthogonalised."""
        basis, projected = np.zeros((most, size)), np.zeros((most, most))
        vector, quiet, count = generator.standard_normal(size), 0, 0
        while count < min(most, size) and quiet < _QUIET:
            if quiet == _QUIET // 2:  # one start finds only one direction of a repeated eigenvalue
                vector = generator.standard_normal(size)
            for _ in range(2):
                vector = vector - (basis[:count] @ vector) @ basis[:count]
            basis[count] = vector / np.linalg.norm(vector)
            image = product(basis[count][None])[0]
            projected[count, : count + 1] = basis[: count + 1] @ image
            vector = image - projected[count, : count + 1] @ basis[: count + 1]
            reach = np.linalg.norm(vector)
            quiet = quiet + 1 if projected[count, count] + reach < _NEGLIGIBLE else 0
            vector, count = (
                vector if reach > 1e-10 * np.linalg.norm(image) else generator.standard_normal(size),
                count + 1,
            )
        values, rotation = np.linalg.eigh(projected[:count, :count])
        kept = values > _NEGLIGIBLE / 5
        return cls(values[kept], rotation[:, kept].T @ basis[:count], quiet == _QUIET or count == size)

    def scaled(self, rows: Array, factors: Array) -> Array:
        """Return V' diag(factors) V times each row."""
        return (rows @ self.vectors.T * factors) @ self.vectors
