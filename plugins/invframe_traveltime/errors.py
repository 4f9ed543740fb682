"""The standard errors of picks: as stated, or else from their scatter."""

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat

from invframe import Array, Context, DataPart, Field, GatherList, Gathers, Reference, register, warn
from invframe_traveltime.picks import Picks

# The standard deviation of Gaussian noise, over its median size.
MEDIAN_TO_DEVIATION = 1.4826
# With fewer rows of three picks than this, the scatter is taken as a share of the median time.
_FEWEST, _USUAL_SHARE = 10, 0.02
# Stated errors above this share of the times are suspect.
_SUSPECT = 0.25


def scatter(picks: Picks) -> float:
    """Estimate the picks' noise [s] from how far each lies off the line through its two neighbours in a gather."""
    first, middle, last = slice(None, -2), slice(1, -1), slice(2, None)

    def length(ends: Array) -> Array:
        return np.linalg.norm(ends, axis=1)

    before, after = (length(picks.receivers[each] - picks.receivers[middle]) for each in (first, last))
    span, rises = length(picks.receivers[last] - picks.receivers[first]), np.diff(picks.distances)
    in_row = (picks.gathers[first] == picks.gathers[last]) & (before + after < 1.2 * span)
    in_row &= (rises[1:] * rises[:-1] > 0) & (picks.distances[middle] > span)  # clear of the bend at the source
    if in_row.sum() < _FEWEST:
        return _USUAL_SHARE * float(np.median(picks.times))
    share = before[in_row] / (before + after)[in_row]
    gaps = picks.times[middle][in_row] - (1 - share) * picks.times[first][in_row] - share * picks.times[last][in_row]
    return MEDIAN_TO_DEVIATION * float(np.median(np.abs(gaps) / np.sqrt(1 + share**2 + (1 - share) ** 2)))


@register("pick_errors")
class PickErrors(DataPart):
    """The standard error of each pick, sqrt(e^2 + (relative time)^2), for a misfit's `error`.

    e is `absolute`; or else the pick's own `err`; or else the median of the others' or, if none has one, the scatter of
    the picks about their neighbours.
    """

    picks: Reference
    """The gathers of picks."""
    absolute: PositiveFloat | None = None
    """e for every pick, in place of what the file states or the scatter shows [s]."""
    relative: NonNegativeFloat = 0.005
    """The share of the time that stands for what no gridded model can fit."""

    def load(self, context: Context) -> Gathers:
        gathers, picks = context.gathers(self.picks), Picks.inverted(context, self.picks)
        stated = [
            each.space.headers["err"].values if "err" in each.space.headers else 0 * each.values for each in gathers
        ]
        known, typical = np.concatenate(stated), float(np.median(picks.times))
        usual = self.absolute or (np.median(known[known > 0]) if np.any(known > 0) else scatter(picks))
        if usual > _SUSPECT * typical:
            warn(
                f"the picks' errors, about {usual:.2g} s, are large beside their times, about {typical:.2g} s; "
                "if they are in ms or relative, give `absolute` in seconds"
            )
        usual = usual or self.relative * typical or _USUAL_SHARE * typical
        fields = []
        for gather, own in zip(gathers, stated, strict=True):
            errors = np.hypot(self.absolute or np.where(own > 0, own, usual), self.relative * gather.values)
            fields.append(Field(errors, gather.space))
        return GatherList(fields, gathers.axis)
