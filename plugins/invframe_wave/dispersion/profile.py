"""A depth profile of vs, fitted to the dispersion of Rayleigh waves."""

import functools

import numpy as np
from pydantic import Field as Limited
from pydantic import NonNegativeFloat

from invframe import Array, Axis, Concern, Context, DataPart, Field, Reference, Space, raise_concern, register
from invframe_wave.dispersion.image import ImageRange

_TERMS, _RATE = 12, 2.5  # the Laguerre functions of each displacement, and their rate of decay in wavenumbers
_POINTS = 7
_LEAST_COHERENCE, _GREATEST_ERROR = 0.4, 0.1


@functools.cache
def _basis() -> tuple[Array, Array, Array]:
    """Return depths times the wavenumber, and there the Laguerre functions and their slopes, times root weights."""
    nodes, weights = np.polynomial.legendre.leggauss(90)
    scaled, roots = 70 * ((nodes + 1) / 2) ** 2, np.sqrt(35 * weights * (nodes + 1))
    laguerre, weight = np.polynomial.laguerre, (roots * np.exp(-scaled / 2))[:, None]
    values = laguerre.lagvander(scaled, _TERMS - 1)
    slopes = laguerre.lagval(scaled, laguerre.lagder(np.eye(_TERMS))).T - values / 2
    return scaled / _RATE, weight * values, _RATE * weight * slopes


def rayleigh_velocities(wavenumbers: Array, depths: Array, vs: Array, vp_vs: float) -> Array:
    """Return the phase velocity of the fundamental mode at each wavenumber [1/m], for vs linear between `depths`.

    By Rayleigh and Ritz, its square is the least ratio of the strain energy to the kinetic. Density is constant.
    """
    scaled, values, slopes = _basis()
    rigidity, zero = np.interp(scaled / wavenumbers[:, None], depths, vs)[..., None] ** 2, np.zeros_like(values)
    along, down, shear = np.hstack([values, zero]), np.hstack([zero, slopes]), np.hstack([slopes, -values])
    terms = (vp_vs**2 - 2, along + down), (2, along), (2, down), (1, shear)
    energy = sum(factor * strain.T @ (rigidity * strain) for factor, strain in terms)
    return np.sqrt(np.linalg.eigvalsh(energy)[:, 0])


@register("dispersion_profile")
class DispersionProfile(ImageRange, DataPart):
    """The vs against depth below the ground that best explains the strongest Rayleigh mode; it never falls with depth.

    The ridge of the dispersion image of all shots that are not left out is taken as the fundamental mode. The
    profile reaches to half its longest wavelength, and `profile` lays it over a grid.

    References:
        Park, Miller and Xia (1998), SEG Expanded Abstracts, 1377-1380; Xia, Miller and Park (1999), Geophysics 64,
        691-700.
    """

    traces: Reference
    """Shot gathers of vertical geophones."""
    vp_vs: float = Limited(2.0, gt=1.155)
    """The ratio of vp to vs at all depths."""
    smoothness: NonNegativeFloat = 0.03
    """The penalty on each jump in the logarithm of vs, against the relative error of the phase velocities."""

    def load(self, context: Context) -> Field:
        from scipy.optimize import least_squares

        gathers, left_out = context.gathers(self.traces), context.left_out()
        used = (gathers.read(at) for at, number in enumerate(gathers.axis.values) if number not in left_out)
        picked, coherence = self.ridge(self.image(used))
        frequencies, picked, coherence = (each[coherence > 0] for each in (self.frequencies, picked, coherence))
        wavenumbers, weights = 2 * np.pi * frequencies / picked, coherence / np.linalg.norm(coherence)
        wavelengths = 2 * np.pi / wavenumbers
        depths = np.append(0.0, np.geomspace(wavelengths.min() / 4, wavelengths.max() / 2, _POINTS - 1))

        def errors(jumps: Array) -> Array:
            return np.log(rayleigh_velocities(wavenumbers, depths, np.exp(np.cumsum(jumps)), self.vp_vs) / picked)

        start = np.append(np.log(picked.min()), np.full(_POINTS - 1, (np.ptp(np.log(picked)) + 0.2) / _POINTS))
        fit = least_squares(
            lambda jumps: np.append(weights * errors(jumps), self.smoothness * jumps[1:]),
            start,
            bounds=(np.append(np.log(self.slowest) - 0.1, np.zeros(_POINTS - 1)), np.inf),
            loss="soft_l1",
            f_scale=0.01,
            ftol=1e-4,
        )
        error = float(np.linalg.norm(weights * errors(fit.x)))
        if coherence.mean() < _LEAST_COHERENCE or error > _GREATEST_ERROR:
            evidence = (
                f"The dispersion ridge has a mean coherence of {coherence.mean():.2f}, and the fitted profile misses "
                f"its velocities by {error:.0%}: it may be noise or a higher mode, or vs may fall with depth."
            )
            cure = "Look at the dispersion image and narrow `low`, `high`, `slowest` and `fastest`, or give a start."
            raise_concern(Concern(kind="dispersion_ridge", evidence=evidence, cure=cure))
        return Field(np.exp(np.cumsum(fit.x)), Space((Axis("z", depths, "m"),), "m/s"))
