"""The regular grid of an earth model, and the places of sources and receivers on it."""

import numpy as np

from invframe.core.errors import InputError, warn
from invframe.core.fields import Array, Axis, Space

# Positions closer than this share of a cell are the same.
_TOLERANCE = 1e-3


class ModelGrid:
    """The evenly spaced axes x, z and perhaps y of a model, in any order; `arranged` gives its values as [x, y, z]."""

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
        places = np.zeros((survey.header(f"{role}_x").values.size, 3))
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
