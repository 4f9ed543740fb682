"""Dispersion images by the phase-shift method, and the ridge of their strongest mode."""

from collections.abc import Iterable
from typing import Self

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, model_validator

from invframe import Array, Field, InputError, Settings

_FREQUENCIES, _VELOCITIES = 40, 160
_FEWEST_TRACES = 4  # on one side of a source
_JUMP_COST = 12.0  # of the squared change of ln velocity from one frequency to the next, against a coherence of 1


class ImageRange(Settings):
    """The frequencies, phase velocities and offsets of a dispersion image."""

    low: PositiveFloat
    """The least frequency [Hz]."""
    high: PositiveFloat
    """The greatest frequency [Hz]."""
    slowest: PositiveFloat = 60.0
    """The least phase velocity [m/s]."""
    fastest: PositiveFloat = 1000.0
    """The greatest phase velocity [m/s]."""
    nearest: NonNegativeFloat = 0.0
    """The least offset [m]."""
    farthest: PositiveFloat | None = None
    """The greatest offset [m]."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low >= self.high or self.slowest >= self.fastest:
            raise ValueError("`low` must be below `high`, and `slowest` below `fastest`.")
        return self

    @property
    def frequencies(self) -> Array:
        return np.geomspace(self.low, self.high, _FREQUENCIES)

    @property
    def velocities(self) -> Array:
        return np.geomspace(self.slowest, self.fastest, _VELOCITIES)

    def image(self, gathers: Iterable[Field]) -> Array:
        """Return the coherence (frequency, velocity), from 0 to 1, over both sides of all shots (Park et al. 1998).

        It is the mean of |sum U / |U| exp(i w r / c)| over the number of traces, for their spectra U and offsets r.
        Wavelengths shorter than the spacing of the receivers are aliases, and are left at zero.
        """
        total, count, spacings = np.zeros((_FREQUENCIES, _VELOCITIES)), 0, []
        wavenumbers = 2 * np.pi * self.frequencies[:, None] / self.velocities
        for gather in gathers:
            space = gather.space
            if self.high > (nyquist := 0.5 / space.axis("time").step):
                raise InputError(f"`high` is above the data's highest frequency, {nyquist:g} Hz; lower it")
            traces = np.moveaxis(gather.values, space.index("time"), -1)
            spectra = traces @ np.exp(-2j * np.pi * np.outer(space.axis("time").values, self.frequencies))
            names = [name for name in "xyz" if {f"source_{name}", f"receiver_{name}"} <= space.headers.keys()]
            away = [space.header(f"receiver_{name}").values - space.header(f"source_{name}").values for name in names]
            offsets = np.linalg.norm(away, axis=0)
            usable = spectra.all(axis=1) & (offsets > self.nearest) & (offsets <= (self.farthest or np.inf))
            for side in (usable & (away[0] < 0), usable & (away[0] >= 0)):
                if side.sum() >= _FEWEST_TRACES:
                    shifts = np.exp(1j * (wavenumbers[..., None] * offsets[side]).astype(np.float32))
                    total += np.abs(np.einsum("fvr,rf->fv", shifts, spectra[side] / np.abs(spectra[side])))
                    count += side.sum()
                    spacings.append(np.median(np.diff(np.sort(offsets[side]))))
        if not count:
            raise InputError(f"no shot has {_FEWEST_TRACES} live traces on one side within the offsets; widen them")
        return total / count * (wavenumbers * np.median(spacings) < 2 * np.pi)

    def ridge(self, image: Array) -> tuple[Array, Array]:
        """Return the velocity and the coherence at each frequency, along the strongest path that seldom jumps.

        The coherence is 0 where the path runs along an edge of the image, and from where it meets the aliases.
        """
        logarithms = np.log(self.velocities)
        costs, best, choices = _JUMP_COST * np.subtract.outer(logarithms, logarithms) ** 2, image[0], []
        for row in image[1:]:
            choices.append(np.argmax(best - costs, axis=1))
            best = row + np.max(best - costs, axis=1)
        path = [np.argmax(best)]
        for choice in reversed(choices):
            path.insert(0, choice[path[0]])
        rows, columns = np.arange(len(image)), np.array(path)
        aliased = np.maximum.accumulate((columns > 0) & (image[rows, columns - 1] == 0))
        coherence = image[rows, columns] * (~aliased & (columns > 0) & (columns < _VELOCITIES - 1))
        if np.count_nonzero(coherence) < 3:
            raise InputError("the dispersion image has no ridge; widen `slowest` and `fastest`, or lower `low`")
        return self.velocities[path], coherence
