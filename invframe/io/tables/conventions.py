"""Bringing the columns of a table to our names, units and signs."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from invframe.core.errors import InputError, warn
from invframe.core.fields import Array
from invframe.io.columns import Column, find_column
from invframe.io.quantities import FASTEST_ROCK, check_feet, check_size, without_nulls
from invframe.io.tables.meaning import DEPTHS, are_picks, is_horizon
from invframe.io.units import LONGEST_RECORD, find_unit, in_si, is_feet, table_name

_SLOWEST_ARRIVAL = 20.0  # m/s
_COARSEST_WAVELET = 0.1  # s


def conventional(stored: list[Column], units: Mapping[str, str], path: Path, log: bool = False) -> dict[str, Column]:
    """Return the columns by name, in SI and without nulls. `units` replaces the units that the file states."""
    names = [each.name for each in stored]
    meant = [table_name(name) for name in names]
    names = [new if new == old or meant.count(new) == 1 else old for old, new in zip(names, meant, strict=True)]
    names = _numbered_picks(names, path)
    if twice := [name for place, name in enumerate(names) if name in names[:place]]:
        raise InputError(f"{path} has two columns that mean '{twice[0]}'; rename one, or give `names`")
    named = {name: replace(each, name=name, title=each.title or name) for name, each in zip(names, stored, strict=True)}
    stated = {find_column(name, named, path): unit for name, unit in units.items()}
    given = {name: stated.get(name, each.unit) for name, each in named.items()}
    columns = {}
    for name, column in named.items():
        where = f"column '{name}' of {path}"
        values = without_nulls(column.values, name, where, log=log and name not in (*DEPTHS, "dept"))
        values, unit = in_si(values, given[name], name, where)
        check_size(values, unit, where, name)
        if unit == "m/s" and not given[name] and any(map(is_feet, given.values())):
            check_feet(values, where, f"units: {{{name}: ft/s}}")
        columns[name] = replace(column, values=values, unit=unit)
    _settle_signs(columns)
    for name in ("time", "owt"):
        if name in columns:
            _settle_times(columns, name, given[name], name in stated, path)
    if are_picks(columns) and "err" in columns:
        columns["err"] = _pick_errors(columns, given["time"], path)
    return columns


def _numbered_picks(names: list[str], path: Path) -> list[str]:
    """Return the names with shot and channel for the other words that number the ends of a pick."""
    ends = {"source": "shot", **dict.fromkeys(("trace", "receiver", "geophone", "rec"), "channel")}
    renamed = [ends.get(name, name) for name in names]
    if are_picks(names) or not are_picks(renamed) or len(set(renamed)) < len(set(names)):
        return names
    changes = " and ".join(f"{old} as its {new}" for old, new in zip(names, renamed, strict=True) if old != new)
    warn(f"each pick of {path} is taken to have {changes}; title positions source_x and receiver_x")
    return renamed


def _settle_signs(columns: dict[str, Column]) -> None:
    """Make depths below sea level, and the times of wells and horizons, grow downward: many programs negate them."""
    downward = ["tvdss"] + ["time", "owt"] * (is_horizon(columns) or bool(set(DEPTHS) & set(columns)))
    for name in set(downward) & set(columns) - ({"time"} if are_picks(columns) else set()):
        known = columns[name].values[np.isfinite(columns[name].values)]
        if known.size and -known.min() > known.max() and (name == "tvdss" or known.max() <= 0):
            columns[name] = replace(columns[name], values=0.0 - columns[name].values)


def _settle_times(columns: dict[str, Column], name: str, unit: str, stated: bool, path: Path) -> None:
    """Take times without a unit as milliseconds if only that fits a well or horizon; else refuse what is no second."""
    times = columns[name].values
    if not (reason := _sign_of_milliseconds(columns, times, stated)):
        return
    depths = next((columns[each].values for each in DEPTHS if each in columns), times * np.nan)
    usable = (times > 1e-12) & (depths > 0)
    speed = np.median(2000 * depths[usable] / times[usable]) if usable.any() else 0
    if not unit and (is_horizon(columns) or (500 < speed < 2 * FASTEST_ROCK and not are_picks(columns))):
        warn(f"the times in {path} are taken as milliseconds, since {reason}; `units: {{{name}: ms}}` confirms this")
        columns[name] = replace(columns[name], values=times * 1e-3)
        return
    raise InputError(
        f"the times in {path} look like milliseconds where seconds are expected: {reason}. "
        f"Say which with `units: {{{name}: ms}}` or `units: {{{name}: s}}`"
    )


def _sign_of_milliseconds(columns: Mapping[str, Column], times: Array, stated: bool) -> str:
    """Return why the times cannot be seconds, or nothing. Only arrivals too slow for any earth overrule the user."""
    if "source_x" in columns and "receiver_x" in columns:
        gaps = [
            columns[f"receiver_{axis}"].values - columns[f"source_{axis}"].values
            for axis in ("x", "y", "z", "elevation", "depth")
            if f"receiver_{axis}" in columns and f"source_{axis}" in columns
        ]
        distances = np.linalg.norm(gaps, axis=0)
        usable = (times > 1e-12) & (distances > 0)
        speed = np.median(distances[usable] / times[usable]) if usable.any() else np.inf
        degrees = usable.any() and distances[usable].max() < 0.1 and "source_y" in columns
        return f"the arrivals would travel at {speed:.2g} m/s" if speed < _SLOWEST_ARRIVAL and not degrees else ""
    times = times[np.isfinite(times)]
    if stated or times.size < 2:
        return ""
    if np.abs(times).max() > LONGEST_RECORD:
        return f"they reach {np.abs(times).max():g}"
    step = np.abs(np.diff(times)).min()
    sampled = any(re.fullmatch(r"amp(litude)?|wavelet", name) for name in columns)
    return f"the samples are {step:g} apart" if sampled and step >= _COARSEST_WAVELET else ""


def _pick_errors(columns: Mapping[str, Column], time_unit: str, path: Path) -> Column:
    """Return the errors in seconds. Without a unit they have that of the times, if they are too large for seconds."""
    errors, times = columns["err"], columns["time"].values
    known = np.isfinite(errors.values + times)
    factor = (find_unit(time_unit) or (1.0, ""))[0]
    if (
        not errors.unit
        and factor != 1
        and known.any()
        and np.median(errors.values[known]) > np.median(times[known]) / 2
    ):
        warn(f"the errors in {path} are taken to be in {time_unit} like its times; `units: {{err: ...}}` says which")
        return replace(errors, values=errors.values * factor, unit="s")
    return replace(errors, unit=errors.unit or "s")
