"""What the compiled kernels and the Python around them agree on."""

import itertools
from typing import Literal, NamedTuple

import numpy as np

STENCILS = {4: (-5 / 2, 4 / 3, -1 / 12), 8: (-205 / 72, 8 / 5, -1 / 5, 8 / 315, -1 / 560)}
"""The weights of the centred second difference, from the middle outwards, by order."""

STAGGERED = {4: (9 / 8, -1 / 24), 8: (1225 / 1024, -245 / 3072, 49 / 5120, -5 / 7168)}
"""The weights of the first difference midway between two nodes, from the nearest pair outwards, by order."""

CENTRED = {4: (2 / 3, -1 / 12), 8: (4 / 5, -1 / 5, 4 / 105, -1 / 280)}
"""Likewise for the first difference at a node."""

MIDPOINT = {4: (9 / 16, -1 / 16), 8: (1225 / 2048, -245 / 2048, 49 / 2048, -5 / 2048)}
"""Likewise for the value midway between two nodes."""

TABLE_RADIUS = {4: 3, 8: 4}
"""How far a first difference along z may reach near a free surface, by order."""

STRESS, VELOCITY = 0, 1
"""The phases of a time step on a staggered grid."""

FOOTPRINT = 8
"""The nodes along each axis over which a source or receiver is spread."""

ROW_MULTIPLE = 16
"""A row along z holds a multiple of this many cells: whole vectors in either precision."""

ROWS_AT_ONCE = 2
"""The rows, neighbours along x, that a kernel advances together. Every block holds a multiple of them."""

Task = Literal["model", "store", "scatter", "image", "illuminate"]
"""What a run does at a snapshot step: nothing; keep the snapshot; scatter from it (Born); correlate
with it (adjoint); or sum the field's energy."""


class Variant(NamedTuple):
    """One compiled kernel. `parameters` counts those of the equation, from its first, that are differentiated."""

    equation: str
    dimensions: int
    order: int
    precision: str
    task: Task = "model"
    parameters: int = 0
    compressed: bool = False
    sloped: bool = False


class Component(NamedTuple):
    """A field of a first-order system: its array in the state, and the axes along which it lies half a cell on."""

    position: int
    half: str
    phase: int


class Staggering:
    """Virieux's grid, with the normal stresses at the nodes. A fluid has one of them, and no shear stress."""

    def __init__(self, dimensions: int, *, solid: bool) -> None:
        self.axes = axes = "xz" if dimensions == 2 else "xyz"
        planes = ["".join(pair) for pair in itertools.combinations(axes, 2)] if solid else []
        self.velocities = {axis: Component(at, axis, VELOCITY) for at, axis in enumerate(axes)}
        self.normal = [Component(dimensions + at, "", STRESS) for at in range(dimensions if solid else 1)]
        self.shear = [Component(2 * dimensions + at, plane, STRESS) for at, plane in enumerate(planes)]
        self.fields = dimensions + len(self.normal) + len(planes)
        self.viscous = list(self.velocities.values()) if solid else self.normal
        """The fields on which the viscosity of the top and bottom layers acts."""
        self.halves = ["", *[""] * solid, *planes, *axes]
        """Where the coefficients lie: the bulk modulus, the rigidities and the buoyancies."""

    def stress(self, first: str, second: str) -> Component | None:
        """Return a component of the stress, or None for the shear stress of a fluid."""
        if first == second:
            return self.normal[self.axes.index(first) % len(self.normal)]
        return next((each for each in self.shear if set(each.half) == {first, second}), None)


JOB = np.dtype(
    [
        (name, np.int64)
        for names in (
            "x_first x_last y_first y_last z_first z_last",  # the block of cells to advance
            "plane row size",  # the elements from one x to the next, one y to the next, and one array to the next
            "rows slopes",  # the nodes along y, and the address of the ground's slopes under each row
            "state parity coefficients parameters",  # addresses of stacked arrays, and the present level or the phase
            "x_profile y_profile z_profile constants",  # addresses of what `Mesh.tables` gives, and of scalars
            "plain_first plain_count",  # the range of z away from viscous layers and one-sided differences
            "singular_first singular_count",  # the range of z in which `vti` cannot divide by its second coefficient
            "force force_plane force_size force_first force_count",  # the source term, and the z range that holds any
            "snapshot snapshot_origin snapshot_plane snapshot_row",  # its address or 0, and the index of each cell
        )
        for name in names.split()
    ]
)
"""The one argument of a kernel."""
