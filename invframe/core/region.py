"""Boxes in the coordinates of a space."""

import numpy as np

from invframe.core.fields import Array, Space

Region = dict[str, tuple[float | None, float | None]]
"""An interval of coordinates for each axis named; null leaves that end open."""


def inside(region: Region, space: Space) -> Array:
    """Return which points of `space` lie within all of the region's intervals, ends included."""
    chosen = np.ones(space.shape, bool)
    for name, (first, last) in region.items():
        coordinate = space.coordinate(name)
        slack = 1e-6 * float(np.ptp(coordinate)) / coordinate.size
        if first is not None:
            chosen &= coordinate >= first - slack
        if last is not None:
            chosen &= coordinate <= last + slack
    return chosen
