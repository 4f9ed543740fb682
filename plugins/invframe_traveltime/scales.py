"""Numbers measured on a line, for the keys of a recipe that must suit its size."""

from typing import Literal

import numpy as np
from pydantic import PositiveFloat

from invframe import Context, DataPart, Field, Reference, Space, register
from invframe_traveltime.picks import Picks
from invframe_traveltime.stations import spacing, spread

# No rock near enough to the surface to give a first arrival is faster [m/s].
_FASTEST_ROCK = 9000.0
# The fastest rock under a line is at most this many times as fast as its picks are on average, at long offsets.
_HIDDEN_SPEED = 6.0


@register("line_scale")
class LineScale(DataPart):
    """One number measured on the picks that are inverted, for any key that takes a number or a node.

    spacing: the usual distance between neighbouring receivers [m]. spread: the longest offset [m].
    slowest: the distance over the time that only 2% of the picks fall below [m/s]. fastest: a velocity that no rock
    under the line should reach [m/s]. time: the median pick [s].
    """

    picks: Reference
    """The gathers of picks."""
    measure: Literal["spacing", "spread", "slowest", "fastest", "time"]
    """What to measure."""
    times: PositiveFloat = 1.0
    """A factor for it."""

    def load(self, context: Context) -> Field:
        value, unit = self._measured(context)
        return Field(np.array(self.times * value), Space((), unit))

    def _measured(self, context: Context) -> tuple[float, str]:
        if self.measure in ("spacing", "spread"):
            return (spacing if self.measure == "spacing" else spread)(context.gathers(self.picks)), "m"
        picks = Picks.inverted(context, self.picks)
        if self.measure == "time":
            return float(np.median(picks.times)), "s"
        slow, fast = np.percentile(picks.distances / picks.times, [2, 90])
        return slow if self.measure == "slowest" else max(min(_HIDDEN_SPEED * fast, _FASTEST_ROCK), 1.2 * fast), "m/s"
