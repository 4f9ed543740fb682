"""A cheap approximation to the inverse of B'B, for an operator B that acts alike everywhere on a grid.

Such a B'B is nearly diagonal after a cosine transform. That diagonal is the mean square of the transform of B'e, for
white noise e.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft

from invframe.core.fields import Array
from invframe.objective.layout import Layout

_PROBES = 64
# No wavenumber counts as weaker than this share of the mean, so that the inverse exists.
_FLOOR = 1e-7


@dataclass(frozen=True)
class _Block:
    """One unknown: its place in the vector, its shape, and G = sizes x inverse transform x gains."""

    where: slice
    shape: tuple[int, ...]
    sizes: Array
    gains: Array


class StationaryFactor:
    """G, such that G G' is about the inverse of B'B and zero where frozen. It acts on each row of a matrix."""

    def __init__(self, layout: Layout, pull_noise: Callable[[], Array]) -> None:
        scalings = np.stack([np.ones(layout.size), layout.scale])  # B may see the variables or their relative change
        places = [(layout.slices[block.slot], block.variable_space.shape) for block in layout.blocks]
        powers = np.zeros(scalings.shape)
        for _ in range(_PROBES):
            probes = scalings * pull_noise()
            for where, shape in places:
                powers[:, where] += _transformed(fft.dctn, probes[:, where], shape) ** 2 / _PROBES
        self._blocks = []
        for block, (where, shape) in zip(layout.blocks, places, strict=True):
            candidates = []
            for sizes, measured in zip(scalings[:, where], powers[:, where], strict=True):
                power = np.maximum(measured, _FLOOR * (measured.mean() or 1.0))
                surprise = np.sum(np.log(power / sizes**2))
                candidates.append((surprise, _Block(where, shape, sizes * (block.lower < block.upper), power**-0.5)))
            self._blocks.append(min(candidates, key=lambda candidate: candidate[0])[1])

    def forward(self, rows: Array) -> Array:
        """Return G times each row."""
        return np.hstack(
            [
                each.sizes * _transformed(fft.idctn, each.gains * rows[:, each.where], each.shape)
                for each in self._blocks
            ]
        )

    def adjoint(self, rows: Array) -> Array:
        """Return G' times each row."""
        return np.hstack(
            [each.gains * _transformed(fft.dctn, each.sizes * rows[:, each.where], each.shape) for each in self._blocks]
        )


def _transformed(transform: Callable[..., Array], rows: Array, shape: tuple[int, ...]) -> Array:
    shaped = rows.reshape(len(rows), *shape or (1,))
    return transform(shaped, axes=range(1, shaped.ndim), norm="ortho").reshape(len(rows), -1)
