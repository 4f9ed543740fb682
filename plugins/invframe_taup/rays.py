"""Plane P waves in a smooth, flat-layered background. Arrays have the axes (slowness, z)."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import AfterValidator

from invframe import Array, Context, InfeasibleError, InputError, Space


def _rising_sines(limits: tuple[float, float]) -> tuple[float, float]:
    if not 0 < limits[0] < limits[1] < 1:
        raise ValueError(f"give two rising values of p vp between 0 and 1, not {list(limits)}.")
    return limits


Critical = Annotated[tuple[float, float], AfterValidator(_rising_sines)]
"""The values of p vp at which a wave starts to fade and is gone."""

CRITICAL = (0.85, 0.95)


def fade(coordinate: Array, first: Array | float, length: float) -> tuple[Array, Array]:
    """Return a squared cosine that falls from 1 at `first` to 0 over `length`, and its slope."""
    angle = np.pi * np.clip((coordinate - first) / length, 0, 1)
    return (1 + np.cos(angle)) / 2, -np.pi / 2 / length * np.sin(angle) * (angle < np.pi)


def profile(context: Context, level: float | str, depths: Space, what: str, *, zero: bool = False) -> Array:
    """Return a number or a node at each depth. It must be positive, unless `zero` allows that too."""
    values = context.field(level).sampled_on(depths).values if isinstance(level, str) else np.full(depths.shape, level)
    if values.min() < 0 or (values.min() == 0 and not zero):
        raise InputError(f"`{what}` falls to {values.min():g}, but must be positive; check its file and column")
    return values


def depths_of(space: Space, name: str) -> Space:
    """Return the space of a profile, having checked that it is one."""
    if space.names != ("z",) or space.size < 2 or np.any(np.diff(space.axis("z").values) <= 0):
        raise InputError(f"'{name}' must have the one axis z, rising (a first column depth_m), not {space}")
    return space


@dataclass(frozen=True, eq=False)
class Rays:
    """The slownesses, the depths, and the depth `datum` of source and receivers."""

    slowness: Array
    depths: Array
    datum: float
    steepest: float
    """p vp is held at this value, so that nothing diverges where the wave has faded."""

    def __post_init__(self) -> None:
        if self.datum > self.depths[0]:
            raise InputError(f"the depths start at {self.depths[0]:g} m, above the datum; start at {self.datum:g} m")

    def sine(self, vp: Array) -> Array:
        """Return p vp, the sine of the angle from the vertical."""
        return np.abs(self.slowness)[:, None] * vp

    def cosine(self, vp: Array) -> Array:
        """Return c = sqrt(1 - p^2 vp^2); `vp` may be complex, for differentiation."""
        if vp.real.min() <= 0:
            raise InfeasibleError("vp must be positive; bound it")
        sine = self.sine(vp)
        return np.sqrt(1 - np.where(sine.real < self.steepest, sine, self.steepest) ** 2)

    def rates(self, vp: Array, quality: Array) -> tuple[Array, Array]:
        """Return the depth derivatives of the one-way time tau and of the attenuation alpha [s/m]."""
        cosine = self.cosine(vp)
        return cosine / vp, 1 / (quality * vp * cosine)

    @property
    def thickness(self) -> Array:
        """The weights of the trapezoid rule."""
        return np.convolve(np.diff(self.depths), [0.5, 0.5])

    def integrate(self, rate: Array) -> Array:
        """Return the integral from the datum down to each depth; above the first, its rate holds."""
        layers = np.diff(self.depths) * (rate[:, 1:] + rate[:, :-1]) / 2
        return np.cumsum(np.hstack([(self.depths[0] - self.datum) * rate[:, :1], layers]), axis=1)

    def integrate_adjoint(self, weights: Array) -> Array:
        """Return the transpose of `integrate`, a running sum from the bottom up."""
        below = np.cumsum(weights[:, ::-1], axis=1)[:, ::-1]
        halves, rate = np.diff(self.depths) * below[:, 1:] / 2, np.zeros(weights.shape)
        rate[:, 0] = (self.depths[0] - self.datum) * below[:, 0]
        rate[:, 1:] += halves
        rate[:, :-1] += halves
        return rate


def fastest_above(vp: Array) -> Array:
    """Return, for each depth, the position of the highest velocity at or above it."""
    return np.maximum.accumulate(np.where(vp >= np.maximum.accumulate(vp), np.arange(vp.size), 0))
