"""Exact solutions for the staggered equations, by summing plane waves at slightly complex frequencies."""

import numpy as np

from tests.plugins.wave.surveys import ricker_at


def _spectrum(times, frequency):
    """Return complex angular frequencies, a Ricker wavelet's spectrum there, and the matrix back to `times`."""
    period = 2 * times[-1]
    omega = 2 * np.pi * np.arange(int(4 * frequency * period)) / period - 6j / period
    fine = np.linspace(-1 / frequency, 4 / frequency, 500)
    spectrum = np.exp(-1j * np.outer(omega, fine)) @ ricker_at(fine, frequency) * (fine[1] - fine[0])
    spectrum[0] /= 2
    return omega[:, None], spectrum, 2 / period * np.exp(1j * np.outer(omega, times))


def _wavenumbers(reach, greatest):
    """Return wavenumbers so close that the source's periodic images lie beyond `reach`, and a tapered weight."""
    step = 2 * np.pi / reach
    k = (np.arange(int(greatest / step)) + 0.5) * step
    return k, step * np.cos(np.pi / 2 * np.clip(2 * k / greatest - 1, 0, 1)) ** 2


def lamb(offsets, times, vp, vs, density, frequency, dimensions=2):
    """Return the downward and the radial velocity (trace, time) on a half-space under a downward force on it."""
    from scipy.special import j0, j1

    omega, spectrum, inverse = _spectrum(times, frequency)
    k, weight = _wavenumbers(4 * (vp * times[-1] + np.abs(offsets).max()), 100 * frequency / vs)
    p, s, shear = np.sqrt(k**2 - (omega / vp) ** 2), np.sqrt(k**2 - (omega / vs) ** 2), (omega / vs) ** 2
    rayleigh = density * vs**2 * ((2 * k**2 - shear) ** 2 - 4 * k**2 * p * s)
    phase = np.outer(k, offsets)
    even, odd = (np.cos(phase), np.sin(phase)) if dimensions == 2 else (f(phase) * k[:, None] / 2 for f in (j0, j1))
    displacements = (
        (-shear * p / rayleigh * weight) @ even,
        (k * (2 * k**2 - shear - 2 * p * s) / rayleigh * weight) @ odd,
    )
    return [((1j * omega * spectrum[:, None] * each / np.pi).T @ inverse).real for each in displacements]


def seabed_reflection(offsets, path, times, water, rock, frequency):
    """Return the pressure that a flat seabed reflects, in 2D; `path` is the height of the source plus the receiver's.

    `water` is (vp, density) and `rock` (vp, vs, density). The coefficient is Brekhovskikh's.
    """
    omega, spectrum, inverse = _spectrum(times, frequency)
    k, weight = _wavenumbers(4 * (rock[0] * times[-1] + np.abs(offsets).max()), 60 * frequency / water[0])
    w, p = (np.sqrt(k**2 - (omega / speed) ** 2) for speed in (water[0], rock[0]))
    impedance = rock[2] / p
    if rock[1]:
        shear = (omega / rock[1]) ** 2
        impedance = impedance * ((2 * k**2 - shear) ** 2 - 4 * k**2 * p * np.sqrt(k**2 - shear)) / shear**2
    coefficient = (impedance - water[1] / w) / (impedance + water[1] / w)
    field = (coefficient * np.exp(-w * path) / (2 * np.pi * w) * weight) @ np.cos(np.outer(k, offsets))
    return ((spectrum[:, None] * field).T @ inverse).real
