"""The longest time step at which a scheme is stable."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from invframe import Array
from invframe_wave.codegen.scheme import CENTRED, STAGGERED, STENCILS
from invframe_wave.discretization.free_surface import Closure

SURFACE_ROWS = 8
"""The rows in which the one-sided differences of a free surface hold their fastest mode."""


@dataclass(frozen=True)
class Stability:
    """Bounds on the squared wavenumber that the differences can make of any field [1/m^2]."""

    horizontal: float
    vertical: float
    surface: float
    """Like `vertical`, within `SURFACE_ROWS` of the top."""

    @classmethod
    def second_order(cls, steps: dict[str, float], order: int) -> Stability:
        """Return the bounds for centred second differences."""
        peak = 2 * sum(map(abs, STENCILS[order])) + STENCILS[order][0]
        *across, down = (peak / step**2 for step in steps.values())
        return cls(sum(across), down, down)

    @classmethod
    def staggered(
        cls, steps: dict[str, float], order: int, closure: Closure | None, slopes: dict[str, Array]
    ) -> Stability:
        """Return the bounds for staggered first differences, under ground with `slopes`."""
        peak, centred = (2 * sum(map(abs, weights[order])) for weights in (STAGGERED, CENTRED))
        shears = {name: centred * np.abs(slope).max() / steps["z"] for name, slope in slopes.items()}
        *across, down = (float(peak / step + shears.get(name, 0)) ** 2 for name, step in steps.items())
        return cls(sum(across), down, down * (closure.stiffening if closure else 1) ** 2)

    def step(self, horizontal: Array | float, vertical: Array | float, *, at_surface: Array | bool = False) -> Array:
        """Return the longest stable time step for the greatest speeds [s]."""
        down = np.where(at_surface, self.surface, self.vertical)
        return 2 / np.sqrt(self.horizontal * np.square(horizontal) + down * np.square(vertical))
