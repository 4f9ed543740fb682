"""From the user's parameters to the coefficients of each equation, and the chain rule between them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from invframe import Array, Arrays, InfeasibleError
from invframe_wave.codegen.scheme import Staggering
from invframe_wave.discretization.mesh import Mesh

Ranges = Mapping[str, tuple[Array, Array]]
"""The least and greatest value of each input, overall or at each depth."""


def averaged(values: Array, axes: str, *, adjoint: bool = False) -> Array:
    """Return a model (x, y, z) half a cell further along each of `axes`, as the mean of two nodes; the last stays."""
    for name in axes:
        half = values.swapaxes(0, "xyz".index(name)) / 2
        mean = half.copy(order="K")
        if adjoint:
            mean[1:] += half[:-1]
        else:
            mean[:-1] += half[1:]
        mean[-1] += half[-1]
        values = mean.swapaxes(0, "xyz".index(name))
    return values


class Slope(NamedTuple):
    """The derivative of one of the equation's parameters by an input: outer x averaged(inner x change, axes)."""

    parameter: int
    inner: Array | float
    axes: str = ""
    outer: Array | None = None

    def push(self, change: Array) -> Array:
        """Return the change of the parameter."""
        return self.inner * change if self.outer is None else self.outer * averaged(self.inner * change, self.axes)

    def pull(self, image: Array) -> Array:
        """Return the adjoint of `push`."""
        return self.inner * (image if self.outer is None else averaged(self.outer * image, self.axes, adjoint=True))


@dataclass(frozen=True)
class Medium:
    """A constant-density acoustic medium. Models have the axes (x, y, z) and cover the mesh's window."""

    equation: ClassVar[str] = "acoustic"
    ports: ClassVar[tuple[str, ...]] = ("vp",)

    @property
    def staggering(self) -> Staggering | None:
        """The grid, if the equation is a first-order system."""
        return None

    def parameter_count(self, port: str) -> int:
        """Return how many of the equation's parameters, from its first, the derivative by an input needs."""
        return self.ports.index(port) + 1 if port in self.ports else 0

    def slowest(self, model: Arrays) -> Array:
        """Return the speed of the slowest wave at each node."""
        return model["vp"]

    def solid_nodes(self, model: Arrays) -> Array:
        """Tell of each node whether it bears shear."""
        return np.zeros(model["vp"].shape, bool)

    def expected(self, port: str, least: float, greatest: float) -> tuple[float, float]:
        """Return the range to allow for an input that has no bounds, given that of its start."""
        return least / 2, 1.25 * greatest

    def check(self, model: Arrays) -> None:
        """Refuse values for which the equation does not hold."""
        if not model["vp"].min() > 0:
            raise InfeasibleError(f"vp must be positive, but falls to {model['vp'].min():g} m/s; bound it")

    def speeds(self, ranges: Ranges) -> tuple[Array, Array]:
        """Return the greatest horizontal and vertical speed of any wave."""
        return ranges["vp"][1], ranges["vp"][1]

    def coefficients(self, model: Arrays, mesh: Mesh, time_step: float) -> Iterable[Array]:
        """Return the arrays that the kernel reads."""
        courant = model["vp"] * (time_step / mesh.unit)
        return [np.square(courant, out=courant)]

    def constant(self, time_step: float) -> float:
        """Return the scalar that the kernel reads."""
        return 0.0

    def slopes(self, port: str, model: Arrays, mesh: Mesh, time_step: float) -> Iterable[Slope]:
        """Return the derivatives of the parameters with respect to an input."""
        return [Slope(0, 2 / model["vp"])]


@dataclass(frozen=True)
class Viscous(Medium):
    """One standard linear solid, whose Q is least and whose phase velocity is vp at `frequency` [Hz].

    Its modulus vR^2 (1 + i w te) / (1 + i w ts) is stepped by the trapezoidal rule. With
    w0 ts = 1 / (w0 te) = sqrt(1 + 1 / Q^2) - 1 / Q, written r: vR^2 = vp^2 r (1 + r)^2 / (2 + 2 r^2).
    """

    frequency: float
    equation = "viscoacoustic"
    ports = ("vp", "q")

    def expected(self, port: str, least: float, greatest: float) -> tuple[float, float]:
        return super().expected(port, least, greatest) if port == "vp" else (min(least / 2, 10), greatest)

    def check(self, model: Arrays) -> None:
        super().check(model)
        if not model["q"].min() > 0:
            raise InfeasibleError(f"q must be positive, but falls to {model['q'].min():g}; bound it")

    def speeds(self, ranges: Ranges) -> tuple[Array, Array]:
        relaxation = _relaxation(ranges["q"][0])
        unrelaxed = ranges["vp"][1] * (1 + relaxation) / np.sqrt(2 * relaxation * (1 + relaxation**2))
        return unrelaxed, unrelaxed

    def constant(self, time_step: float) -> float:
        return math.pi * self.frequency * time_step

    def coefficients(self, model: Arrays, mesh: Mesh, time_step: float) -> Iterable[Array]:
        relaxation, half = _relaxation(model["q"]), self.constant(time_step)
        stress, strain = relaxation + half, 1 + half * relaxation
        (scale,) = super().coefficients(model, mesh, time_step)
        scale *= (0.5 + relaxation / (1 + relaxation**2)) * strain / stress
        fading = 2 * half / stress
        return [scale, fading, fading * 2 * relaxation / (model["q"] * strain)]

    def slopes(self, port: str, model: Arrays, mesh: Mesh, time_step: float) -> Iterable[Slope]:
        if port == "vp":
            return super().slopes(port, model, mesh, time_step)
        relaxation, half = _relaxation(model["q"]), self.constant(time_step)
        norm = 1 + relaxation**2
        slope = 2 * (relaxation / model["q"]) ** 2 / norm
        scale = 2 / (1 + relaxation) - 2 * relaxation / norm + half / (1 + half * relaxation) - 1 / (relaxation + half)
        return [Slope(0, scale * slope), Slope(1, slope / (2 * half))]


def _relaxation(quality: Array) -> Array:
    loss = 1 / quality
    return 1 / (np.sqrt(1 + loss**2) + loss)


@dataclass(frozen=True)
class Anisotropic(Medium):
    """A pseudo-acoustic VTI medium, made elliptic around the `source` so that it sends out no shear wave."""

    source: tuple[float, ...]
    """Its place in nodes of the model."""
    radius: int
    """The cells within which epsilon is tapered to delta; 0 for no taper."""
    equation = "vti"
    ports = ("vp", "epsilon", "delta")

    def expected(self, port: str, least: float, greatest: float) -> tuple[float, float]:
        return super().expected(port, least, greatest) if port == "vp" else (least - 0.15, greatest + 0.15)

    def check(self, model: Arrays) -> None:
        super().check(model)
        if not model["delta"].min() > -0.5:
            raise InfeasibleError(f"delta must exceed -0.5, but falls to {model['delta'].min():g}; bound it")
        if not (gap := (model["epsilon"] - model["delta"]).min()) > -1e-6:
            raise InfeasibleError(
                f"epsilon is up to {-gap:.3g} less than delta, which is unstable; "
                "raise it, and give an unknown epsilon the bound `lower: delta`"
            )

    def speeds(self, ranges: Ranges) -> tuple[Array, Array]:
        return ranges["vp"][1] * np.sqrt(np.maximum(1 + 2 * ranges["epsilon"][1], 0)), ranges["vp"][1]

    def _tapered(self, values: Array, mesh: Mesh) -> Array:
        """Scale `values` in place, from nothing within 0.4 of the radius to whole at the radius."""
        if self.radius:
            places = [place - window.start for place, window in zip(self.source, mesh.window, strict=True)]
            box = tuple(slice(max(int(place) - self.radius, 0), int(place) + self.radius + 2) for place in places)
            offsets = [np.arange(size)[part] - at for size, part, at in zip(values.shape, box, places, strict=True)]
            distance = np.sqrt(sum(offset**2 for offset in np.ix_(*offsets))) / self.radius
            values[box] *= np.sin(np.pi / 2 * np.clip((distance - 0.4) / 0.6, 0, 1)) ** 2
        return values

    def coefficients(self, model: Arrays, mesh: Mesh, time_step: float) -> Iterable[Array]:
        gap = self._tapered(2 * np.maximum(model["epsilon"] - model["delta"], 0), mesh)
        return [*super().coefficients(model, mesh, time_step), gap, np.sqrt(1 + 2 * model["delta"])]

    def slopes(self, port: str, model: Arrays, mesh: Mesh, time_step: float) -> Iterable[Slope]:
        if port == "vp":
            return super().slopes(port, model, mesh, time_step)
        slope = self._tapered(np.full_like(model[port], 2), mesh)
        if port == "epsilon":
            return [Slope(1, slope)]
        return [Slope(1, -slope), Slope(2, 1 / np.sqrt(1 + 2 * model["delta"]))]
