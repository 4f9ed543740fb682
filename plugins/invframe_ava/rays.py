"""When, and at what angle, the reflection from each zero-offset time reaches each trace."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from pydantic import PositiveFloat, model_validator

from invframe import Array, Axis, Context, DataPart, Field, InputError, Reference, Settings, Space, register

# Velocities [m/s] outside this range, and two-way times [s] beyond the next, are taken for a mistake of unit.
_SLOWEST, _FASTEST, _LATEST = 50.0, 15000.0, 100.0


@dataclass(frozen=True, eq=False)
class Arrivals:
    """Two arrays on (trace, zero-offset time)."""

    times: Array
    """T [s]."""
    sines: Array
    """The sine of the angle of incidence, at most 1."""


class Rays(Settings):
    """T = sqrt(t0^2 + h^2 / V^2) at the offset h, for the moveout velocity V(t0); in flat gathers T = t0."""

    gathers: Literal["hyperbolic", "flat", "angle"] = "hyperbolic"
    """hyperbolic: not corrected for moveout. flat: corrected, in offset. angle: flat, with the angle of each trace in
    an axis or header `angle`, or else in degrees in the header `offset`."""
    velocity: PositiveFloat | Reference | None = None
    """V: a number, or a node along time or along (x, time), read at the gather's midpoint; none for angles [m/s]."""
    angles: Literal["snell", "straight"] = "snell"
    """snell: sin = Vint h / (V^2 T), with Dix's Vint^2 = d(t0 V^2)/dt0. straight: sin = h / (V T)."""

    @model_validator(mode="after")
    def _velocity_if_needed(self) -> Self:
        if self.gathers != "angle" and self.velocity is None:
            raise ValueError("gathers in offset need a `velocity`.")
        if self.gathers == "angle" and (self.velocity is not None or self.angles != "snell"):
            raise ValueError("gathers in angle use neither `velocity` nor `angles`; set `velocity` to null.")
        return self

    def trace(self, context: Context, gather: Space, time: Axis) -> Arrivals:
        """Return the arrivals at the traces of `gather` from the zero-offset times `time`."""
        if len(gather.axes) != 2 or gather.names[1] != "time":
            raise InputError(f"a gather must have the axes (trace, time), not {gather}")
        flat = np.broadcast_to(time.values, (gather.shape[0], time.size))
        if self.gathers == "angle":
            return Arrivals(flat, np.broadcast_to(np.sin(_angles_of(gather)), flat.shape))
        offset, velocity = np.abs(gather.coordinate("offset")), self.velocity_at(context, gather, time)
        if np.ptp(offset) == 0:
            raise InputError(
                f"every trace of the gather has the offset {offset.max():g} m, so intercept and gradient cannot be "
                "told apart; check the offset header and how the traces are gathered"
            )
        depth = np.maximum(time.values, 0)
        times = np.hypot(depth, offset / velocity)
        sines = np.divide(offset / velocity, times, out=np.zeros(flat.shape), where=times > 0)
        if self.angles == "snell":
            sines *= _interval_velocity(velocity, depth, time) / velocity
        return Arrivals(flat if self.gathers == "flat" else times + (time.values - depth), np.minimum(sines, 1))

    def velocity_at(self, context: Context, gather: Space, time: Axis) -> Array:
        """Return V at these times, at the midpoint of `gather`."""
        if self.velocity is None:
            raise InputError("this needs a `velocity`, which gathers in angle do not have; remove it")
        if not isinstance(self.velocity, str):
            return _plausible(np.full(time.size, self.velocity))
        field, axes = context.field(self.velocity), [time]
        if "time" not in field.space.names:
            cure = "`rms_velocity` makes it from depth" if "z" in field.space.names else "name its first column time_s"
            raise InputError(f"the velocity '{self.velocity}' must run along rising time, not {field.space}; {cure}")
        if (last := field.space.axis("time").values.max()) > _LATEST:
            raise InputError(f"the times of '{self.velocity}' run to {last:g} s; if in ms, name the column time_ms")
        if "x" in field.space.names:
            midpoint = np.mean(gather.header("source_x").values + gather.header("receiver_x").values) / 2
            axes.insert(0, Axis("x", np.array([midpoint]), "m"))
        return _plausible(field.sampled_on(Space(tuple(axes))).values.ravel())


def _plausible(velocity: Array) -> Array:
    if velocity.min() < _SLOWEST or velocity.max() > _FASTEST:
        raise InputError(f"the velocity runs from {velocity.min():g} to {velocity.max():g}; give it in m/s")
    return velocity


def _interval_velocity(velocity: Array, depth: Array, time: Axis) -> Array:
    squares = velocity**2 + depth * np.gradient(velocity**2, time.step)
    if squares.min() <= 0:
        raise InputError(
            f"the velocity falls too fast at {time.values[np.argmax(squares <= 0)]:g} s for any interval velocity; "
            "smooth it, or use `angles: straight`"
        )
    return np.sqrt(squares)


def _angles_of(gather: Space) -> Array:
    """Return the angle of each trace in radians, as a column."""
    name = "angle" if "angle" in (*gather.names, *gather.headers) else "offset"
    angles = np.abs(gather.coordinate(name))
    if not gather.header(name).unit.startswith("rad"):
        angles = np.radians(angles)
    if not np.radians(2) < angles.max() < np.pi / 2 or np.ptp(angles) == 0:
        span = f"{np.degrees(angles.min()):g} to {np.degrees(angles.max()):g}"
        raise InputError(f"'{name}' runs from {span}, which are not angles in degrees; check it, or `rays.gathers`")
    return angles


@register("rms_velocity")
class RmsVelocity(DataPart):
    """The rms velocity along two-way time, sqrt(int v^2 dt / t), of an interval velocity v along depth.

    The first value holds from the surface down to the first depth. An axis x is kept.
    """

    of: Reference
    """The interval velocity: a node whose last axis is z [m/s]."""

    def load(self, context: Context) -> Field:
        field = context.field(self.of)
        if field.space.names[-1:] != ("z",):
            raise InputError(f"the last axis of '{self.of}' must be z; it has {field.space}")
        thickness = np.diff(field.space.axis("z").values, prepend=0.0)
        if thickness.size < 2 or thickness.min() < 0:
            raise InputError(f"the depths of '{self.of}' must rise from zero or below the surface; sort them")
        nodes = _plausible(field.values).reshape(-1, thickness.size)
        layers = np.hstack([nodes[:, :1], (nodes[:, 1:] + nodes[:, :-1]) / 2])
        times, moments = np.cumsum(2 * thickness / layers, axis=1), np.cumsum(2 * thickness * layers, axis=1)
        squares = np.divide(moments, times, out=layers**2, where=times > 0)
        time = Axis("time", np.linspace(0, times.max(), 2 * thickness.size), "s")
        values = np.sqrt([np.interp(time.values, *column) for column in zip(times, squares, strict=True)])
        space = field.space.with_axis("z", time)
        return Field(values.reshape(space.shape), space)
