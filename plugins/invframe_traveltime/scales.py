"""Numbers measured on a line, for the keys of a recipe that must suit its size."""

from typing import Literal

import numpy as np

from invframe import Context, DataPart, Field, InputError, Reference, Space, register
from invframe_traveltime.picks import Picks
from invframe_traveltime.records import dominant_period
from invframe_traveltime.stations import spacing

# No rock near enough to the surface to give a first arrival is faster [m/s].
_FASTEST_ROCK = 9000.0
# The fastest rock under a line is at most this many times as fast as its picks are on average, at long offsets.
_HIDDEN_SPEED = 6.0


@register("line_scale")
class LineScale(DataPart):
    """One number measured on the shots that are inverted, for a key that takes a multiple, such as `0.5 * period`.

    spacing: the usual distance between neighbouring receivers [m]. slowest: the distance over the time that only 2% of
    the picks fall below [m/s]. fastest: a velocity that no rock under the line should reach [m/s]. period, frequency:
    those that dominate the first arrivals [s, Hz]. wavelength: the period times the median of distance over time [m].
    top_wavelength: the period times `slowest` [m]. near_field: two wavelengths, within which slower waves overlap the
    first arrival, or the median offset if that is less [m].
    """

    picks: Reference
    """The gathers of picks."""
    measure: Literal[
        "spacing", "slowest", "fastest", "period", "frequency", "wavelength", "top_wavelength", "near_field"
    ]
    """What to measure."""
    records: Reference | None = None
    """The shot records, for all measures from `period` on."""

    def load(self, context: Context) -> Field:
        value, unit = self._measured(context)
        return Field(np.array(value), Space((), unit))

    def _measured(self, context: Context) -> tuple[float, str]:
        if self.measure == "spacing":
            return float(f"{spacing(context.gathers(self.picks)):.2g}"), "m"
        picks = Picks.inverted(context, self.picks)
        slow, usual, fast = np.percentile(picks.distances / picks.times, [2, 50, 90])
        if self.measure == "slowest":
            return slow, "m/s"
        if self.measure == "fastest":
            return max(min(_HIDDEN_SPEED * fast, _FASTEST_ROCK), 1.2 * fast), "m/s"
        if not (records := self.records):
            raise InputError(f"the {self.measure} is measured on the shot records; give `records`")
        period = context.once((LineScale, records, self.picks), lambda: dominant_period(context, records, self.picks))
        return {
            "period": (period, "s"),
            "frequency": (1 / period, "Hz"),
            "wavelength": (usual * period, "m"),
            "top_wavelength": (slow * period, "m"),
            "near_field": (min(2 * usual * period, float(np.median(picks.distances))), "m"),
        }[self.measure]
