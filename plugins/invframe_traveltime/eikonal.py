"""The times of first arrivals, and the coverage of their rays."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from invframe import (
    Array,
    Arrays,
    Context,
    InfeasibleError,
    InputError,
    Jacobian,
    ModelGrid,
    Operator,
    OperatorPart,
    Reference,
    Space,
    register,
)

if TYPE_CHECKING:
    from invframe_traveltime.fronts import Medium

# The bytes that a linearisation holds for each node and axis.
_ENTRY_BYTES = 40


@register("eikonal")
class Eikonal(OperatorPart):
    """The first-arrival time T + delay of each trace of a gather, where |grad T| = 1 / vp, in 2D or 3D.

    Fast marching of second order (Sethian 1999, doi:10.1137/S0036144598347059), freed of the error at the source.
    Stations may lie anywhere in the ground. The Jacobian is that of the discrete scheme, so its adjoint is exact.
    """

    ports = ("vp",)
    optional_ports = ("delay",)
    port_units = {"vp": "m/s", "delay": "s"}
    linear_in = (("delay",),)

    survey: Reference
    """The gathers of picks or of traces whose positions are modelled; their values are not read."""
    topography: Reference | None = None
    """The z of the ground along x (and y). No wave crosses the air above it, whatever vp is there."""

    def build(self, context: Context) -> Operator:
        if "delay" in self.inputs and (delay := context.space(self.inputs["delay"])).size != 1:
            raise InputError(f"its input delay must be one number for each gather, not {delay}")
        grid = ModelGrid(context.space(self.inputs["vp"]))
        return Arrivals(grid, medium_of(context, self.inputs["vp"], self.topography), context.space(self.survey))


def medium_of(context: Context, model: str, topography: str | None) -> Medium:
    """Return the medium on the grid of the node `model`, made once for all gathers."""
    from invframe_traveltime.fronts import Medium

    grid = ModelGrid(context.space(model))
    key = Medium, topography, str(grid.space)
    return context.once(key, lambda: Medium(grid, context.field(topography) if topography else None))


class Arrivals(Operator):
    """A front from each source of a gather or, by reciprocity, from each receiver if those are fewer."""

    def __init__(self, grid: ModelGrid, medium: Medium, survey: Space) -> None:
        from invframe_traveltime.fronts import Front

        along = survey.header("source_x").along
        headers = {name: header for name, header in survey.headers.items() if header.along == along}
        self.output = Space((survey.axis(along),), "s", headers)
        grid.check_line(survey)
        ends = []
        for role in ("source", "receiver"):
            ends.append(grid.places(survey, role)[:, medium.columns])
            if (aloft := ~medium.corners(ends[-1])[1].any(axis=1)).any():
                x = survey.header(f"{role}_x").values[aloft][0]
                raise InputError(f"the {role} at x = {x:g} m is above the topography; correct the one or the other")
        origins, targets = sorted(ends, key=lambda places: len(np.unique(places, axis=0)))
        distinct, which = np.unique(origins, axis=0, return_inverse=True)
        self.rows = [np.flatnonzero(which == index) for index in range(len(distinct))]
        self.fronts = [Front(medium, origin, targets[rows]) for origin, rows in zip(distinct, self.rows, strict=True)]
        self.memory = _ENTRY_BYTES * len(medium.steps) * medium.cells.size * len(self.fronts)

    def apply(self, inputs: Arrays) -> Array:
        return self.linearize(inputs, ())[0]

    def linearize(self, inputs: Arrays, wrt: Sequence[str]) -> tuple[Array, Jacobian]:
        vp = np.asarray(inputs["vp"], float)
        if not (vp.min() > 0 and vp.max() < np.inf):
            raise InfeasibleError(f"vp must be positive and finite, but spans {vp.min():g} to {vp.max():g}; bound it")
        slowness, times, pieces = 1 / vp.ravel(), np.zeros(self.output.shape), []
        for rows, front in zip(self.rows, self.fronts, strict=True):
            times[rows], sensitivity = front.solve(slowness, derivatives="vp" in wrt)
            pieces += [(rows, sensitivity)] if sensitivity else []

        def push(changes: Arrays) -> Array:
            moved = np.full(times.shape, changes["delay"].item() if "delay" in wrt else 0.0)
            for rows, sensitivity in pieces:
                moved[rows] += sensitivity.push(changes["vp"].ravel())
            return moved

        def pull(weights: Array) -> Arrays:
            pulled = {"delay": np.full(inputs["delay"].shape, weights.sum())} if "delay" in wrt else {}
            if pieces:
                first, *others = (sensitivity.pull(weights[rows]) for rows, sensitivity in pieces)
                pulled["vp"] = sum(others, first).reshape(vp.shape)
            return pulled

        value = times + inputs["delay"].item() if "delay" in inputs else times
        return value, Jacobian(inputs, wrt, value, push, pull)

    def ray_lengths(self, vp: Array) -> Array:
        """Return J'1 for the slowness: the length of all the rays in each cell [m]."""
        return -self.linearize({"vp": vp}, ["vp"])[1].pull(np.ones(self.output.shape))["vp"] * vp**2
