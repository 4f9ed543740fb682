"""Spherical spreading in flat layers, and the gain that undoes it for primaries."""

from typing import Annotated

import numpy as np
import pydantic
from pylops import Diagonal

from invframe import Array, Context, InputError, LinearMap, OperatorPart, Reference, Space, register, warn

_SLOWEST, _FASTEST = 100.0, 15000.0  # m/s
Velocity = Annotated[float, pydantic.Field(ge=_SLOWEST, le=_FASTEST)]


def time_of(space: Space, name: str) -> Array:
    """Return the times of the node `name`, whose last axis they must be."""
    if space.names[-1:] != ("time",):
        raise InputError(f"the last axis of '{name}' must be time; it has {space}")
    return space.axes[-1].values


def path_lengths(context: Context, space: Space, velocity: float | str, water_velocity: float) -> Array:
    """Return t Vrms(t)^2 / c1 on `space`: the distance in water over which a wave spreads as much [m]."""
    time = space.axis("time").values
    rms = _rms_velocity(context, space, velocity) if isinstance(velocity, str) else np.full(space.shape, velocity)
    paths = np.maximum(time, 0) * rms**2 / water_velocity
    if np.any(np.diff(paths) < 0):
        warn(f"'{velocity}' falls faster with time than any rms velocity can; is it an interval velocity?")
    return paths


def _rms_velocity(context: Context, space: Space, name: str) -> Array:
    field, last = context.field(name), space.axis("time").values[-1]
    if "time" not in field.space.names or field.space.unit not in ("m/s", "1", ""):
        raise InputError(f"'{name}' must be rms velocity against two-way time, not {field.space.unit} on {field.space}")
    if not _SLOWEST <= field.values.min() <= field.values.max() <= _FASTEST:
        span = f"{field.values.min():g} to {field.values.max():g}"
        raise InputError(f"'{name}' runs from {span}, which is no velocity in m/s; check its column and its unit")
    if (known := field.space.axis("time").values[-1]) < 0.9 * last:
        warn(f"'{name}' ends at {known:g} s and the data at {last:g} s; its last value is held")
    return field.sampled_on(space).values


@register("zero_offset_gain")
class ZeroOffsetGain(OperatorPart):
    """Multiply by t Vrms(t)^2 / c1, which undoes the spreading of primaries but leaves multiples too strong.

    It acts along time, and c1 is the velocity of the top layer (Arntsen and Ursin, 1993, equation 38 corrected).
    """

    linear_in = (("x",),)

    velocity: Velocity | Reference
    """The rms velocity: a node along two-way time, or a number [m/s]."""
    water_velocity: Velocity = 1500.0
    """c1, the velocity at the source [m/s]."""

    def build(self, context: Context) -> LinearMap:
        space = context.space(self.inputs["x"])
        time_of(space, self.inputs["x"])
        return LinearMap(Diagonal(path_lengths(context, space, self.velocity, self.water_velocity).ravel()), space)
