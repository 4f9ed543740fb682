"""The keys that all wave equations share."""

from typing import Annotated, Literal, Self

import numpy as np
import pydantic
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from invframe import Array, Arrays, OperatorPart, Reference, Space
from invframe_wave.discretization.media import Medium


class WaveSettings(OperatorPart):
    """What all the wave equations share."""

    linear_in = (("wavelet",),)
    port_units = {**OperatorPart.port_units, **dict.fromkeys(("q", "epsilon", "delta"), "a pure number")}

    survey: Reference
    """The traces whose positions and sampling are modelled; their samples are not read."""
    source: Literal["pressure", "vertical"] = "pressure"
    """A point source, or a vertical dipole such as a hammer: the point source's derivative along its z."""
    receiver: Literal["pressure", "vertical"] = "pressure"
    """Record the pressure, or its derivative along z, as a vertical geophone does up to a filter."""
    top: Literal["absorbing", "free"] = "absorbing"
    """The top of the grid absorbs like the other sides, or holds the pressure at zero."""
    topography: Reference | None = None
    """The z of the ground along x (and y), for a free top to follow."""
    reciprocity: bool = False
    """Model a receiver's gather in one run, by swapping the sources and the receiver."""
    aperture: NonNegativeFloat | None = None
    """Model only this far to the sides of a gather's sources and receivers [m]."""
    duration: PositiveFloat | None = None
    """The record time at which modelling stops; later samples are zero [s]."""
    until: Reference | None = None
    """A node, such as the windowed observed data, at whose last non-zero sample modelling stops."""
    order: Literal[4, 8] = 8
    """The order of the differences in space."""
    precision: Literal["float32", "float64"] = "float32"
    """The arithmetic. With float64 the derivatives are exact to rounding."""
    absorbing_cells: Annotated[int, pydantic.Field(ge=8)] = 32
    """The cells of the absorbing layer outside each side of the grid."""
    time_step: PositiveFloat | None = None
    """By default, nearly the longest that is stable within the bounds of the model [s]."""
    dispersion_correction: bool = True
    """Remove the phase error of the time step from the traces."""
    snapshot_stride: PositiveInt | None = None
    """The steps between the snapshots of a gradient. By default all the wavelet's band allows; 1 in float64."""

    @model_validator(mode="after")
    def _ground_is_free(self) -> Self:
        if self.topography and self.top != "free":
            raise ValueError("`topography` shapes a free surface; set `top: free`, or set `topography` to null.")
        return self

    def medium(self, start: Arrays, source: Array) -> Medium:
        """Return the medium for a gather, given the starting model (x, y, z) and the source's place in its nodes."""
        return Medium()

    def is_dipole(self, role: str) -> bool:
        """Tell whether the "source" or the "receiver" is the derivative of a point along z."""
        return bool(getattr(self, role) == "vertical")

    def directions(self, role: str, survey: Space, dimensions: int) -> Array:
        """Return the direction (trace, xyz) of each trace's force or geophone; zero for pressure."""
        return np.zeros((survey.header(f"{role}_x").values.size, 3))
