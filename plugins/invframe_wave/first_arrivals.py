"""A velocity profile fitted to first-arrival times."""

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat

from invframe import Array, Axis, Context, DataPart, Field, InputError, Reference, Space, register

_LAYERS = 300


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
    """

    picks: Reference
    """A table with the columns source_x, receiver_x and time."""
    depths: list[PositiveFloat] | None = None
    """The depths of its points after the first, at 0; by default five that double down to a third of the spread [m]."""
    delay: float = 0.0
    """The time of a pick at zero offset [s]."""
    slowest: PositiveFloat = 100.0
    """The least velocity at the surface [m/s]."""
    smoothness: NonNegativeFloat = 0.01
    """The penalty on each jump in the logarithm of velocity, against the relative error of the times."""

    def load(self, context: Context) -> Field:
        from scipy.optimize import least_squares

        picks = context.field(self.picks)
        times = picks.space.header("time").values - self.delay
        offsets = np.abs(picks.space.header("receiver_x").values - picks.space.header("source_x").values)
        usable = (times > 0) & (offsets > 0)
        offsets, times = offsets[usable], times[usable]
        if np.unique(offsets).size < 3:
            raise InputError("it needs picks later than `delay` at three or more offsets")
        depths = np.append(
            0.0, np.unique(self.depths) if self.depths else offsets.max() / 3 / 2.0 ** np.arange(4, -1, -1)
        )
        distinct, which = np.unique(offsets, return_inverse=True)

        def residuals(jumps: Array) -> Array:
            modelled = first_arrival_times(distinct, depths, np.exp(np.cumsum(jumps)))[which]
            return np.append((modelled - times) / times.mean(), self.smoothness * np.sqrt(times.size) * jumps[1:])

        slowest, fastest = np.log(np.maximum(np.percentile(offsets / times, [2, 98]), 1.1 * self.slowest))
        start = np.append(slowest, np.full(depths.size - 1, (fastest - slowest + 0.3) / (depths.size - 1)))
        lower = np.append(np.log(self.slowest), np.zeros(depths.size - 1))
        fit = least_squares(residuals, start, bounds=(lower, np.inf), loss="soft_l1", f_scale=0.05, diff_step=1e-3)
        return Field(np.exp(np.cumsum(fit.x)), Space((Axis("z", depths, "m"),), "m/s"))
