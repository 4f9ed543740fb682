"""The grid and the ground that follow from a survey's stations."""

from typing import Literal

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt

from invframe import Array, Axis, Context, DataPart, Field, InputError, Multiple, Reference, Space, register
from invframe_traveltime.stations import buried, cover_area, spacing, spread, stations_of

# A default grid has two cells between stations, unless that makes fewer or more nodes than these, in 2D and in 3D.
_NODES = {2: (6e3, 6e4), 3: (3e4, 2e5)}
_ROUND = np.array([1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10])
_MOST_NODES = 2**28
_MOST_PARTS, _FINE_NODES = 3, 2e5
# The ground of an area is given at this many points along each axis at most.
_GROUND_POINTS = 400


@register("line_grid")
class LineGrid(DataPart):
    """A grid of zeros under a survey's sources and receivers, for other nodes to be `like`."""

    survey: Reference
    """The traces or picks whose stations it must cover."""
    step: PositiveFloat | Multiple | None = None
    """The spacing along every axis; by default about half that of the stations, or finer on a short line [m]."""
    coarsest: PositiveFloat | Multiple | None = None
    """A limit on the default step, such as a share of the shortest wavelength [m]."""
    depth: PositiveFloat | Multiple | None = None
    """How far it reaches below the lowest station; by default a third of the longest offset [m]."""
    margin: NonNegativeFloat | Multiple = 0.0
    """How far it reaches beyond the first and last station [m]."""
    dimensions: Literal[2, 3, "auto"] = 2
    """2 for the axes (x, z), 3 for (x, y, z); `auto` takes 3 if the stations cover an area."""

    def load(self, context: Context) -> Field:
        gathers = context.gathers(self.survey)
        stations, margin = stations_of(gathers), context.number(self.margin)
        depth = context.number(self.depth) if self.depth else spread(gathers) / 3
        columns = [0, 1, 2] if _is_area(self.dimensions, stations) else [0, 2]
        first = (stations.min(axis=0) - [margin, margin, 0])[columns]
        extents = (stations.max(axis=0) + np.array([margin, margin, depth]))[columns] - first
        if not extents.min() > 0:
            raise InputError("the stations have no extent along x or y; check their positions, or give `margin`")
        step = context.number(self.step) if self.step else self._usual_step(context, spacing(gathers), extents)
        sizes = np.ceil((extents / step).round(6)) + 1
        if sizes.prod() > _MOST_NODES:
            raise InputError(f"a step of {step:g} m makes {sizes.prod():.1e} nodes; use a larger `step`")
        rows = zip(columns, first, sizes, strict=True)
        space = Space(tuple(Axis.regular("xyz"[column], start, step, int(size), "m") for column, start, size in rows))
        return Field(np.zeros(space.shape), space)

    def _usual_step(self, context: Context, gap: float, extents: Array) -> float:
        coarsest, finest = ((extents.prod() / nodes) ** (1 / extents.size) for nodes in _NODES[extents.size])
        step = min(np.clip(gap / 2, finest, coarsest), context.number(self.coarsest or np.inf))
        choices = _ROUND * 10.0 ** np.floor(np.log10(step))
        return float(f"{choices[np.abs(np.log(choices / step)).argmin()]:.3g}")


def _is_area(dimensions: int | str, stations: Array) -> bool:
    return cover_area(stations) if dimensions == "auto" else dimensions == 3


@register("finer_grid")
class FinerGrid(DataPart):
    """A model's grid with each cell cut into as many parts as its traveltimes need, for `resample` to be `like`.

    Marching errs where the velocity changes by a large factor within one cell, as it does in loose soil. The cells are
    cut until that factor is small in most columns, into at most 3 parts along each axis, and less on a large grid.
    """

    of: Reference
    """The velocity that shows how steep the model will be."""
    contrast: PositiveFloat = 0.25
    """The change of ln vp from one node to the next below it that is accepted; in faster ground, as many times more."""
    parts: PositiveInt | None = None
    """The number of parts along each axis, in place of that rule."""

    def load(self, context: Context) -> Field:
        model = context.field(self.of)
        depth, space = model.space.index("z"), model.space
        columns = np.moveaxis(np.maximum(model.values, 1.0), depth, -1)
        shares = columns.min(axis=-1, keepdims=True) / np.minimum(columns[..., 1:], columns[..., :-1])
        steps = np.max(shares * np.abs(np.diff(np.log(columns))), axis=-1)
        affordable = min((_FINE_NODES / space.size) ** (1 / len(space.axes)), _MOST_PARTS)
        parts = self.parts or max(int(min(np.ceil(np.median(steps) / self.contrast), affordable)), 1)
        axes = (Axis.regular(a.name, a.values[0], a.step / parts, (a.size - 1) * parts + 1, a.unit) for a in space.axes)
        return Field(np.zeros((finer := Space(tuple(axes))).shape), finer)


@register("ground")
class Ground(DataPart):
    """The z of the ground, linear between the stations that are not down a borehole."""

    survey: Reference
    """The traces or picks."""
    dimensions: Literal[2, 3, "auto"] = 2
    """2 for a line along x, 3 for a surface along x and y; `auto` takes 3 if the stations cover an area."""

    def load(self, context: Context) -> Field:
        gathers = context.gathers(self.survey)
        stations = stations_of(gathers)
        if _is_area(self.dimensions, stations):
            return _surface(stations[~buried(stations)], spacing(gathers) / 2)
        stations[:, 1] = 0
        x, _, z = stations[~buried(stations)].T
        places, first = np.unique(x, return_index=True)
        return Field(z[first], Space((Axis("x", places, "m"),), "m"))


def _surface(stations: Array, step: float) -> Field:
    """Return the ground over the stations' area; outside their outline, it is level with the nearest."""
    from scipy.interpolate import griddata
    from scipy.spatial import QhullError

    axes = []
    for name, values in zip("xy", stations.T, strict=False):
        size = min(int(np.ceil(np.ptp(values) / step)) + 1, _GROUND_POINTS)
        axes.append(Axis(name, np.linspace(values.min(), values.max(), size), "m"))
    known = stations[:, :2], stations[:, 2], tuple(np.meshgrid(*(axis.values for axis in axes), indexing="ij"))
    heights = griddata(*known, method="nearest")
    try:
        within = griddata(*known, method="linear")
    except QhullError:  # the stations have no outline, as the heads of two boreholes
        within = heights
    return Field(np.where(np.isnan(within), heights, within), Space(tuple(axes), "m"))
