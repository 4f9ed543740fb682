"""Checking a model's axes and a gather's positions against each other, and placing the one on the other."""

from __future__ import annotations

import math

import numpy as np

from invframe import Array, Axis, Field, InputError, Space, warn
from invframe_wave.mesh import Mesh
from invframe_wave.points import Points
from invframe_wave.scheme import FOOTPRINT

# Positions closer than this share of a cell are the same.
_TOLERANCE = 1e-3


class Grid:
    """The axes of a model. Inside the plugin, its values always have the axes (x, y, z)."""

    def __init__(self, space: Space) -> None:
        if sorted(space.names) not in (["x", "z"], ["x", "y", "z"]):
            raise InputError(f"vp must have the axes (x, z) or (x, y, z), not {space}")
        self.space = space
        self.axes: dict[str, Axis] = {name: space.axis(name) for name in sorted(space.names)}
        self.steps = {name: axis.step for name, axis in self.axes.items()}

    def arranged(self, values: Array) -> Array:
        """Return a view of a model with the axes (x, y, z)."""
        values = values.transpose([self.space.index(name) for name in self.axes])
        return values if "y" in self.axes else values[:, None]

    def places(self, survey: Space, role: str) -> Array:
        """Return the position of each trace's source or receiver in nodes, with the axes (trace, xyz)."""
        places = np.zeros((survey.axes[1 - survey.index("time")].size, 3))
        for name, axis in self.axes.items():
            positions = np.asarray(survey.header(f"{role}_{name}").values, float)
            nodes = (positions - axis.values[0]) / self.steps[name]
            if not (nodes.min() >= -_TOLERANCE and nodes.max() <= axis.size - 1 + _TOLERANCE):
                raise InputError(
                    f"the {role}s span {name} = {positions.min():.10g} to {positions.max():.10g} m, but the grid "
                    f"spans {axis.values[0]:.10g} to {axis.values[-1]:.10g} m; extend the grid or correct the positions"
                )
            places[:, "xyz".index(name)] = np.clip(nodes, 0, axis.size - 1)
        return places

    def check_line(self, survey: Space) -> None:
        """Warn if a 2D model is given a gather whose offsets do not lie along x."""
        if "y" in self.axes or not {"source_y", "receiver_y"} <= survey.headers.keys():
            return
        along, across = (survey.header(f"receiver_{n}").values - survey.header(f"source_{n}").values for n in "xy")
        if np.max(np.hypot(along, across) - np.abs(along)) > self.steps["x"]:
            warn("the model is 2D, so y is ignored, which shortens some offsets by more than a cell")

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
