"""The logarithmic barrier that keeps a vector strictly within its bounds."""

import numpy as np

from invframe.core.fields import Array
from invframe.objective.layout import Layout

# A step goes at most this fraction of the way to a bound.
_FRACTION = 0.995
# A start on a bound moves inside by this fraction of its typical size, or of its interval.
_INSET = 0.01


class Barrier:
    """-sum ln(distance to each finite bound). Frozen variables have none."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.free = layout, layout.lower < layout.upper
        self.lower = np.where(self.free, layout.lower, -np.inf)
        self.upper = np.where(self.free, layout.upper, np.inf)
        self.count = int(np.isfinite(self.lower).sum() + np.isfinite(self.upper).sum())

    def inside(self, x: Array) -> Array:
        """Return `x` with the variables that lie on a bound moved off it."""
        inset = _INSET * np.minimum(self.layout.scale, self.upper - self.lower)
        return x + inset * (x <= self.lower) - inset * (x >= self.upper)

    def shorten(self, x: Array, trial: Array) -> Array:
        """Return `trial` with each variable stopped short of the bound that it approaches from `x`."""
        least = np.maximum(x + _FRACTION * (self.lower - x), np.nextafter(self.lower, np.inf))
        most = np.minimum(x + _FRACTION * (self.upper - x), np.nextafter(self.upper, -np.inf))
        return np.where(self.free, np.clip(trial, least, most), x)

    def change(self, x: Array, trial: Array) -> float:
        """Return its value at `trial` less that at `x`."""
        return -float(np.sum(np.log1p((trial - x) / (x - self.lower)) + np.log1p((x - trial) / (self.upper - x))))

    def gradient(self, x: Array) -> Array:
        """Return its gradient."""
        return 1 / (self.upper - x) - 1 / (x - self.lower)

    def curvature(self, x: Array, weight: float, gradient: Array) -> Array:
        """Return the diagonal Hessian of `weight` times the barrier, as multiplier over distance for each bound.

        The multiplier is weight / distance, or the objective's `gradient` if that presses harder on the bound;
        without this a step overshoots the bounds whenever the weight has just been lowered.
        """
        below, above = x - self.lower, self.upper - x
        return np.maximum(weight / below, gradient) / below + np.maximum(weight / above, -gradient) / above
