"""Putting a well into two-way time, and band-limiting what it holds."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from invframe import Array, Field, InputError, warn

# Checkshot intervals that differ from the sonic's by more than this factor are of the wrong kind.
_MISMATCH = 1.5
_LONGEST_GAP = 20.0  # m


def along_depth(field: Field, name: str, units: tuple[str, ...]) -> tuple[Array, Array]:
    """Return the depths and values of a log, after checking its axis and unit."""
    if field.space.names != ("z",) or field.space.size < 2 or field.space.unit not in units:
        raise InputError(f"'{name}' must be {' or '.join(units)} along depth, not {field.space.unit} on {field.space}")
    if not field.values.min() > 0:
        raise InputError(f"'{name}' has values that are not positive; mark them as null")
    return field.space.axes[0].values, field.values


def warn_of_gaps(depths: Array, name: str) -> None:
    """Say so if a log is bridged over a long stretch."""
    gaps = np.diff(depths)
    if gaps.size and gaps.max() > max(_LONGEST_GAP, 3 * np.median(gaps)):
        warn(
            f"'{name}' has no values for {gaps.max():g} m below {depths[gaps.argmax()]:g} m, and is interpolated there"
        )


def integrated(depths: Array, slowness: Array) -> Array:
    """Return the two-way time from the first depth, by the trapezoid rule."""
    return np.append(0.0, np.cumsum(np.diff(depths) * (slowness[1:] + slowness[:-1])))


def from_surface(depths: Array, velocity: Array, wanted: Array) -> Array:
    """Return the two-way time from z = 0 to the `wanted` depths; the velocity's end values hold beyond it."""
    knots = np.union1d(np.append(depths, 0.0), wanted)
    times = integrated(knots, 1 / np.interp(knots, depths, velocity))
    return np.interp(wanted, knots, times) - np.interp(0.0, knots, times)


def time_depth_pairs(field: Field, name: str) -> tuple[Array, Array]:
    """Return the depths and times of a table or log, whichever of the two is its axis."""
    columns = {field.space.unit: field.values} if len(field.space.axes) == 1 else {}
    for key, unit in (("z", "m"), ("time", "s")):
        if key in field.space.names or (unit not in columns and key in field.space.headers):
            columns[unit] = field.space.header(key).values
    if len(field.space.axes) != 1 or not {"m", "s"} <= set(columns):
        raise InputError(f"'{name}' must pair depths with times; title its columns depth_m and time_s, or the like")
    known = np.flatnonzero(np.isfinite(columns["m"]) & np.isfinite(columns["s"]))
    order = known[np.argsort(columns["m"][known])]
    depths, times = columns["m"][order], columns["s"][order]
    if np.any(np.diff(times) < 0):
        raise InputError(f"the times of '{name}' fall below {depths[np.argmax(np.diff(times) < 0)]:g} m; correct them")
    return depths, times


def calibrated(depths: Array, sonic_times: Array, shots: tuple[Array, Array], name: str) -> Array:
    """Return the sonic's times plus their drift from the shots, which is linear between them and held beyond."""
    levels, times = shots
    within = (depths[0] <= levels) & (levels <= depths[-1])
    if within.any():
        levels, times = levels[within], times[within]
    elif levels[0] < depths[0] and depths[-1] < levels[-1]:
        levels, times = depths[:1], np.interp(depths[:1], levels, times)
    else:
        raise InputError(f"'{name}' does not reach the log, at {depths[0]:g} to {depths[-1]:g} m; give `first_time`")
    expected = np.interp(levels, depths, sonic_times)
    if np.ptp(expected) > 0.01 and not 1 / _MISMATCH < (ratio := np.ptp(times) / np.ptp(expected)) < _MISMATCH:
        raise InputError(f"intervals in '{name}' are {ratio:.2g} times the sonic's; check `one_way` and the units")
    return sonic_times + np.interp(depths, levels, times - expected)


def band_limited(times: Array, spikes: Array, grid: Array, corners: Sequence[float], *, summed: bool) -> Array:
    """Return the spikes on a fine, even `grid` as pulses that peak at 1, or if `summed` their sum in the band."""
    step, length = grid[1] - grid[0], fft.next_fast_len(2 * grid.size, real=True)
    places = (times - grid[0]) / step
    kept = (places >= 0) & (places < grid.size - 1)
    below, fraction = places[kept].astype(int), places[kept] % 1
    series = np.bincount(below, spikes[kept] * (1 - fraction), length)
    series += np.bincount(below + 1, spikes[kept] * fraction, length)
    frequencies = fft.rfftfreq(length, step)
    gain = np.interp(frequencies, corners, (0.0, 1.0, 1.0, 0.0))
    if summed:
        gain = np.append(0.0, gain[1:] / (2j * np.pi * step * frequencies[1:]))
    else:
        gain = gain / fft.irfft(gain, length)[0]
    return np.asarray(fft.irfft(fft.rfft(series) * gain, length)[: grid.size])
