"""Choosing the time steps of one gather: how many, which have snapshots, and the filters to and from samples."""

import math
from dataclasses import dataclass

import numpy as np

from invframe import Array, Context, InputError, warn
from invframe_wave.discretization.time_steps import Resampler, Spectrum, TimeSteps
from invframe_wave.settings import WaveSettings

# The shares of the wavelet's energy that resampling keeps, and that snapshots keep.
_RESAMPLED, _IMAGED = 1 - 1e-7, 1 - 2e-5


@dataclass(frozen=True)
class Timing:
    """The steps of a gather, the maps between them and samples, and every how many a snapshot is taken."""

    step: float
    steps: int
    stride: int
    wavelet: Resampler
    traces: Resampler
    changes: Resampler
    """Like `traces`, for the Jacobian: it also removes what the stride would alias."""


def timing(part: WaveSettings, context: Context, step: float, spectrum: Spectrum, delays: Array | float) -> Timing:
    """Return the timing for steps of `step` [s], where each record is later by `delays` steps than its number."""
    record, axis = context.space(part.survey).axis("time"), context.space(part.inputs["wavelet"]).axis("time")
    highest = imaged = math.inf
    if not context.varies(part.inputs["wavelet"]):
        # Rounded up, so that gathers with wavelets of their own can share their resampling.
        highest, imaged = (2 ** (math.ceil(16 * math.log2(spectrum.below(s))) / 16) for s in (_RESAMPLED, _IMAGED))
    source_band = TimeSteps(0.0, step, part.dispersion_correction).band(highest, axis.step)
    clock = TimeSteps(axis.values[0] - math.ceil(source_band.reach / step) * step, step, part.dispersion_correction)
    band, imaged = clock.band(source_band.passed, record.step), min(imaged, source_band.passed)

    samples = _samples(part, context)
    last = record.values[max(samples - 1, 0)]
    if samples and last <= axis.values[0]:
        raise InputError(f"the record ends at {last:g} s, before the wavelet starts at {axis.values[0]:g} s")
    steps = max(clock.steps_around(last, last, band).stop, 1) if samples else 1
    if steps > 10**7:
        raise InputError(f"the record needs {steps:.2g} time steps of {step:.2g} s; check the units and the bounds")

    longest = max(int(0.42 / (clock.stepped_frequency(imaged) * step)), 1)
    stride = part.snapshot_stride or (longest if part.precision == "float32" else 1)
    if stride > 1.3 * longest:
        warn(f"snapshot_stride {stride} loses part of the wavelet's band from the gradient; {longest} would keep it")
    return Timing(
        step,
        steps,
        stride,
        Resampler(clock, axis, source_band, steps, axis.size, density=True),
        Resampler(clock, record, band, steps, samples, delays=delays),
        Resampler(clock, record, clock.subsampled(band, imaged, stride), steps, samples, delays=delays),
    )


def _samples(part: WaveSettings, context: Context) -> int:
    """Return how many samples of each trace are modelled."""
    record, end = context.space(part.survey).axis("time"), part.duration or math.inf
    if part.until:
        field = context.field(part.until)
        times = np.broadcast_to(field.space.coordinate("time"), field.space.shape)
        end = min(end, float(times.max(where=field.values != 0, initial=-np.inf)))
    return int(np.searchsorted(record.values, end + 1e-3 * record.step))
