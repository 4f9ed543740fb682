"""The wave equations as a recipe names them."""

from __future__ import annotations

from pydantic import NonNegativeInt, PositiveFloat

from invframe import Array, Arrays, Context, Operator, register
from invframe_wave.media import Anisotropic, Medium, Viscous
from invframe_wave.settings import WaveSettings


class Wave(WaveSettings):
    """A wave equation, whose `medium` says which."""

    def build(self, context: Context) -> Operator:
        from invframe_wave.modelling import Modelling

        return Modelling(self, context)


@register("acoustic")
class Acoustic(Wave):
    """Model traces in 2D or 3D by p_tt / vp^2 - laplacian p = wavelet(t) delta(x - source)."""

    ports = ("vp", "wavelet")


@register("viscoacoustic")
class Viscoacoustic(Wave):
    """Model traces in 2D or 3D with the loss and dispersion of one standard linear solid."""

    ports = ("vp", "q", "wavelet")

    frequency: PositiveFloat
    """The frequency at which vp is the phase velocity and q the quality factor; choose the band's middle [Hz]."""

    def medium(self, start: Arrays, source: Array) -> Medium:
        return Viscous(self.frequency)


@register("vti")
class Vti(Wave):
    """Model traces in 2D or 3D in a pseudo-acoustic VTI medium; vp is vertical, and epsilon >= delta."""

    ports = ("vp", "epsilon", "delta", "wavelet")

    elliptic_cells: NonNegativeInt = 10
    """The radius within which epsilon is tapered to delta, against the shear artefact, at a source outside water."""

    def medium(self, start: Arrays, source: Array) -> Medium:
        around = tuple(slice(max(round(place) - 1, 0), round(place) + 2) for place in source)
        in_water = all(abs(start[port][around]).max() < 1e-6 for port in ("epsilon", "delta"))
        return Anisotropic(tuple(source), 0 if in_water else self.elliptic_cells)
