"""The mesh of a first-order system, whose rows may hang from the ground.

With z' = z - ground(x, y) the free surface is flat, and d/dx becomes d/dx - ground_x d/dz'. So there is no staircase.
A layer divides each difference by its stretch s, which is symmetric under the weight s, and damps stress and
velocity alike, which matches its impedance to that of the model.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from invframe import Array
from invframe_wave.codegen.scheme import ROW_MULTIPLE, STAGGERED, TABLE_RADIUS
from invframe_wave.discretization.free_surface import Closure, interior_difference
from invframe_wave.discretization.mesh import Line, Mesh


@dataclass(frozen=True)
class Drape:
    """The map from a model (x, y, z) to columns that start at the ground, whose z in nodes has the axes (x, y)."""

    ground: Array

    def slopes(self, steps: dict[str, float]) -> dict[str, Array]:
        """Return the slope of the ground along each horizontal axis."""
        names = [name for name in steps if name != "z"]
        return {name: np.gradient(self.ground, axis=at) * steps["z"] / steps[name] for at, name in enumerate(names)}

    def _taps(self, window: tuple[slice, ...], size: int) -> tuple[Array, Array, Array]:
        """Return the nodes above and below each node of the columns, none in the air, and the latter's weight."""
        ground = self.ground[window[:2]][..., None]
        depths = np.clip(ground + np.arange(size), np.ceil(ground - 1e-3), size - 1)
        above = depths.astype(np.int32)
        return above, np.minimum(above + 1, size - 1), (depths - above).astype(np.float32)

    def hang(self, values: Array, window: tuple[slice, ...] = (slice(None),) * 2) -> Array:
        """Return the columns of the part of a model that lies in `window`."""
        above, below, weight = self._taps(window, values.shape[2])
        upper = np.take_along_axis(values, above, 2)
        return upper + weight * (np.take_along_axis(values, below, 2) - upper)

    def lift(self, columns: Array, window: tuple[slice, ...]) -> Array:
        """Return the adjoint of `hang`."""
        above, below, weight = self._taps(window, columns.shape[2])
        starts = np.arange(0, columns.size, columns.shape[2]).reshape(*columns.shape[:2], 1)
        lower = weight * columns
        shares = (
            np.bincount((starts + at).ravel(), part.ravel(), columns.size)
            for at, part in ((above, columns - lower), (below, lower))
        )
        return np.add(*shares).reshape(columns.shape)


def _midway(values: Array, axis: int = 0) -> Array:
    """Return the mean of each node and the next; the last stays."""
    return (values + values.take(np.arange(values.shape[axis]) + 1, axis, mode="clip")) / 2


def _stretches(line: Line) -> Array:
    """Return the stretch at the whole nodes and at the half nodes."""
    half = np.exp(_midway(np.log(line.stretch)))
    return np.array([line.stretch, half])


@dataclass(frozen=True)
class StaggeredMesh(Mesh):
    """A mesh whose layers are stretched for the slowest waves, and damp at the rate that the fastest need."""

    slowest: Array
    """A typical velocity of the slowest waves at each z of the mesh [m/s]."""
    closure: Closure | None
    slopes: dict[str, Array]
    """The slope of the ground along x and y, on the model's own axes (x, y); empty if it is flat."""

    @property
    def inviscid(self) -> range:
        plain = np.flatnonzero((_stretches(self.lines[2]) == 1).all(0) & (self.lines[2].viscosity == 0))
        first = max(plain[0] + -plain[0] % ROW_MULTIPLE, ROW_MULTIPLE if self.closure else 0)
        return range(first, (plain[-1] + 1) // ROW_MULTIPLE * ROW_MULTIPLE)

    def tables(self, time_step: float) -> dict[str, Array]:
        """Return the scales of the differences at whole and half nodes along x and y, and the losses.

        Along z follow the diagonals of the viscosity at whole and half nodes, and those of eight differences, by
        (transposed, from half nodes, to half nodes).
        """
        tables, z = {}, self.lines[2]
        for name, line in zip(("x_profile", "y_profile"), self.lines, strict=False):
            scales = STAGGERED[self.order][0] * self.unit / (line.step * _stretches(line))
            tables[name] = np.column_stack([*scales, self._side_loss(line, time_step)])
        stretches, live = _stretches(z), np.arange(z.size) < z.live.stop
        rates = self.speeds * self.slowest / z.step**2 * time_step / self.frequency
        viscous = z.fourth_difference(rates, self.margin, np.ones(z.size))
        rows = [*self._kept(time_step) * live, *viscous / stretches[0], *viscous / stretches[1]]
        for transposed, start, end in np.ndindex(2, 2, 2):
            rows += list(self._diagonals(start, end, transposed=bool(transposed)) / stretches[end])
        return tables | {"z_profile": np.array(rows)} | ({"slopes": self._slope_table()} if self.slopes else {})

    def _diagonals(self, start: int, end: int, *, transposed: bool) -> Array:
        """Return a difference along z by its diagonals: that of the strain, or the negative transpose of one."""
        matrix = interior_difference(self.order, start, end)
        if self.closure and (pair := (end, start) if transposed else (start, end)) in self.closure.differences:
            matrix = -self.closure.differences[pair].T if transposed else self.closure.differences[pair]
        radius = TABLE_RADIUS[self.order]
        rows = np.minimum(np.arange(self.lines[2].size), ROW_MULTIPLE)
        return np.pad(matrix, ((0, 0), (radius, 0)))[rows, rows + np.arange(2 * radius + 1)[:, None]]

    def _slope_table(self) -> Array:
        """Return the drop of the ground across a cell, by (x, y, axis, half along x, half along y)."""
        table = np.zeros((*self.shape[:2], 2, 2, 2))
        for axis, slope in enumerate(self.slopes.values()):
            slope = self.lines[1].extended(self.lines[0].extended(slope), 1)  # the ground goes on at its last slope
            line = self.lines[axis]
            for half in np.ndindex(2, 2):
                there = slope
                for other in np.flatnonzero(half):
                    there = _midway(there, int(other))
                cell = np.expand_dims(_stretches(line)[half[axis]], 1 - axis) * line.step / self.unit
                table[:, :, axis, half[0], half[1]] = there * cell / STAGGERED[self.order][0]
        return table

    def weights(self, half: str) -> list[Array]:
        return [_stretches(line)[int(name in half)] for name, line in zip("xyz", self.lines, strict=True)]

    def silence(self, scale: Array) -> None:
        """Nothing needs it: the losses keep the dead cells at zero."""

    def climb(self) -> float:
        return math.hypot(1, *(np.abs(slope).max() for slope in self.slopes.values()))
