"""The wave equations as a recipe names them."""

from __future__ import annotations

from typing import Literal

import numpy as np
from pydantic import NonNegativeInt, PositiveFloat

from invframe import Array, Arrays, Context, InputError, Operator, Space, register
from invframe_wave.discretization.media import Anisotropic, Medium, Viscous
from invframe_wave.discretization.staggered_media import Fluid, Solid
from invframe_wave.settings import WaveSettings

# The values of the header `component`, which are SEG-Y's trace identification codes.
_CODES = {"pressure": 11, "vertical": 12, "crossline": 13, "inline": 14, "transverse": 16, "radial": 17}


class Wave(WaveSettings):
    """A wave equation, whose `medium` says which."""

    def build(self, context: Context) -> Operator:
        from invframe_wave.simulation.modelling import Modelling

        return Modelling(self, context)


def _dimensions(start: Arrays) -> int:
    return 2 if start["vp"].shape[1] == 1 else 3


@register("acoustic")
class Acoustic(Wave):
    """Model pressure in 2D or 3D by the acoustic wave equation, with or without a density.

        p_tt / vp^2 - density div(grad p / density) = wavelet(t) delta(x - source)

    vp [m/s] and density [kg/m3] have the axes (x, z) or (x, y, z), the wavelet (time), and the result those of
    `survey`, (trace, time). Without a density the differences are centred; with one they are staggered.

    References:
        Alford, Kelly and Boore (1974), Geophysics 39, 834-842; Tarantola (1984), Geophysics 49, 1259-1266.
    """

    ports = ("vp", "wavelet")
    optional_ports = ("density",)

    def medium(self, start: Arrays, source: Array) -> Medium:
        return Fluid(_dimensions(start)) if "density" in start else Medium()


@register("viscoacoustic")
class Viscoacoustic(Wave):
    """Model traces in 2D or 3D with the loss and dispersion of one standard linear solid.

        -w^2 p = vR^2 (1 + i w te) / (1 + i w ts) (laplacian p + wavelet delta(x - source))

    The relaxed velocity vR and the times te and ts follow from vp [m/s] and q at `frequency`. vp and q have the
    axes (x, z) or (x, y, z), the wavelet (time), and the result those of `survey`, (trace, time).

    References:
        Carcione, Kosloff and Kosloff (1988), Geophysical Journal 93, 393-407.
    """

    ports = ("vp", "q", "wavelet")

    frequency: PositiveFloat
    """The frequency at which vp is the phase velocity and q the quality factor; choose the band's middle [Hz]."""

    def medium(self, start: Arrays, source: Array) -> Medium:
        return Viscous(self.frequency)


@register("vti")
class Vti(Wave):
    """Model traces in 2D or 3D in a pseudo-acoustic VTI medium; vp is vertical, and epsilon >= delta.

        p_tt = vp^2 ((1 + 2 epsilon) H + s V),  q_tt = vp^2 (s H + V),  s = sqrt(1 + 2 delta)

    with H = p_xx + p_yy + f / 2, V = q_zz + f / 2 and f = wavelet(t) delta(x - source). The pressure is (p + q) / 2.
    vp [m/s], epsilon and delta have the axes (x, z) or (x, y, z), the wavelet (time), and the result those of
    `survey`, (trace, time).

    References:
        Duveneck, Milcik, Bakker and Perkins (2008), SEG Expanded Abstracts, 2186-2190.
    """

    ports = ("vp", "epsilon", "delta", "wavelet")

    elliptic_cells: NonNegativeInt = 10
    """The radius within which epsilon is tapered to delta, against the shear artefact, at a source outside water."""

    def medium(self, start: Arrays, source: Array) -> Medium:
        around = tuple(slice(max(round(place) - 1, 0), round(place) + 2) for place in source)
        in_water = all(abs(start[port][around]).max() < 1e-6 for port in ("epsilon", "delta"))
        return Anisotropic(tuple(source), 0 if in_water else self.elliptic_cells)


@register("elastic")
class Elastic(Wave):
    """Model particle velocity and pressure in 2D or 3D in an isotropic elastic medium; vs is 0 in water.

        density v_t = div stress + force
        stress_t = lambda (div v) I + mu (grad v + grad v') - K q I

    with mu = density vs^2, lambda = density vp^2 - 2 mu and K = lambda + 2 mu / dimensions. A force is
    wavelet(t) delta(x - source) along its axis. An explosion has q_t = wavelet(t) delta(x - source) / density, which
    in water is the source of `acoustic`. Pressure is minus the mean normal stress, and z points down.
    vp, vs [m/s] and density [kg/m3] have the axes (x, z) or (x, y, z), the wavelet (time), and the result those of
    `survey`, (trace, time).

    References:
        Virieux (1986), Geophysics 51, 889-901; Levander (1988), Geophysics 53, 1425-1436.
    """

    ports = ("vp", "vs", "density", "wavelet")

    source: Literal["explosion", "vertical", "inline", "crossline"] = "vertical"  # type: ignore[assignment]
    """An explosion or air gun, or a force along z (such as a hammer), x or y."""
    receiver: Literal["pressure", "vertical", "inline", "crossline", "radial", "transverse"] | None = None  # type: ignore[assignment]
    """Record pressure, or the velocity along z, x, y, away from the source, or at right angles to that (from x
    towards y). By default each trace records its own header `component`, and the vertical if there is none."""
    top: Literal["absorbing", "free"] = "absorbing"
    """The top of the grid absorbs like the other sides, or is free of traction."""
    order: Literal[4, 8] = 4
    """The order of the differences in space."""

    def medium(self, start: Arrays, source: Array) -> Medium:
        return Solid(_dimensions(start))

    def is_dipole(self, role: str) -> bool:
        return False

    def directions(self, role: str, survey: Space, dimensions: int) -> Array:
        count, kind = survey.header("source_x").values.size, getattr(self, role)
        codes = np.full(count, _CODES["pressure" if kind == "explosion" else kind or "vertical"])
        if role == "receiver" and "component" in survey.headers:
            marked = survey.header("component").values
            if kind and np.isin(marked[marked != codes], list(_CODES.values())).any():
                raise InputError(
                    f"`receiver` is {kind}, but the traces are marked as another component; set it to null"
                )
            codes = codes if kind else marked
        if unknown := sorted(set(codes.tolist()) - set(_CODES.values())):
            raise InputError(
                f"some traces have the component code {unknown[0]:g}; say what they record with `receiver`"
            )
        if dimensions == 2 and np.isin(codes, [_CODES["crossline"], _CODES["transverse"]]).any():
            raise InputError(
                f"a 2D model has no motion across the line, which a {role} needs; leave that component out"
            )
        away = [
            survey.header(f"receiver_{n}").values - survey.header(f"source_{n}").values for n in "xy"[: dimensions - 1]
        ]
        azimuth = np.arctan2(away[1] if dimensions == 3 else 0.0, away[0])
        cosine, sine, zero = np.cos(azimuth).round(12), np.sin(azimuth).round(12), np.zeros(count)
        x, y, z = np.eye(3)[..., None]
        axes = {
            "inline": x,
            "crossline": y,
            "vertical": z,
            "radial": [cosine, sine, zero],
            "transverse": [-sine, cosine, zero],
        }
        return np.sum([np.multiply(axis, codes == _CODES[name]).T for name, axis in axes.items()], axis=0)
