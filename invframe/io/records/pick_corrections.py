"""Mending a table of first-break picks."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat

from invframe.core.errors import InputError
from invframe.core.fields import Array, Axis, Field, Header, Space
from invframe.core.settings import Settings

# Positions that differ by less are the same [m].
_TOLERANCE = 0.006


class PickCorrections(Settings):
    """Corrections to picks. A shot goes by the x that the table gives it, since a pick file need not number it."""

    skip_shots: tuple[float, ...] = ()
    """The x of shots to leave out [m]."""
    skip_picks: tuple[tuple[float, float], ...] = ()
    """Picks to leave out, each as the x of its source and of its receiver [m]."""
    speeds: tuple[NonNegativeFloat, PositiveFloat] | None = None
    """The least and greatest distance over time of the picks to keep [m/s]."""
    source_x: tuple[tuple[float, float], ...] = ()
    """Misplaced shots, each as its x in the table and its true x [m]."""
    time_shift: tuple[tuple[float, float], ...] = ()
    """What to add to the picks of a shot, as [[35, 0.004]] if the trigger at x = 35 m came 4 ms late [s]."""
    delay: float = 0.0
    """What to add to all picks [s]."""

    def apply(self, table: Field) -> Field:
        """Return the mended table, whose values are its times."""
        if self == PickCorrections():
            return table
        columns = {name: header.values.copy() for name, header in table.space.headers.items()}
        if not {"source_x", "receiver_x", "time"} <= columns.keys():
            raise InputError("`mend` is for picks, with the columns source_x, receiver_x and time; remove it")
        sources, receivers = (table.space.header(name).values for name in ("source_x", "receiver_x"))
        kept = np.ones(sources.size, bool)
        for x in self.skip_shots:
            kept &= ~_rows("skip_shots", [sources], [x])
        for pair in self.skip_picks:
            kept &= ~_rows("skip_picks", [sources, receivers], pair)
        for x, true in self.source_x:
            rows = _rows("source_x", [sources], [x])
            columns["source_x"][rows] = true
            if {"source_z", "receiver_z"} <= columns.keys():
                places, firsts = np.unique(receivers, return_index=True)
                columns["source_z"][rows] += np.diff(np.interp([x, true], places, columns["receiver_z"][firsts]))
        for x, shift in self.time_shift:
            columns["time"][_rows("time_shift", [sources], [x])] += shift
        columns["time"] += self.delay
        if self.speeds:
            axes = [axis for axis in "xyz" if {f"source_{axis}", f"receiver_{axis}"} <= columns.keys()]
            distances = np.linalg.norm([columns[f"receiver_{a}"] - columns[f"source_{a}"] for a in axes], axis=0)
            kept &= (self.speeds[0] * columns["time"] <= distances) & (distances <= self.speeds[1] * columns["time"])
        kept &= columns["time"] >= 0
        if not kept.any():
            raise InputError("`mend` leaves no pick; its times are in seconds and its speeds in m/s")
        headers: dict[str, Header] = {
            name: replace(header, values=columns[name][kept]) for name, header in table.space.headers.items()
        }
        return Field(columns["time"][kept], Space((Axis("row", np.arange(kept.sum())),), "s", headers))


def _rows(key: str, columns: list[Array], place: Iterable[float]) -> Array:
    """Return which picks have this source x, and perhaps this receiver x."""
    rows = np.all([np.abs(column - x) < _TOLERANCE for column, x in zip(columns, place, strict=True)], axis=0)
    if not rows.any():
        where = " to ".join(f"{x:g}" for x in place)
        raise InputError(f"`mend.{key}` names x = {where} m, where the table has no pick; use the table's own x")
    return rows
