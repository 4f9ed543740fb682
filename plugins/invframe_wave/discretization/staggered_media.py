"""The media of the first-order systems: fluids and solids of variable density.

Between the nodes, density is averaged arithmetically and rigidity harmonically (Moczo et al. 2002). So the
rigidity is zero beside any fluid node, and water slides on rock.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from invframe import Array, Arrays, InfeasibleError
from invframe_wave.codegen.scheme import Staggering
from invframe_wave.discretization.media import Medium, Slope, averaged
from invframe_wave.discretization.mesh import Mesh

# Beyond this ratio the far terms of a difference couple stiff cells to light ones, and the time step is unstable.
_DENSITY_CONTRAST = 20


@dataclass(frozen=True)
class Fluid(Medium):
    """An acoustic medium of variable density."""

    dimensions: int
    equation = "variable density"
    ports: ClassVar[tuple[str, ...]] = ("vp", "density")
    solid: ClassVar[bool] = False

    @property
    def staggering(self) -> Staggering:
        return Staggering(self.dimensions, solid=self.solid)

    def parameter_count(self, port: str) -> int:
        every = len(self.staggering.halves)
        return {"vp": 1, "vs": every - self.dimensions, "density": every}.get(port, 0)

    def check(self, model: Arrays) -> None:
        super().check(model)
        least, greatest = model["density"].min(), model["density"].max()
        if not least > greatest / _DENSITY_CONTRAST:
            raise InfeasibleError(
                f"density spans {least:g} to {greatest:g} kg/m3, but must be positive and vary less than "
                f"{_DENSITY_CONTRAST}-fold; bound it, and model air by `top: free` and `topography`"
            )

    def _bulk_speed(self, model: Arrays) -> Array:
        """Return the squared speed that, times density, is the first modulus."""
        return np.square(model["vp"])

    def coefficients(self, model: Arrays, mesh: Mesh, time_step: float) -> Iterator[Array]:
        scale = time_step / mesh.unit
        yield scale * model["density"] * self._bulk_speed(model)
        yield from (scale * each for each in self._rigidities(model))
        yield from (scale / averaged(model["density"], axis) for axis in self.staggering.axes)

    def _rigidities(self, model: Arrays) -> Iterator[Array]:
        yield from ()

    def slopes(self, port: str, model: Arrays, mesh: Mesh, time_step: float) -> Iterator[Slope]:
        if port == "vp":
            yield Slope(0, 2 * model["vp"] / self._bulk_speed(model))
        if port == "density":
            yield Slope(0, 1 / model["density"])
            for parameter, axis in enumerate(self.staggering.axes, self.parameter_count(port) - self.dimensions):
                yield Slope(parameter, 1.0, axis, -1 / averaged(model["density"], axis))


@dataclass(frozen=True)
class Solid(Fluid):
    """An isotropic elastic medium, which is a fluid where vs is zero."""

    equation = "elastic"
    ports = ("vp", "vs", "density")
    solid = True

    def check(self, model: Arrays) -> None:
        super().check(model)
        if not model["vs"].min() >= 0:
            raise InfeasibleError(
                f"vs must be positive, or 0 in water, but falls to {model['vs'].min():g} m/s; bound it"
            )
        if not (ratio := (model["vs"] / model["vp"]).max()) < 0.75**0.5:
            raise InfeasibleError(
                f"vp/vs falls to {1 / ratio:.3g}, but no solid has less than 1.155; bound them, or tie vp to vs"
            )

    def slowest(self, model: Arrays) -> Array:
        return np.where(model["vs"] > 0, model["vs"], model["vp"])

    def solid_nodes(self, model: Arrays) -> Array:
        return model["vs"] > 0

    def _bulk_speed(self, model: Arrays) -> Array:
        return np.square(model["vp"]) - (2 - 2 / self.dimensions) * np.square(model["vs"])

    def _compliance(self, model: Arrays) -> Array:
        """Return 1 / mu; in a fluid, a number so great that any harmonic mean with it is as good as zero."""
        return 1 / np.maximum(model["density"] * np.square(model["vs"]), 1e-12)

    def _rigidities(self, model: Arrays) -> Iterator[Array]:
        yield 2 * model["density"] * np.square(model["vs"])
        compliance = self._compliance(model)
        yield from (1 / averaged(compliance, stress.half) for stress in self.staggering.shear)

    def slopes(self, port: str, model: Arrays, mesh: Mesh, time_step: float) -> Iterator[Slope]:
        yield from super().slopes(port, model, mesh, time_step)
        if port == "vp":
            return
        vs = model["vs"]
        if port == "vs":
            yield Slope(0, (4 / self.dimensions - 4) * vs / self._bulk_speed(model))
        logarithmic = (1 / model["density"] if port == "density" else 2 / np.maximum(vs, 1e-6)) * (vs > 0)
        yield Slope(1, logarithmic)
        compliance = self._compliance(model)
        for parameter, stress in enumerate(self.staggering.shear, 2):
            yield Slope(parameter, logarithmic * compliance, stress.half, 1 / averaged(compliance, stress.half))
