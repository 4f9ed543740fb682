"""The parameters of the plane-wave model, and the checks on its inputs."""

from typing import Literal

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat

from invframe import Axis, Context, InputError, Operator, OperatorPart, Reference, Space, register
from invframe_taup.rays import CRITICAL, Critical, Rays, depths_of, profile

PARAMETERS = Axis("parameter", np.arange(3))
"""The three reflectivities in order: dvp / vp, dvs / vs and drho / rho."""


def plane_waves(space: Space, name: str) -> tuple[Axis, Axis]:
    """Return the slowness and time of plane-wave data."""
    if space.names != ("slowness", "time"):
        raise InputError(f"'{name}' must have the axes (slowness, time), not {space}; `taup_transform` makes them")
    return space.axes[0], space.axes[1]


@register("taup_model")
class TaupModel(OperatorPart):
    """Plane-wave P-P primaries of a flat-layered viscoelastic earth (Minkoff and Symes, 1997).

    S(w, p) = f(w, p) int W E [rP / c^2 - 8 x rS + (1 - 4 x) rD] dz, with c^2 = 1 - p^2 vp^2 and x = p^2 vs^2.
    E is the two-way delay, with the loss and dispersion of constant Q. The inputs are `vp` (z), the smooth
    background; `reflectivity` (parameter, z), the relative perturbations of vp, vs and density; and `source`
    (time or lag). The last two may have a first axis `slowness`.
    """

    ports = ("vp", "reflectivity", "source")
    linear_in = (("reflectivity",), ("source",))

    like: Reference
    """The node that gives the axes (slowness, time) of the result."""
    vs: NonNegativeFloat | Reference
    """The background S velocity, a number or a node along z; 0 in water [m/s]."""
    density: PositiveFloat | Reference = 1000.0
    """The background density, a number or a node along z; only the published weight uses it [kg/m3]."""
    quality: PositiveFloat | Reference
    """Q of P waves, a number or a node along z."""
    reference_frequency: PositiveFloat
    """The frequency at which vp is the phase velocity [Hz]."""
    highest_frequency: PositiveFloat | None = None
    """Nothing is modelled above it; by default the data's Nyquist frequency. The cost grows with it [Hz]."""
    weight: Literal["born", "published"] = "born"
    """W. born: i w c / vp, which makes S / f the reflection response. published: the paper's K^2."""
    datum: float = 0.0
    """The depth of source and receivers [m]."""
    critical: Critical = CRITICAL
    """A wave fades out as the highest p vp on its way down goes from the first value to the second."""
    precision: Literal["single", "double"] = "single"
    """The precision of the stored kernel E."""

    def build(self, context: Context) -> Operator:
        from invframe_taup.primaries import Background, Primaries, Spectra

        output = context.space(self.like)
        slowness, time = plane_waves(output, self.like)
        depths = depths_of(context.space(self.inputs["vp"]), self.inputs["vp"])
        reflectivity, source = (context.space(self.inputs[port]) for port in ("reflectivity", "source"))
        lag = source.axes[-1] if source.names[-1:] in (("time",), ("lag",)) else source.axis("time")
        for port, space, axes in (
            ("reflectivity", reflectivity, (PARAMETERS, *depths.axes)),
            ("source", source, (lag,)),
        ):
            wanted = Space((slowness, *axes) if "slowness" in space.names else axes)
            wanted.require(space, f"'{self.inputs[port]}'")
        rays = Rays(slowness.values, depths.axes[0].values, self.datum, self.critical[1])
        vp, vs = profile(context, self.inputs["vp"], depths, "vp"), profile(context, self.vs, depths, "vs", zero=True)
        if np.any(vs >= vp):
            raise InputError(f"vs reaches vp at {rays.depths[np.argmax(vs >= vp)]:g} m; check the units of both")
        if (least := rays.sine(vp)[:, 0].min()) >= self.critical[1]:
            raise InputError(f"every slowness is past critical at the top (p vp >= {least:.3g}); give them in s/m")
        density, quality = (profile(context, getattr(self, name), depths, name) for name in ("density", "quality"))
        highest = min(self.highest_frequency or np.inf, 0.5 / time.step)
        if highest > 0.5001 / lag.step:
            raise InputError(f"the source's samples reach only {0.5 / lag.step:g} Hz; lower `highest_frequency`")
        background = Background(rays, vs, density, quality, self.weight == "born", self.critical)
        dtype = "float32" if self.precision == "single" else "float64"
        return Primaries(output, background, Spectra(time, lag, highest), 2 * np.pi * self.reference_frequency, dtype)
