"""Weights on plane-wave data that follow from a velocity model: the gain and the mute."""

from abc import abstractmethod

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from invframe import Array, Context, InputError, LinearMap, OperatorPart, Reference, Space, register, warn
from invframe_taup.model import plane_waves
from invframe_taup.rays import CRITICAL, Rays, depths_of, fade, fastest_above, profile


class _Conditioning(OperatorPart):
    linear_in = (("x",),)

    vp: Reference
    """The background velocity along z. It is read when a stage starts, and has no part in derivatives."""
    datum: float = 0.0
    """The depth of source and receivers [m]."""

    @abstractmethod
    def weights(self, context: Context, rays: Rays, depths: Space, vp: Array, time: Array) -> Array:
        """Return the weight of each sample."""

    def build(self, context: Context) -> LinearMap:
        space, depths = context.space(self.inputs["x"]), depths_of(context.space(self.vp), self.vp)
        slowness, time = plane_waves(space, self.inputs["x"])
        rays = Rays(slowness.values, depths.axes[0].values, self.datum, max(getattr(self, "critical", 0), CRITICAL[1]))
        weights = self.weights(context, rays, depths, profile(context, self.vp, depths, "vp"), time.values)
        return LinearMap.between(space, space, weights.__mul__, weights.__mul__)


@register("taup_gain")
class TaupGain(_Conditioning):
    """Model-based gain: multiply by exp(power w0 alpha), where alpha is the attenuation of a reflection at that time.

    Below the last depth it stays constant.

    It acts on [slowness, time], with alpha = int dz / (Q vp c) down to the reflector, and c^2 = 1 - p^2 vp^2 (Minkoff
    and Symes, 1997, equations 10 and 12).
    """

    quality: PositiveFloat | Reference
    """Q of P waves, a number or a node along z."""
    frequency: PositiveFloat
    """w0 / 2 pi, the frequency whose loss is made up for [Hz]."""
    power: NonNegativeFloat = 0.5
    """0.5 weights the squared residual by exp(w0 alpha), as the paper does; 1 restores the amplitude; 0 is no gain."""

    def weights(self, context: Context, rays: Rays, depths: Space, vp: Array, time: Array) -> Array:
        tau, alpha = map(rays.integrate, rays.rates(vp, profile(context, self.quality, depths, "quality")))
        loss = np.array([np.interp(time, 2 * delay, each) for delay, each in zip(tau, alpha, strict=True)])
        return np.exp(self.power * 2 * np.pi * self.frequency * loss)


@register("taup_mute")
class TaupMute(_Conditioning):
    """Mute what the model cannot reach: all that comes from below `depth`, or from past the critical angle.

    It reports the slownesses that the critical angle cuts short.

    It acts on [slowness, time]. The depth z lies at the time 2 int sqrt(1 / vp^2 - p^2) dz for the slowness p (Minkoff
    and Symes, 1997).
    """

    depth: PositiveFloat
    """The deepest reflector kept. Leave room below it in the grid for the velocity to rise [m]."""
    top: PositiveFloat | None = None
    """The shallowest reflector kept, to make a window that follows a target [m]."""
    critical: float = Field(0.9, gt=0, lt=1)
    """A trace ends where p vp first reaches this; by default, midway through the fading of `taup_model`."""
    taper: PositiveFloat = 0.1
    """The length of the ramp inside each end [s]."""

    def weights(self, context: Context, rays: Rays, depths: Space, vp: Array, time: Array) -> Array:
        if not rays.depths[0] < self.depth <= rays.depths[-1]:
            raise InputError(f"`depth`, {self.depth:g} m, lies outside '{self.vp}', which covers {depths}; move it")
        tau = rays.integrate(rays.cosine(vp) / vp)
        steep = rays.sine(vp[fastest_above(vp)]) >= self.critical
        turning = np.where(steep.any(1), rays.depths[steep.argmax(1)], np.inf)
        if (cut := turning < self.depth).any():
            warn(
                f"{cut.sum()} of {cut.size} slownesses, from {1e3 * np.abs(rays.slowness[cut]).min():.3f} ms/m up, "
                f"near the critical angle and are muted early, the steepest from {turning.min():g} m down"
            )
        ends = [2 * np.interp(min(each, self.depth), rays.depths, row) for each, row in zip(turning, tau, strict=True)]
        kept = fade(time, np.array(ends)[:, None] - self.taper, self.taper)[0] * ~steep[:, :1]
        if self.top is None:
            return kept
        if self.top >= self.depth:
            raise InputError(f"`top`, {self.top:g} m, is not above `depth`, {self.depth:g} m; swap them")
        starts = [2 * np.interp(self.top, rays.depths, row) for row in tau]
        return kept * (1 - fade(time, np.array(starts)[:, None], self.taper)[0])
