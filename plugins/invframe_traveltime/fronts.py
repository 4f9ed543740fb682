"""The grid as a wavefront sees it, and the front from one source to its receivers."""

import itertools
from dataclasses import dataclass

import numpy as np

from invframe import Array, Field, InputError, ModelGrid, Space
from invframe_traveltime import marching
from invframe_traveltime.marching import AIR, OUTSIDE, PADDING

# Nodes within this many cells of a source, along each axis, take their times from straight rays.
_SEED_REACH = 1.501
# Simpson's rule along such a ray.
_ALONG, _SHARES = np.array([0.0, 0.5, 1.0]), np.array([1.0, 4.0, 1.0]) / 6
# The least distance from a source, in cells, so that T / r has a value there.
_NEAREST = 1e-9


class Medium:
    """The nodes that a wave can cross, on a padded grid with the axes (x, z) or (x, y, z).

    A node belongs to the ground if its cell does. Those just above it are open too, so that stations can be
    interpolated and a slope is no staircase to the wave, but they take the velocity of the ground under them.
    """

    def __init__(self, grid: ModelGrid, topography: Field | None) -> None:
        from scipy.ndimage import minimum_filter

        self.steps = tuple(grid.steps.values())
        self.columns = ["xyz".index(name) for name in grid.axes]
        shape = tuple(axis.size for axis in grid.axes.values())
        cells = grid.arranged(np.arange(grid.space.size, dtype=np.int32).reshape(grid.space.shape)).reshape(shape)
        if topography is not None:
            z, levels = grid.axes["z"], np.arange(shape[-1])
            heights = topography.sampled_on(Space(tuple(grid.axes.values())[:-1])).values
            if heights.max() > z.values[-1]:
                raise InputError(
                    f"the topography spans z = {heights.min():g} to {heights.max():g} m, but the grid spans "
                    f"{z.values[0]:g} to {z.values[-1]:g} m; extend the grid (z is depth, positive down)"
                )
            ground = (heights[..., None] - z.values[0]) / z.step
            cells = np.take_along_axis(cells, np.maximum(levels, np.ceil(ground - 0.5).astype(int)), -1)
            cells = np.where(levels > minimum_filter(ground, 3) - 1, cells, np.int32(AIR))
        padded = np.pad(cells, PADDING, constant_values=OUTSIDE)
        self.shape, self.cells = padded.shape, padded.ravel()
        self.strides = tuple(int(np.prod(self.shape[axis + 1 :])) for axis in range(len(shape)))

    def corners(self, places: Array) -> tuple[Array, Array]:
        """Return the open nodes around each place (..., axis), and their weights; zero where none is open."""
        below, fractions = np.divmod(places[..., None, :] + PADDING, 1)
        offsets = np.array(list(itertools.product((0, 1), repeat=len(self.steps))))
        nodes = (below.astype(int) + offsets) @ self.strides
        weights = np.where(offsets, fractions, 1 - fractions).prod(-1) * (self.cells[nodes] >= 0)
        return nodes, weights / np.maximum(weights.sum(-1, keepdims=True), 1e-300)

    def distances(self, source: Array) -> Array:
        """Return the distance from a place to every node [m]."""
        lines = np.ix_(*(np.arange(size) - PADDING for size in self.shape))
        squares = sum(((line - at) * step) ** 2 for line, at, step in zip(lines, source, self.steps, strict=True))
        return np.sqrt(np.ravel(squares) + (_NEAREST * self.steps[0]) ** 2)


@dataclass(frozen=True)
class Sensitivity:
    """dT/dvp for one front, as a triangular matrix over the vector [times of nodes, velocities, times of receivers]."""

    rows: Array
    columns: Array
    weights: Array
    nodes: int
    cells: int
    receivers: int

    def push(self, change: Array) -> Array:
        """Return the change of each receiver's time for a flat change of the velocities."""
        vector = np.zeros(self.nodes + self.cells + self.receivers)
        vector[self.nodes : -self.receivers] = change
        marching.sweep(self.rows[::-1], self.columns[::-1], self.weights[::-1], vector)
        return vector[-self.receivers :]

    def pull(self, weights: Array) -> Array:
        """Return the adjoint of `push`."""
        vector = np.zeros(self.nodes + self.cells + self.receivers)
        vector[-self.receivers :] = weights
        marching.sweep(self.columns, self.rows, self.weights, vector)
        return vector[self.nodes : -self.receivers]


class Front:
    """The first arrivals from one source (axis) at its receivers (receiver, axis), whose places are given in nodes.

    Velocity is linear between nodes. Receivers interpolate T / r, which is smooth at the source where T is not.
    """

    def __init__(self, medium: Medium, source: Array, receivers: Array) -> None:
        self.medium, self.source = medium, source
        lines = (np.arange(np.ceil(at - _SEED_REACH), np.floor(at + _SEED_REACH) + 1) for at in source)
        around = np.array(list(itertools.product(*lines)))
        around = around[medium.cells[(around.astype(int) + PADDING) @ medium.strides] >= 0]
        seeds = (around.astype(int) + PADDING) @ medium.strides
        nodes, weights = medium.corners(source + _ALONG[:, None] * (around - source)[:, None])
        reached = weights.any(axis=-1).all(axis=-1)  # by a ray that stays out of the air
        around, self.seeds, nodes, weights = (each[reached] for each in (around, seeds, nodes, weights))
        self.ray_cells, self.ray_weights = np.maximum(medium.cells[nodes], 0), weights  # (seed, point, corner)
        self.ray_lengths = _SHARES * self._distance(around)[:, None]
        nodes, weights = medium.corners(receivers)
        self.nodes = np.where(weights > 0, nodes, self.seeds[0])
        places = np.stack(np.unravel_index(self.nodes, medium.shape), -1) - PADDING
        self.weights = weights * self._distance(receivers)[:, None] / self._distance(places)

    def _distance(self, places: Array) -> Array:
        squares = np.sum(((places - self.source) * self.medium.steps) ** 2, axis=-1)
        return np.sqrt(squares + (_NEAREST * self.medium.steps[0]) ** 2)

    def solve(self, slowness: Array, *, derivatives: bool) -> tuple[Array, Sensitivity | None]:
        """Return the times [s] at the receivers for the flat slowness [s/m], and perhaps their derivatives."""
        medium, wanted = self.medium, np.zeros(self.medium.cells.size, bool)
        wanted[self.nodes] = True
        scheme = medium.cells, medium.strides, medium.steps
        problem = slowness, marching.cone_factors(medium.distances(self.source), *scheme), *scheme, self.seeds
        speeds = np.sum(self.ray_weights / slowness[self.ray_cells], axis=-1)
        legs = self.ray_lengths / speeds
        times, order = marching.march(*problem, legs.sum(1), wanted)
        arrivals = np.sum(self.weights * times[self.nodes], axis=1)
        if not derivatives:
            return arrivals, None
        sizes = medium.cells.size, slowness.size, arrivals.size
        ends = sizes[0] + sizes[1] + np.arange(sizes[2])
        pieces = (
            (np.repeat(ends, self.nodes.shape[1]), self.nodes, self.weights),
            marching.dependences(*problem, times, order, wanted),
            (
                np.repeat(self.seeds, self.ray_cells[0].size),
                sizes[0] + self.ray_cells,
                -(legs / speeds)[..., None] * self.ray_weights,
            ),
        )
        rows, columns, weights = (
            np.concatenate(each, axis=None, dtype=kind, casting="unsafe")
            for each, kind in zip(zip(*pieces, strict=True), (np.uint32, np.uint32, float), strict=True)
        )
        return arrivals, Sensitivity(rows, columns, weights, *sizes)
