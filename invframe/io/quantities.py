"""Checks of values against the quantity that they stand for, whatever the format of their file."""

import re

import numpy as np

from invframe.core.errors import InputError, warn
from invframe.core.fields import Array

_NULLS = (-999.25, -999.0, -9999.0, -9999.25, -9999.99, -999.99, -99999.0, -999999.0, -32767.0, -32768.0)
_HIGH_NULLS = (999.0, 999.25, 9999.0, 9999.25, 99999.0)
_HUGE = 1e29
_POSITIVE = re.compile(r"v_?(p|s|p0|rms|int|nmo)|rho[bz]?|density")
# The largest value of a model lies between these in SI; below them it was probably given in the unit named.
_PLAUSIBLE = {"m/s": (20.0, 2e4, "km/s"), "kg/m3": (20.0, 3e4, "g/cm3")}
FASTEST_ROCK = 9000.0
"""No rock of the crust is faster [m/s]."""


def without_nulls(values: Array, name: str, where: str, *, log: bool = False) -> Array:
    """Return the values, as their file gives them, with NaN for the numbers that customarily mean none.

    Outside a `log`, -999 and its like count only where the quantity cannot be negative or they stand apart.
    """
    if values.dtype.kind not in "fi" or not values.size:
        return values
    # Elsewhere 999 and 9999 are sound velocities, depths and quality factors.
    least = 0 if log else 9999 if name.endswith("elevation") or _POSITIVE.fullmatch(name) else np.inf
    high = [mark for mark in _HIGH_NULLS if mark >= least]
    marks = np.array([*_NULLS, *high])
    marks = np.concatenate([marks, marks.astype(np.float32)])
    nulls, marked = np.isfinite(values) & (np.abs(values) > _HUGE), np.isin(values, marks)
    if values.ndim == 1 and not log and _POSITIVE.fullmatch(name):
        impossible = values < 0 if name in ("vs", "v_s") else values <= 0  # a fluid has no shear velocity
        nulls |= impossible & (impossible.mean() < 0.5)
    if marked.any():
        others = np.unique(values[np.isfinite(values) & ~marked & ~nulls])
        for mark in np.unique(values[marked]):
            certain = mark < 0 and (log or _POSITIVE.fullmatch(name) or (mark == _NULLS[0] and values.ndim == 1))
            if certain or _stands_apart(mark, others, name):
                nulls |= values == mark
    if not nulls.any():
        return values
    warn(f"{where} has {nulls.sum()} values such as {values[nulls][0]:g}, taken as null though no header says so")
    return np.where(nulls, np.nan, values)


def _stands_apart(mark: float, others: Array, name: str) -> bool:
    if re.fullmatch(r"(.*_)?(x|y|offset)", name) and others.size < 2:
        return False
    if not others.size:
        return mark < 0
    if mark > 0:
        return bool(mark > 1.5 * np.abs(others).max())
    return bool(others[0] - mark > max(-mark / 2, 3 * np.diff(others).max(initial=0)))


def check_size(values: Array, unit: str, where: str, column: str = "", name: str = "") -> None:
    """Refuse velocities and densities that cannot be in SI: those of a grid `name`, or of a table's `column`."""
    if unit not in _PLAUSIBLE or not (known := values[np.isfinite(values)]).size:
        return
    if known.min() < 0:
        if not _POSITIVE.fullmatch((name or column).lower()):
            return
        warn(f"{where} has {np.sum(known < 0)} values below zero, such as {known.min():g}; mark them as null")
        if np.mean(known < 0) > 0.25:
            return
    if not known.max():
        return
    least, greatest, likely = _PLAUSIBLE[unit]
    span = f"{where} runs from {known.min():.4g} to {known.max():.4g}"
    key = f"units: {{{column}: {likely}}}" if column else f"unit: {likely}"
    if known.max() < least:
        raise InputError(f"{span}, which looks like {likely} where {unit} is expected; if so, give `{key}`")
    if np.median(known) > greatest:
        raise InputError(f"{span}, too much for {unit}; give its true unit with `{key.partition(':')[0]}`")
    if unit == "m/s" and np.mean(known > FASTEST_ROCK) > 0.1:
        warn(f"{span} m/s, faster than rocks of the crust; if it is in feet, give `{key.replace(likely, 'ft/s')}`")


def check_feet(values: Array, where: str, key: str) -> None:
    """Question velocities without a unit whose depths are in feet; `key` gives the unit as ft/s."""
    doubt = f"{where} has no unit, and the lengths beside it are feet; give `{key}`, or m/s likewise"
    if np.any(values > FASTEST_ROCK):
        raise InputError(doubt)
    warn(f"{doubt}. It is taken as m/s")


def evenly_spaced(times: Array) -> Array:
    """Return rising times as the even samples that they were before they were printed, if rounding explains them."""
    if times.size < 8:
        return times
    count = np.arange(times.size)
    step, first = np.polyfit(count, times, 1)
    if np.abs(np.diff(times) - step).max() <= 0.005 * step:
        return times
    digits = 10.0 ** -np.arange(13)[:, None]
    whole = np.abs(times / digits - np.rint(times / digits)) < 1e-6
    errors = np.minimum(0.6 * digits[whole.argmax(axis=0), 0], 0.2 * step)
    rate = max(round(1 / step), 1)
    for start, spacing in ((round(first * rate) / rate, 1 / rate), (first, step)):
        if np.all(np.abs(start + spacing * count - times) <= errors):
            return start + spacing * count
    return times
