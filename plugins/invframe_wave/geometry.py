"""Checking a model's axes and a gather's positions against each other, and placing the one on the other."""

from __future__ import annotations

import math

import numpy as np

from invframe import Array, Field, InputError, ModelGrid, Space, warn
from invframe_wave.mesh import Mesh
from invframe_wave.points import Points
from invframe_wave.scheme import FOOTPRINT

# Positions closer than this share of a cell are the same.
_TOLERANCE = 1e-3


class WaveGrid(ModelGrid):
    """The axes of a model, as the wave equations use them."""

    def cores(self, places: Array, aperture: float | None) -> dict[str, range]:
        """Return the nodes along x and y that lie within `aperture` of the span of `places`."""
        cores = {}
        for position, name in enumerate(list(self.axes)[:-1]):
            size = self.axes[name].size
            margin = size if aperture is None else aperture / self.steps[name]
            first, last = math.floor(places[:, position].min() - margin), math.ceil(places[:, position].max() + margin)
            cores[name] = range(max(first, 0), min(last + 1, size))
        return cores

    def ground(self, topography: Field) -> Array:
        """Return the z of the ground in nodes, with the axes (x, y)."""
        horizontal, z = Space(tuple(self.axes.values())[:-1]), self.axes["z"]
        heights = topography.sampled_on(horizontal).values
        nodes = (heights - z.values[0]) / z.step
        if not (nodes.min() >= -0.5 and nodes.max() <= z.size - FOOTPRINT // 2):
            raise InputError(
                f"the topography spans z = {heights.min():g} to {heights.max():g} m, but the grid spans "
                f"{z.values[0]:g} to {z.values[-1]:g} m; extend the grid (z is depth, positive down)"
            )
        return nodes.reshape(len(nodes), -1)


def placed(places: Array, role: str, kind: str, mesh: Mesh, ground: Array | None) -> Points:
    """Return sources or receivers on a mesh, given their places and any free surface in nodes of the model."""
    on_mesh = places - [line.start for line in mesh.lines]
    if ground is None:
        return Points(on_mesh, kind == "vertical")
    depths = places[:, 2] - _interpolated(ground, places)
    if depths.min() < -1:
        height = -depths.min() * mesh.lines[2].step
        raise InputError(f"a {role} is {height:.3g} m above the topography; correct the one or the other")
    if kind == "pressure" and depths.min() < _TOLERANCE:
        message = f"pressure {role}s lie on the free surface, where pressure is zero"
        if depths.max() < _TOLERANCE:
            raise InputError(f"the {message}; give them a depth, or set `{role}: vertical`")
        warn(f"some {message}")
    return Points(on_mesh, kind == "vertical", np.maximum(depths, 0))


def _interpolated(ground: Array, places: Array) -> Array:
    """Return the ground at each place, linearly between the nodes."""
    below, fractions = np.divmod(places[:, :2], 1)
    heights = np.zeros(len(places))
    for corner in np.ndindex(2, 2):
        x, y = np.minimum(below + corner, np.array(ground.shape) - 1).astype(int).T
        heights += ground[x, y] * np.where(corner, fractions, 1 - fractions).prod(1)
    return heights
