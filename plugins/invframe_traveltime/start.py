"""A velocity profile fitted to first-arrival times."""

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat

from invframe import Array, Axis, Context, DataPart, Field, InputError, Multiple, Reference, Space, register
from invframe_traveltime.picks import Picks
from invframe_traveltime.stations import buried

_LAYERS, _OFFSETS = 300, 200
# Picks along the surface are too few to fit if they are less than this share of all.
_FEW = 0.1


def first_arrival_times(offsets: Array, depths: Array, velocities: Array) -> Array:
    """Return the times [s] between surface points over a velocity that rises with depth, linear between `depths`.

    The earth is cut into thin layers, and the earliest head wave is taken: t = min_p (p x + tau(p)).
    """
    tops = depths[-1] * np.linspace(0, 1, _LAYERS + 1) ** 2
    slowness = 1 / np.interp(np.append((tops[1:] + tops[:-1]) / 2, tops[-1]), depths, velocities)
    vertical = np.sqrt(np.maximum(slowness[None, :-1] ** 2 - slowness[:, None] ** 2, 0))
    return np.min(np.outer(offsets, slowness) + 2 * vertical @ np.diff(tops), axis=1)


@register("fitted_profile")
class FittedProfile(DataPart):
    """The velocity against depth below the ground that best explains first-break picks; it never falls with depth.

    The fit is robust to stray picks, and takes the ground as flat. `profile` lays the result over a grid.
    Picks in boreholes are passed over; where there are hardly any others, the profile is their median velocity.
    """

    picks: Reference
    """Gathers of picks, of which those left out are not used; or a table with source_x, receiver_x and time."""
    depths: list[PositiveFloat] | None = None
    """The depths of its points after the first, at 0; by default five that double down to a third of the spread [m]."""
    delay: float = 0.0
    """The time of a pick at zero offset [s]."""
    slowest: PositiveFloat | Multiple = 100.0
    """The least velocity at the surface [m/s]."""
    fastest: PositiveFloat | Multiple | None = None
    """The greatest velocity [m/s]."""
    smoothness: NonNegativeFloat = 0.01
    """The penalty on each jump in the logarithm of velocity, against the relative error of the times."""

    def load(self, context: Context) -> Field:
        picks, slowest = Picks.inverted(context, self.picks), context.number(self.slowest)
        times, offsets = picks.times - self.delay, picks.distances
        usable = times > 0
        if np.unique(offsets[usable]).size < 3:
            raise InputError("it needs picks later than `delay` at three or more offsets")
        surface = usable & ~buried(np.concatenate([picks.sources, picks.receivers])).reshape(2, -1).any(axis=0)
        if np.unique(offsets[surface]).size < 3 or surface.mean() < _FEW:
            depths, velocities = np.zeros(1), np.median(offsets[usable] / times[usable], keepdims=True)
        else:
            depths, velocities = self._fit(offsets[surface], times[surface], slowest)
        velocities = np.clip(velocities, slowest, context.number(self.fastest) if self.fastest else None)
        return Field(velocities, Space((Axis("z", depths, "m"),), "m/s"))

    def _fit(self, offsets: Array, times: Array, least: float) -> tuple[Array, Array]:
        """Return the depths of the profile's points, and the velocities there."""
        from scipy.optimize import least_squares

        depths = np.append(
            0.0, np.unique(self.depths) if self.depths else offsets.max() / 3 / 2.0 ** np.arange(4, -1, -1)
        )
        knots = np.unique(np.quantile(offsets, np.linspace(0, 1, _OFFSETS)))

        def residuals(jumps: Array) -> Array:
            modelled = np.interp(offsets, knots, first_arrival_times(knots, depths, np.exp(np.cumsum(jumps))))
            return np.append((modelled - times) / times.mean(), self.smoothness * np.sqrt(times.size) * jumps[1:])

        slowest, fastest = np.log(np.maximum(np.percentile(offsets / times, [2, 98]), 1.1 * least))
        start = np.append(slowest, np.full(depths.size - 1, (fastest - slowest + 0.3) / (depths.size - 1)))
        lower = np.append(np.log(least), np.zeros(depths.size - 1))
        fit = least_squares(residuals, start, bounds=(lower, np.inf), loss="soft_l1", f_scale=0.05, diff_step=1e-3)
        return depths, np.exp(np.cumsum(fit.x))
