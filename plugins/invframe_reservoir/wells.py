"""Well logs, placed in the earth and brought to the scale of a grid."""

from typing import Literal

import numpy as np

from invframe import Array, Axis, Context, DataPart, Field, Header, InputError, Reference, Settings, Space, register

# A cell is constrained only if the log runs through it for this fraction of its shortest side.
_LEAST_COVER = 0.45


class Well(Settings):
    """One log and where it was run."""

    log: Reference
    """The node that holds the log against measured depth."""
    x: float
    """The x of the wellhead [m]."""
    y: float = 0.0
    """The y of the wellhead [m]."""
    z: float = 0.0
    """The z at which measured depth is zero; negative for a rig floor above the datum [m]."""
    deviation: Reference | None = None
    """A table of depth (measured), inclination and azimuth, in degrees; without one the well is vertical."""
    x_azimuth: float = 90.0
    """The azimuth of the x axis, y lying 90 degrees to its left: by default x is east and y north [degrees]."""

    def positions(self, depths: Array, context: Context) -> dict[str, Array]:
        """Return x, y and z at each measured depth."""
        survey = context.space(self.deviation) if self.deviation else None
        along, across, down = well_path(depths, survey, str(self.deviation), self.x_azimuth)
        return {"x": self.x + along, "y": self.y + across, "z": self.z + down}


def well_path(depths: Array, survey: Space | None, name: str, x_azimuth: float = 90.0) -> Array:
    """Return x, y and z from the head at each measured depth, for the deviation `survey` or a vertical well."""
    if survey is None:
        return np.stack([0.0 * depths, 0.0 * depths, depths])
    stations, inclination, azimuth = (survey.header(key) for key in ("z", "inclination", "azimuth"))
    angles = [each.values if each.unit == "rad" else np.radians(each.values) for each in (inclination, azimuth)]
    if np.any(np.diff(stations.values) <= 0) or np.abs(angles[0]).max() > np.pi:
        raise InputError(f"in '{name}', depth must rise and inclination lie within 0 to 180 degrees")
    return _path(depths, stations.values, angles[0], angles[1] - np.radians(x_azimuth))


def _path(depths: Array, stations: Array, inclination: Array, azimuth: Array) -> Array:
    """Integrate the well's direction, which turns along a circular arc between stations (minimum curvature)."""
    directions = np.stack([np.cos(azimuth), -np.sin(azimuth), np.ones_like(azimuth)])
    directions *= np.stack([np.sin(inclination), np.sin(inclination), np.cos(inclination)])
    if stations[0] > 0:
        stations, directions = np.append(0.0, stations), np.hstack([[[0.0], [0.0], [1.0]], directions])
    fine = np.union1d(np.linspace(min(depths[0], 0.0), depths[-1], 20001), [0.0])
    place = np.interp((fine[1:] + fine[:-1]) / 2, stations, np.arange(stations.size))
    before = place.astype(int)
    first, second = directions[:, before], directions[:, np.minimum(before + 1, stations.size - 1)]
    turn, share = np.arccos(np.clip(np.sum(first * second, axis=0), -1, 1)) / np.pi, place - before
    heading = ((1 - share) * np.sinc((1 - share) * turn) * first + share * np.sinc(share * turn) * second) / np.sinc(
        turn
    )
    path = np.hstack([np.zeros((3, 1)), np.cumsum(heading * np.diff(fine), axis=1)])
    return np.stack([np.interp(depths, fine, each) - np.interp(0.0, fine, each) for each in path])


@register("wells")
class Wells(DataPart):
    """Logs averaged over each grid cell that they cross, as points with their positions in headers.

    Gaps in a log give no points. To hold a model to the logs, `resample` it like this node and ask for `equality`.
    """

    like: Reference
    """The node that gives the grid. On a 2D grid, wells are projected along y."""
    wells: dict[str, Well]
    """The wells by name."""
    average: Literal["reciprocal", "plain"] = "reciprocal"
    """reciprocal averages the slowness of a velocity log, which keeps its travel time."""

    def load(self, context: Context) -> Field:
        grid = context.space(self.like)
        if not self.wells or "z" not in grid.names or not set(grid.names) <= {"x", "y", "z"}:
            raise InputError(f"it needs at least one well, and a grid of z with x or y, not {grid}")
        units = {context.space(well.log).unit for well in self.wells.values()}
        if len(units) > 1 or (grid.unit not in ("", "1") and units != {grid.unit}):
            raise InputError(
                f"the logs are in {' and '.join(sorted(units))}, the grid in {grid.unit}; choose other curves"
            )
        points = np.hstack([self._upscale(name, well, grid, context) for name, well in self.wells.items()])
        headers = {name: Header("point", values, "m") for name, values in zip(grid.names, points[1:], strict=True)}
        return Field(points[0], Space((Axis("point", np.arange(points.shape[1])),), units.pop(), headers))

    def _upscale(self, name: str, well: Well, grid: Space, context: Context) -> Array:
        """Return rows of the mean value and the mean of each coordinate, with a column for each cell."""
        log = context.field(well.log)
        if log.space.names != ("z",) or log.space.size < 2:
            raise InputError(f"the log of well '{name}' must run along depth alone, not {log.space}")
        if self.average == "reciprocal" and log.values.min() <= 0:
            raise InputError(
                f"the log of well '{name}' is not all positive; mark bad values as null, or use `average: plain`"
            )
        depths = log.space.axis("z").values
        positions = well.positions(depths, context)
        indices = np.stack([np.rint((positions[each.name] - each.values[0]) / each.step) for each in grid.axes]).astype(
            int
        )
        within = np.all((indices >= 0) & (indices < np.array(grid.shape)[:, None]), axis=0)
        gaps = np.diff(depths)
        gaps = np.where(gaps > 5 * np.median(gaps), np.median(gaps), gaps)
        lengths = ((np.append(gaps, gaps[-1]) + np.append(gaps[0], gaps)) / 2)[within]
        _, cells = np.unique(np.ravel_multi_index(tuple(indices[:, within]), grid.shape), return_inverse=True)
        cover = np.bincount(cells, lengths)
        if not np.any(covered := cover >= _LEAST_COVER * min(axis.step for axis in grid.axes)):
            span = ", ".join(f"{key} {positions[key].min():g} to {positions[key].max():g} m" for key in grid.names)
            raise InputError(
                f"the log of well '{name}' ({span}) crosses no cell of the grid {grid}; check its position"
            )
        power = -1.0 if self.average == "reciprocal" else 1.0
        columns = [log.values**power, *(positions[key] for key in grid.names)]
        means = np.stack([np.bincount(cells, lengths * column[within]) / cover for column in columns])[:, covered]
        means[0] **= power
        return means
