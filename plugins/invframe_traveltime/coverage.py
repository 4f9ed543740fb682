"""Where the rays go."""

from dataclasses import dataclass

import numpy as np

from invframe import Context, DataPart, Field, Gathers, ModelGrid, Reference, Results, Space, register
from invframe_traveltime.eikonal import Arrivals, medium_of
from invframe_traveltime.fronts import Medium


@register("ray_lengths")
class RayLengths(DataPart):
    """For each gather, the length of its first arrivals' rays in each cell: J'1 for the slowness [m]."""

    vp: Reference
    """The velocity."""
    survey: Reference
    """The gathers of picks."""
    topography: Reference | None = None
    """The z of the ground."""

    def load(self, context: Context) -> Gathers:
        medium = medium_of(context, self.vp, self.topography)
        return _Rays(context.field(self.vp), medium, context.gathers(self.survey))


@dataclass
class _Rays(Gathers):
    """Traces the rays of a gather only when it is read."""

    vp: Field
    medium: Medium
    survey: Gathers

    def __post_init__(self) -> None:
        self.axis = self.survey.axis

    def space(self, index: int) -> Space:
        return self.vp.space.with_unit("m")

    def read(self, index: int) -> Field:
        arrivals = Arrivals(ModelGrid(self.vp.space), self.medium, self.survey.space(index))
        return Field(arrivals.ray_lengths(self.vp.values), self.space(index))


def total_coverage(results: Results, rays: str) -> Field:
    """Return the length of the rays of all the inverted gathers in each cell [m]."""
    gathers = results.gathers(rays)
    inverted = [index for index in range(len(gathers)) if index not in results.left_out]
    total = sum(gathers.read(index).values for index in inverted)
    return Field(np.maximum(total, 0), gathers.read(inverted[0]).space)  # the scheme leaves faint negative fringes
