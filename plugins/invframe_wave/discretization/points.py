"""Sources and receivers between the nodes, each spread over a footprint by a tapered sinc."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from invframe import Array
from invframe_wave.codegen.scheme import FOOTPRINT, ROW_MULTIPLE, Component, Staggering
from invframe_wave.discretization.free_surface import Closure
from invframe_wave.discretization.mesh import Mesh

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
    """The first entry of each row, in each phase of a step."""
    cells: Array
    arrays: Array
    """The field of each entry, on a staggered grid."""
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

    @property
    def phases(self) -> Array | int:
        """The phase of a step in which each point acts."""
        return 0

    def _components(self) -> list[tuple[Component, Array]]:
        """Return each field that the points touch, and the weight of each point on it."""
        return [(Component(0, "", 0), np.ones(len(self)))]

    def _along_z(self, mesh: Mesh, point: Array, x: Array, y: Array) -> tuple[Array, Array]:
        """Return the first node of each entry, and the weights of each point."""
        first, weights = sinc_weights(self.places[:, 2], slope=self.vertical)
        if self.depths is None or mesh.surface is None:
            return first[point], weights
        # A shallow point keeps its depth below the surface in every row, however the ground slopes.
        shallow = self.depths < FOOTPRINT // 2 - 1e-6
        weights[shallow] = _mirrored(*sinc_weights(self.depths[shallow], slope=self.vertical))
        return np.where(shallow[point], np.broadcast_to(mesh.surface, mesh.shape[:2])[x, y], first[point]), weights

    def entries(self, mesh: Mesh, precision: np.dtype, phases: int) -> Entries:
        """Return the footprints on `mesh`."""
        x_size, y_size, z_size = mesh.shape
        columns = []
        for field, factors in self._components():
            x_first, x_weights = sinc_weights(self.places[:, 0] - ("x" in field.half) / 2)
            y_first, y_weights = sinc_weights(self.places[:, 1] - ("y" in field.half) / 2)
            x_weights *= factors[:, None]
            point, x, y = np.nonzero((x_weights != 0)[:, :, None] & (y_weights != 0)[:, None, :])
            labels = (np.full(point.size, label, np.uint8) for label in (field.position, field.phase))
            columns.append(
                (point, x + x_first[point], y + y_first[point], x_weights[point, x] * y_weights[point, y], *labels)
            )
        point, x, y, shares, arrays, phase = map(np.concatenate, zip(*columns, strict=True))
        z, weights = self._along_z(mesh, point, x, y)
        if self.vertical:
            weights /= mesh.lines[2].step
        rows = x * y_size + y
        slots = rows + phase.astype(int) * (x_size * y_size)
        order = np.argsort(slots, kind="stable")
        starts = np.concatenate([[0], np.cumsum(np.bincount(slots, minlength=phases * x_size * y_size))])
        top = int(z.min()) // ROW_MULTIPLE * ROW_MULTIPLE
        return Entries(
            starts.astype(np.uint32),
            (rows * z_size + z)[order],
            arrays[order],
            point[order].astype(np.uint32),
            shares[order].astype(precision),
            weights.astype(precision).ravel(),
            top,
            int(z.max()) + FOOTPRINT - top,
        )


@dataclass(frozen=True, kw_only=True)
class StaggeredPoints(Points):
    """Points that act on the velocity along their `directions` (point, xyz), or on the pressure where that is zero."""

    directions: Array
    seabeds: Array
    """The first solid node under the water at each point; far above the mesh where there is none."""
    staggering: Staggering
    closure: Closure | None

    @property
    def phases(self) -> Array:
        return self.directions.any(1).astype(int)

    def _components(self) -> list[tuple[Component, Array]]:
        grid = self.staggering
        pressure = [(stress, (self.phases - 1) / len(grid.normal)) for stress in grid.normal]
        return pressure + [(field, self.directions[:, "xyz".index(axis)]) for axis, field in grid.velocities.items()]

    def _along_z(self, mesh: Mesh, point: Array, x: Array, y: Array) -> tuple[Array, Array]:
        depths, half = self.places[:, 2], (self.directions[:, 2] != 0).astype(int)
        first, weights = sinc_weights(depths - half / 2, slope=self.vertical)
        if self.closure:
            at = first < 1
            weights[at] = self.closure.footprints(first[at], weights[at], depths[at], half[at], slope=self.vertical)
            first[at] = 0
        self._keep_to_one_side(first, weights, half)
        return first[point], weights / self.closure.roots(first, half) if self.closure else weights

    def _keep_to_one_side(self, first: Array, weights: Array, half: Array) -> None:
        """Replace the footprints that straddle a seabed, across which pressure and horizontal velocity jump.

        Each becomes a parabola through three nodes on its own side. Within the seabed's cell, a hydrophone is in the
        water and a geophone on the rock.
        """
        depths, seabeds = self.places[:, 2], self.seabeds
        at = (half == 0) & (first < seabeds) & (seabeds < first + FOOTPRINT)
        in_rock = np.where(self.phases, depths > seabeds - 1 + 1e-6, depths > seabeds - 1e-6)
        nearest = np.maximum(np.rint(depths).astype(int) - 1, 0)
        nodes = np.where(in_rock, np.maximum(nearest, seabeds), np.minimum(nearest, seabeds - 3))[at, None] + _NODES[:3]
        parabolas = np.zeros_like(weights[at])
        powers = (nodes - depths[at, None])[:, :, None] ** _NODES[:3]
        np.put_along_axis(parabolas, nodes - first[at, None], np.linalg.inv(powers)[:, 0], 1)
        weights[at] = parabolas


def _mirrored(first: Array, weights: Array) -> Array:
    """Return footprints that start at a free surface: what lay above it comes back below with the other sign."""
    nodes, folded = first[:, None] + _NODES, np.zeros_like(weights)
    np.add.at(folded, (np.arange(len(first))[:, None], np.abs(nodes)), np.sign(nodes) * weights)
    return folded
