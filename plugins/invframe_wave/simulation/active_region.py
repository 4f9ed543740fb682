"""The box of cells worth advancing at each step: those that the waves have reached, and can leave in time."""

import numpy as np

from invframe import Array
from invframe_wave.codegen.scheme import ROW_MULTIPLE, ROWS_AT_ONCE
from invframe_wave.discretization.mesh import Mesh
from invframe_wave.discretization.points import Points

# On a grid the shortest waves outrun the true front, and a footprint has a size.
_HASTE = 1.1
_MARGIN = 12


def whole_boxes(mesh: Mesh, steps: int) -> Array:
    """Return the whole mesh for each step, as the first and last-plus-one node along x, y and z."""
    x, y, z = mesh.lines
    return np.tile([x.live.start, x.live.stop, y.live.start, y.live.stop, 0, z.size], (steps, 1))


def growing_boxes(mesh: Mesh, points: Points, speeds: tuple[Array, Array], time_step: float, steps: int) -> Array:
    """Return boxes that hold all that `points` have sent out since the first step.

    `speeds` are the greatest horizontal and vertical speeds at each z of the mesh.
    """
    low, high = points.places.min(0) - _MARGIN, points.places.max(0) + _MARGIN + 1
    horizontal, vertical = (_HASTE * time_step * _widened(speed, mesh.order // 2) for speed in speeds)
    crossing, elapsed = mesh.lines[2].step / (vertical * mesh.climb()), np.arange(steps)
    top, bottom = max(int(low[2]), 0), min(int(high[2]), crossing.size)
    tops = top - np.searchsorted(np.cumsum(crossing[:top][::-1]), elapsed)
    bottoms = bottom + np.searchsorted(np.cumsum(crossing[bottom:]), elapsed)
    above = np.maximum.accumulate(horizontal[top::-1])[top - tops]
    travelled = np.cumsum(np.maximum(above, np.maximum.accumulate(horizontal[top:])[bottoms - 1 - top]))
    columns = []
    for line, first, last in zip(mesh.lines[:2], low, high, strict=False):
        columns += [np.floor(first - travelled / line.step), np.ceil(last + travelled / line.step)]
    boxes = np.column_stack([*columns, tops, bottoms]).astype(np.int64)
    multiples = np.array([ROWS_AT_ONCE, 1, ROW_MULTIPLE])
    boxes[:, ::2] -= boxes[:, ::2] % multiples
    boxes[:, 1::2] += -boxes[:, 1::2] % multiples
    return overlap(boxes, whole_boxes(mesh, steps))


def _widened(speed: Array, radius: int) -> Array:
    """Return the greatest speed that each node's stencil feels."""
    return np.lib.stride_tricks.sliding_window_view(np.pad(speed, radius, "edge"), 2 * radius + 1).max(1)


def overlap(first: Array, second: Array) -> Array:
    """Return what two series of boxes share; a box that is empty along one axis is empty along all."""
    boxes = np.minimum(first, second)
    boxes[:, ::2] = np.maximum(first[:, ::2], second[:, ::2])
    empty = (boxes[:, 1::2] <= boxes[:, ::2]).any(1)
    boxes[empty, 1::2] = boxes[empty, ::2]
    return boxes


def volumes(boxes: Array) -> Array:
    """Return the number of cells in each box."""
    return (boxes[:, 1::2] - boxes[:, ::2]).prod(1)
