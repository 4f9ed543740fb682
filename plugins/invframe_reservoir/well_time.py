"""Putting a well into two-way time, and band-limiting what it holds."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from invframe import Array, Field, InputError, warn

# Checkshot intervals that differ from the sonic's by more than this factor are of the wrong kind.
_MISMATCH = 1.5
_LONGEST_GAP = 20.0  # m
# The depths that checkshots may give, in the order of preference.
_DEPTHS = {"md": "measured depth", "z": "depth", "tvd": "vertical depth", "tvdss": "depth below sea level"}


def along_depth(field: Field, name: str, units: tuple[str, ...]) -> tuple[Array, Array]:
    """Return the depths and values of a log, after checking its axis and unit."""
    if field.space.names != ("z",) or field.space.size < 2 or field.space.unit not in units:
        raise InputError(f"'{name}' must be {' or '.join(units)} along depth, not {field.space.unit} on {field.space}")
    if not field.values.min() > 0:
        raise InputError(f"'{name}' has values that are not positive; mark them as null")
    return field.space.axes[0].values, field.values


def _gaps(depths: Array) -> Array:
    """Return the length of each interval of a log that is too long to bridge in silence, and else zero."""
    lengths = np.diff(depths)
    return np.where(lengths > max(_LONGEST_GAP, 3 * np.median(lengths)), lengths, 0.0)


def warn_of_gaps(depths: Array, name: str) -> None:
    """Say so if a log is bridged over a long stretch."""
    if depths.size > 1 and (gaps := _gaps(depths)).any():
        warn(
            f"'{name}' has no values for {gaps.max():g} m below {depths[gaps.argmax()]:g} m, and is interpolated there"
        )


def measured(depths: Array, logged: Array) -> Array:
    """Return which `depths` lie within a log that has samples at the depths `logged`, and in none of its long gaps."""
    unbroken = np.concatenate([[False], _gaps(logged) == 0, [False]])
    return np.asarray(unbroken[np.searchsorted(logged, depths)] | unbroken[np.searchsorted(logged, depths, "right")])


def integrated(depths: Array, slowness: Array) -> Array:
    """Return the two-way time from the first depth, by the trapezoid rule."""
    return np.append(0.0, np.cumsum(np.diff(depths) * (slowness[1:] + slowness[:-1])))


def from_surface(depths: Array, velocity: Array, wanted: Array) -> Array:
    """Return the two-way time from z = 0 to the `wanted` depths; the velocity's end values hold beyond it."""
    knots = np.union1d(np.append(depths, 0.0), wanted)
    times = integrated(knots, 1 / np.interp(knots, depths, velocity))
    return np.interp(wanted, knots, times) - np.interp(0.0, knots, times)


def time_depth_pairs(
    field: Field, name: str, *, one_way: bool = False, rig_floor: float | None = None, index: str = "md"
) -> tuple[Array, Array, bool]:
    """Return the depths and two-way times of checkshots or a time-depth log, and whether the depths are the logs' own.

    If not, they are vertical depths below the logs' zero. `index` is the kind of depth that the logs run along.
    """
    known = {*field.space.names, *field.space.headers}
    columns = {key: field.space.header(key).values for key in (*_DEPTHS, "time", "owt") if key in known}
    if field.space.unit == "m" and not columns.keys() & set(_DEPTHS):
        columns["z"] = field.values
    if field.space.unit == "s" and not any(np.array_equal(field.values, each) for each in columns.values()):
        columns["time"] = field.values
    depth = next((key for key in (index, *_DEPTHS) if key in columns), None)
    if len(field.space.axes) != 1 or depth is None or not columns.keys() & {"time", "owt"}:
        raise InputError(f"'{name}' must pair depths with times; title its columns depth_m and time_s, or the like")
    depths, own = columns[depth], depth in (index, "md", "z")
    times = columns["time"] * (1 + one_way) if "time" in columns else 2 * columns["owt"]
    if depth == "tvdss" and not own:
        if rig_floor is None:
            raise InputError(f"'{name}' gives depths below sea level; give `rig_floor`, the height of the logs' zero")
        depths = depths + rig_floor
    kept = np.flatnonzero(np.isfinite(depths) & np.isfinite(times))
    order = kept[np.argsort(depths[kept])]
    depths, times = depths[order], times[order]
    if np.any(falls := np.diff(times) < 0):
        raise InputError(
            f"the times of '{name}' fall below {depths[falls.argmax()]:g} m of {_DEPTHS[depth]}; mend them"
        )
    return depths, times, own


def depth_kind(log: Field) -> str:
    """Return the kind of depth that a log runs along, which is measured depth unless it says otherwise."""
    headers, depths = log.space.headers, log.space.axes[0].values
    return next(
        (key for key in _DEPTHS if key != "z" and key in headers and np.array_equal(headers[key].values, depths)), "md"
    )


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
