"""The wavelet that turns the wells' reflectivity into the data, and the noise that it leaves."""

import numpy as np
from pydantic import PositiveFloat

from invframe import Array, Axis, Context, DataPart, Field, InputError, Reference, Space, register
from invframe_reservoir.calibration.alignment import zero_phase_wavelet
from invframe_reservoir.calibration.logs import TiedWell, TiedWells
from invframe_reservoir.inversion.synthetic import sampled_wavelet

# The dampings tried, as shares of the largest eigenvalue.
_DAMPINGS = np.logspace(-7, 2, 46)
# Samples this near the end of a log are not fitted, since reflectors beyond it reach them [s].
_NEAR_AN_END = 0.02
# No noise is taken as less than this share of the data's rms, which the linear model itself could not reach.
_LEAST_NOISE = 0.03


def regression(well: TiedWell, angles: Array, reach: int) -> tuple[Array, Array]:
    """Return the delayed reflectivity [angle, sample, lag] and the data [angle, sample], zero where not compared."""
    from scipy.ndimage import minimum_filter1d

    inner = minimum_filter1d(well.measured, 2 * round(_NEAR_AN_END / well.step) + 1)[well.window]
    padded = np.pad(well.reflectivity(angles), ((0, 0), (reach, reach)))
    delayed = np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1, axis=1)[:, well.window, ::-1]
    return delayed * (inner & (well.traces != 0))[..., None], well.traces * inner


def _regressions(tied: TiedWells, reach: int) -> tuple[Array, Array]:
    """Return the regressions of the wells that are not blind, end to end."""
    delayed, data = zip(*(regression(well, tied.angles, reach) for well in tied.used), strict=True)
    joined = np.concatenate(data, axis=1)
    if not (live := joined.any(axis=1)).all():
        raise InputError(f"the data at {tied.angles[live.argmin()]:g} degrees are dead at every well; leave them out")
    return np.concatenate(delayed, axis=1), joined


def _damped(matrix: Array, data: Array, independent: int) -> Array:
    """Return the least-squares solution with the damping under which so many `independent` data are likeliest."""
    values, vectors = np.linalg.eigh(matrix.T @ matrix)
    projected, dampings = vectors.T @ (matrix.T @ data), _DAMPINGS[:, None] * (values[-1] or 1.0)
    objectives = np.maximum(data @ data - np.sum(projected**2 / (values + dampings), axis=1), 1e-300)
    best = np.argmin(independent * np.log(objectives) + np.log1p(values / dampings).sum(axis=1))
    return np.asarray(vectors @ (projected / (values + dampings[best])))


@register("well_wavelet")
class WellWavelet(DataPart):
    """The wavelet w, with its scale, phase and polarity, that minimises |w * r - d|^2 over all tied wells.

    r is a well's reflectivity and d the data along it. w is kept within the data's band and tapered, and is damped
    as far as makes the data likeliest. Its axes are [time] or [angle, time], and its unit is the data's.

    Reference: Walden and White (1998), doi:10.1109/36.655337.
    """

    wells: Reference
    """The node of `tied_wells`."""
    length: PositiveFloat = 0.16
    """The length, centred on zero [s]."""
    each_angle: bool = False
    """Whether each angle has its own wavelet: the common one, and as much of a departure as the wells support."""
    shape: Reference | None = None
    """A wavelet known from elsewhere, along time or lag, of which only the scale and the sign are then fitted."""

    def load(self, context: Context) -> Field:
        tied = TiedWells.of(context.space(self.wells), self.wells)
        step = tied.wells[0].step
        if self.shape:
            given = sampled_wavelet(context.field(self.shape), self.shape, tied.survey)
            if np.ptp(given, axis=0).any():
                raise InputError(f"'{self.shape}' differs by angle, but `shape` takes one wavelet; give it directly")
            basis = given[0][:, None]
        else:
            basis = self._basis(tied, round(self.length / 2 / step))
        reach = len(basis) // 2
        delayed, data = _regressions(tied, reach)
        columns = delayed @ basis
        if not columns.any():
            raise InputError("the logs are constant, so they give no wavelet; check the wells' `curves`")
        independent = int(data.any(axis=0).sum())  # what is wrong in the logs is wrong at every angle
        weights = _damped(columns.reshape(data.size, -1), data.ravel(), independent)
        axes = [Axis.regular("time", -reach * step, step, len(basis), "s")]
        if self.each_angle and "angle" in tied.survey.names:
            left = data - columns @ weights
            weights = weights + np.array([_damped(*pair, independent) for pair in zip(columns, left, strict=True)])
            axes.insert(0, tied.survey.axis("angle"))
        return Field(weights @ basis.T, Space(tuple(axes), tied.survey.unit))

    def _basis(self, tied: TiedWells, reach: int) -> Array:
        """Return tapered, delayed pulses of the data's spectrum, as [lag, delay]; late and early ones are weaker."""
        if reach < 2:
            raise InputError(f"a wavelet of {self.length:g} s has too few samples; raise `length`")
        pulse, lags = zero_phase_wavelet(tied.used, 2 * reach), np.arange(-reach, reach + 1)
        taper = np.minimum(2 * np.cos(np.pi / 2 * lags / (reach + 1)) ** 2, 1)
        envelope = np.exp(-((2.5 * lags / reach) ** 2) / 2)
        return np.asarray(taper[:, None] * pulse[2 * reach + lags[:, None] - lags] * envelope)


@register("well_noise")
class WellNoise(DataPart):
    """The standard error of the data, on [time] or [angle, time], from what the wavelet leaves at the tied wells.

    Noise that shares the wavelet's band, or is alike at all angles, does more harm than white noise of its rms; the
    error is that of the white noise which would do as much. Toward the ends of the traces it grows by what
    reflectors beyond them add.
    """

    wells: Reference
    """The node of `tied_wells`."""
    wavelet: Reference
    """The wavelet, in the unit of the data."""
    factor: PositiveFloat = 1.0
    """A factor on the error; more keeps the result nearer the background."""

    def load(self, context: Context) -> Field:
        tied = TiedWells.of(context.space(self.wells), self.wells)
        wavelets = sampled_wavelet(context.field(self.wavelet), self.wavelet, tied.survey)
        reach, time = wavelets.shape[1] // 2, tied.survey.axis("time")
        delayed, data = _regressions(tied, reach)
        residuals, live = data - np.einsum("atk,ak->at", delayed, wavelets), data != 0
        noise, signal = (np.sum(each**2, axis=1) / live.sum(axis=1) for each in (residuals, data))
        noise = np.maximum(noise, _LEAST_NOISE**2 * signal)
        pulse = wavelets.mean(axis=0)
        matched = np.convolve(np.sum(residuals / np.sqrt(noise)[:, None], axis=0), pulse[::-1])
        colour = max(float(matched @ matched / (pulse @ pulse) / live.sum()), 1.0)
        before, samples = np.cumsum(pulse**2) / (pulse @ pulse), np.arange(time.size)
        lags = np.arange(-reach, reach + 1) + 0.5
        outside = 1 - np.interp(samples, lags, before) + np.interp(samples - samples[-1], lags, before, left=0)
        errors = self.factor * np.sqrt(colour * (noise[:, None] + signal[:, None] * np.maximum(outside, 0)))
        axes = (tied.survey.axis("angle"), time) if "angle" in tied.survey.names else (time,)
        return Field(errors.reshape([axis.size for axis in axes]), Space(axes, tied.survey.unit))
