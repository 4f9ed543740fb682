"""What the compiled kernels and the Python around them agree on."""

from typing import Literal, NamedTuple

import numpy as np

STENCILS = {4: (-5 / 2, 4 / 3, -1 / 12), 8: (-205 / 72, 8 / 5, -1 / 5, 8 / 315, -1 / 560)}
"""The weights of the centred second difference, from the middle outwards, by order."""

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


JOB = np.dtype(
    [
        (name, np.int64)
        for names in (
            "x_first x_last y_first y_last z_first z_last",  # the block of cells to advance
            "plane row size",  # the elements from one x to the next, one y to the next, and one array to the next
            "state parity coefficients parameters",  # addresses of stacked arrays, and which time level is the present
            "x_profile y_profile z_profile constants",  # addresses of what `Mesh.profiles` gives, and of scalars
            "plain_first plain_count",  # the range of z that has no viscosity
            "force force_plane force_first force_count",  # the block's source term, and the z range that holds any
            "snapshot snapshot_origin snapshot_plane snapshot_row",  # its address or 0, and the index of each cell
        )
        for name in names.split()
    ]
)
"""The one argument of a kernel."""
