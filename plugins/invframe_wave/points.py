"""Sources and receivers between the nodes, each spread over a footprint by a tapered sinc."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from invframe import Array
from invframe_wave.mesh import Mesh
from invframe_wave.scheme import FOOTPRINT, ROW_MULTIPLE

# The sinc is tapered so as to be best, in the least-squares sense, for wavenumbers up to this share of Nyquist's.
_BAND = 0.52
_NODES = np.arange(FOOTPRINT)
_TAPER = np.linalg.inv(np.sinc(_BAND * (_NODES[:, None] - _NODES)))
_BEFORE = FOOTPRINT // 2 - 1


def sinc_weights(places: Array, *, slope: bool = False) -> tuple[Array, Array]:
    """Return the first node and the weights that give a field, or its slope per cell, at fractional nodes."""
    first = np.floor(places + 1e-9).astype(int) - _BEFORE
    distances = (places - first)[:, None] - _NODES
    if slope:
        return first, (np.sinc(_BAND * (distances + 1e-3)) - np.sinc(_BAND * (distances - 1e-3))) / 2e-3 @ _TAPER
    weights = np.sinc(_BAND * distances) @ _TAPER
    return first, np.where(np.abs(weights) < 1e-8, 0.0, weights)


class Entries(NamedTuple):
    """Footprints as the time loop reads them: an entry for each row along z that a point touches, in row order."""

    starts: Array
    """The first entry of each row."""
    cells: Array
    points: Array
    shares: Array
    """The horizontal weight of each entry."""
    weights: Array
    """The weights along z of each point, one after another."""
    z_first: int
    z_count: int


@dataclass(frozen=True)
class Points:
    """Positions in nodes of the mesh, with the axes (point, xyz). A `vertical` point is a dipole."""

    places: Array
    vertical: bool
    depths: Array | None = None
    """The cells from a free surface down to each point."""

    def __len__(self) -> int:
        return len(self.places)

    def entries(self, mesh: Mesh, precision: np.dtype) -> Entries:
        """Return the footprints on `mesh`."""
        x_size, y_size, z_size = mesh.shape
        x_first, x_weights = sinc_weights(self.places[:, 0])
        y_first, y_weights = sinc_weights(self.places[:, 1])
        point, x, y = np.nonzero((x_weights != 0)[:, :, None] & (y_weights != 0)[:, None, :])
        shares = x_weights[point, x] * y_weights[point, y]
        x, y = x + x_first[point], y + y_first[point]
        z_first, weights = sinc_weights(self.places[:, 2], slope=self.vertical)
        z = z_first[point]
        if self.depths is not None and mesh.surface is not None:
            # A shallow point keeps its depth below the surface in every row, however the ground slopes.
            shallow = self.depths < FOOTPRINT // 2 - 1e-6
            weights[shallow] = _mirrored(*sinc_weights(self.depths[shallow], slope=self.vertical))
            z = np.where(shallow[point], np.broadcast_to(mesh.surface, (x_size, y_size))[x, y], z)
        if self.vertical:
            weights /= mesh.lines[2].step
        rows = x * y_size + y
        order = np.argsort(rows, kind="stable")
        starts = np.concatenate([[0], np.cumsum(np.bincount(rows, minlength=x_size * y_size))])
        top = int(z.min()) // ROW_MULTIPLE * ROW_MULTIPLE
        return Entries(
            starts.astype(np.uint32),
            (rows * z_size + z)[order],
            point[order].astype(np.uint32),
            shares[order].astype(precision),
            weights.astype(precision).ravel(),
            top,
            int(z.max()) + FOOTPRINT - top,
        )


def _mirrored(first: Array, weights: Array) -> Array:
    """Return footprints that start at a free surface: what lay above it comes back below with the other sign."""
    nodes, folded = first[:, None] + _NODES, np.zeros_like(weights)
    np.add.at(folded, (np.arange(len(first))[:, None], np.abs(nodes)), np.sign(nodes) * weights)
    return folded
