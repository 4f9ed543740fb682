"""What is done to the recorded gathers: the angle mute, the correction for spreading, and the stack."""

import numpy as np
from pydantic import Field

from invframe import Array, Context, InputError, LinearMap, OperatorPart, Reference, Space, register
from invframe_ava.rays import Rays


def _weighting(space: Space, weights: Array) -> LinearMap:
    return LinearMap.between(space, space, weights.__mul__, weights.__mul__)


@register("angle_mute")
class AngleMute(OperatorPart):
    """Keep the samples that reflections from within the gather's span of time reach at up to some angle.

    The gather [trace, time] is multiplied by weights between 0 and 1. Two terms of AVA, as Routh et al. (2003) use,
    hold only at moderate angles.
    """

    linear_in = (("x",),)

    rays: Rays
    """The moveout and the angles."""
    angle: float = Field(40.0, gt=0, le=90)
    """The largest angle of incidence kept [degrees]."""
    last: float | None = None
    """The latest zero-offset time kept, which ends the window along a hyperbola; by default the gather's end [s]."""
    live: Reference | None = None
    """The recorded gather. Its samples that are exactly zero count as dead or muted already, and are muted too."""

    def build(self, context: Context) -> LinearMap:
        space = context.space(self.inputs["x"])
        time = space.axis("time")
        arrivals = self.rays.trace(context, space, time)
        wanted = arrivals.sines <= np.sin(np.radians(self.angle)) + 1e-9
        if self.last is not None:
            wanted &= time.values <= self.last + 1e-3 * time.step
        fronts = np.maximum.accumulate(arrivals.times, axis=1) - 1e-3 * time.step
        kept = np.array([np.interp(time.values, *each, left=0) > 0.5 for each in zip(fronts, wanted, strict=True)])
        if np.count_nonzero(kept.any(axis=1)) < 2:
            raise InputError(
                f"fewer than two traces are left within {self.angle:g} degrees; check that offsets are in m and the "
                "velocity in m/s, and widen `angle` or the window"
            )
        if self.live:
            recorded = context.field(self.live)
            space.require(recorded.space, f"'{self.live}'")
            kept &= recorded.values != 0
        return _weighting(space, kept.astype(float))


@register("spreading_gain")
class SpreadingGain(OperatorPart):
    """Undo spherical spreading with the gain t V(t)^2, scaled to 1 at the middle time of the gather.

    It acts on a gather [trace, time], for the rms velocity V. This is the spreading of flat layers at zero offset
    (Arntsen and Ursin, 1993).
    """

    linear_in = (("x",),)

    rays: Rays
    """Gives the rms velocity V."""

    def build(self, context: Context) -> LinearMap:
        space = context.space(self.inputs["x"])
        time = space.axis("time")
        gain = np.maximum(time.values, 0) * self.rays.velocity_at(context, space, time) ** 2
        if not gain[time.size // 2]:
            raise InputError(f"most of {time} lies before the shot; crop it")
        return _weighting(space, gain / gain[time.size // 2])


@register("moveout_stack")
class MoveoutStack(OperatorPart):
    """The mean over the live traces of a gather after moveout correction, along the gather's own times.

    From a gather u [trace, time] it gives s(t0) = mean over h of u(T(t0, h), h) [time], with the moveout T of Routh et
    al. (2003).
    """

    linear_in = (("x",),)

    rays: Rays
    """The moveout."""
    mute: str | None = None
    """An operator without an input x, such as `angle_mute`, that weights the samples."""

    def templates(self) -> tuple[str, ...]:
        return (self.mute,) if self.mute else ()

    def build(self, context: Context) -> LinearMap:
        from invframe_ava.interpolation import Interpolation

        space = context.space(self.inputs["x"])
        time, kept = space.axis("time"), np.ones(space.shape)
        times = self.rays.trace(context, space, time).times
        if self.mute:
            mute = context.template(self.mute).apply_to(space, context)
            space.require(mute.output, f"the result of '{self.mute}'")
            kept = mute.apply({"x": kept})
        shares = np.array([np.interp(at, time.values, row, right=0) for at, row in zip(times, kept, strict=True)])
        shares /= np.maximum(shares.sum(0), 1e-9)
        moveout = Interpolation(times, time)
        return LinearMap.between(
            space,
            Space((time,), space.unit),
            lambda gather: np.sum(shares * moveout.read(gather), axis=0),
            lambda trace: moveout.scatter(shares * trace),
        )
