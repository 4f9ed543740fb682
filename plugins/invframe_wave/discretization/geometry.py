"""Checking a model's axes and a gather's positions against each other, and placing the one on the other."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from invframe import Array, Field, InputError, ModelGrid, Space, warn
from invframe_wave.codegen.scheme import FOOTPRINT, Staggering
from invframe_wave.discretization.mesh import Mesh
from invframe_wave.discretization.points import Points, StaggeredPoints
from invframe_wave.discretization.staggered_mesh import StaggeredMesh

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


class Role(NamedTuple):
    """The sources or the receivers of a gather, with their places in nodes of the model (point, xyz)."""

    name: str
    places: Array
    dipole: bool
    directions: Array
    """The direction of each force or geophone (point, xyz); zero for pressure."""


def placed(role: Role, mesh: Mesh, ground: Array | None, staggering: Staggering | None, solid: Array) -> Points:
    """Return sources or receivers on a mesh, given any free surface in nodes of the model, and its solid nodes."""
    on_mesh = role.places - [line.start for line in mesh.lines]
    depths = None if ground is None else _depths(role, mesh, ground, fluid=not solid[..., 0].any())
    if not (staggering and isinstance(mesh, StaggeredMesh)):
        return Points(on_mesh, role.dipole, depths)
    if depths is not None:
        on_mesh[:, 2] = depths
    under_water = np.argmax(solid[tuple(np.rint(role.places[:, :2]).astype(int).T)], axis=1)
    seabeds = np.where(under_water >= 3, under_water - mesh.lines[2].start, -FOOTPRINT)
    return StaggeredPoints(
        on_mesh, role.dipole, directions=role.directions, seabeds=seabeds, staggering=staggering, closure=mesh.closure
    )


def _depths(role: Role, mesh: Mesh, ground: Array, *, fluid: bool) -> Array:
    """Return the cells from a free surface down to each point."""
    depths = role.places[:, 2] - _interpolated(ground, role.places)
    if depths.min() < -1:
        height = -depths.min() * mesh.lines[2].step
        raise InputError(f"a {role.name} is {height:.3g} m above the topography; correct the one or the other")
    silent = (depths < _TOLERANCE) & ~role.directions.any(1)
    if fluid and not role.dipole and silent.any():
        message = f"pressure {role.name}s lie on the free surface, where pressure is zero"
        if silent.all():
            raise InputError(f"the {message}; give them a depth, or set `{role.name}: vertical`")
        warn(f"some {message}")
    return np.maximum(depths, 0)


def _interpolated(ground: Array, places: Array) -> Array:
    """Return the ground at each place, linearly between the nodes."""
    below, fractions = np.divmod(places[:, :2], 1)
    heights = np.zeros(len(places))
    for corner in np.ndindex(2, 2):
        x, y = np.minimum(below + corner, np.array(ground.shape) - 1).astype(int).T
        heights += ground[x, y] * np.where(corner, fractions, 1 - fractions).prod(1)
    return heights
