"""Norms: the penalty that a term puts on a node."""

from abc import abstractmethod
from typing import ClassVar, Self

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat

from invframe.core.fields import Array, Space
from invframe.core.registry import Part, register


class Norm(Part):
    """A penalty on residuals r whose gradient is `weights(r) * r`, as iteratively reweighted least squares needs.

    r has the shape of `space`: that of one gather, or of the whole node if it has no gathers. The weights are not
    negative, and broadcast against r. For sum |r|^p / p they are |r|^(p - 2).
    """

    kind = "norm"
    default_use = "l2"
    quadratic: ClassVar[bool] = False
    """Whether it is sum r^2 / 2."""
    separable: ClassVar[bool] = True
    """Whether it is a sum over single residuals, not over groups of them."""

    @abstractmethod
    def value(self, residual: Array, space: Space) -> float:
        """Return the penalty."""

    @abstractmethod
    def weights(self, residual: Array, space: Space) -> Array | float:
        """Return the weights of the quadratic that touches the penalty at `residual`."""

    def gradient(self, residual: Array, space: Space) -> Array:
        """Return the derivative of `value`."""
        return self.weights(residual, space) * residual

    @property
    def smooth(self) -> bool:
        """Whether the gradient exists everywhere."""
        return True

    def proximal(self, residual: Array, step: float, space: Space) -> Array | None:
        """Return the s that minimises step value(s) + |s - residual|^2 / 2, or None if that has no closed form."""
        return None

    def calibrated(self, magnitude: float) -> Self:
        """Return this norm for residuals that are typically of this size."""
        return self


@register("l2")
class L2(Norm):
    """Least squares: sum r^2 / 2."""

    quadratic = True

    def value(self, residual: Array, space: Space) -> float:
        return float(np.sum(residual * residual)) / 2

    def weights(self, residual: Array, space: Space) -> float:
        return 1.0


class RobustNorm(Norm):
    """A norm that is quadratic only below the knee k = threshold x magnitude."""

    threshold: PositiveFloat = 0.1
    """The knee, as a fraction of `magnitude`."""
    magnitude: PositiveFloat | None = None
    """The typical size of the node, in its unit; by default the rms of the observed data, or of a first step."""

    @property
    def knee(self) -> float:
        return self.threshold * (self.magnitude or 1.0)

    def calibrated(self, magnitude: float) -> Self:
        return self if self.magnitude or not magnitude else self.model_copy(update={"magnitude": magnitude})


@register("l1")
class L1(RobustNorm):
    """Sparsity: sum (sqrt(r^2 + k^2) - k), which is sum |r| rounded off below the knee k."""

    threshold: NonNegativeFloat = 0.01
    """The knee, as a fraction of `magnitude`. Zero gives the exact norm, which only some solvers honour."""

    @property
    def smooth(self) -> bool:
        return self.threshold > 0

    def squares(self, residual: Array, space: Space) -> Array:
        """Return the squared size of each group of residuals that shrinks together."""
        return residual**2

    def value(self, residual: Array, space: Space) -> float:
        return float(np.sum(np.sqrt(self.squares(residual, space) + self.knee**2) - self.knee))

    def weights(self, residual: Array, space: Space) -> Array:
        sizes = np.sqrt(self.squares(residual, space) + self.knee**2)
        return np.divide(1.0, sizes, out=np.zeros_like(sizes), where=sizes > 0)

    def proximal(self, residual: Array, step: float, space: Space) -> Array | None:
        if self.smooth:
            return None
        sizes = np.sqrt(self.squares(residual, space))
        return np.maximum(sizes - step, 0) / np.where(sizes > 0, sizes, 1) * residual


@register("l21")
class L21(L1):
    """Group sparsity: the l1 norm of vector lengths. Of a gradient, it is isotropic total variation."""

    separable = False

    axis: str | None = None
    """The axis that holds each vector's components; by default the first."""

    def squares(self, residual: Array, space: Space) -> Array:
        return np.sum(residual**2, axis=space.index(self.axis) if self.axis else 0, keepdims=True)


@register("huber")
class Huber(RobustNorm):
    """Huber's norm: r^2 / 2 up to the knee k, and k |r| - k^2 / 2 beyond it."""

    def value(self, residual: Array, space: Space) -> float:
        sizes = np.abs(residual)
        clipped = np.minimum(sizes, self.knee)
        return float(np.sum(clipped * (sizes - clipped / 2)))

    def weights(self, residual: Array, space: Space) -> Array:
        return self.knee / np.maximum(np.abs(residual), self.knee)


@register("student_t")
class StudentT(RobustNorm):
    """Student's t, which all but ignores outliers: sum (n k^2 / 2) ln(1 + r^2 / (n k^2)) for the knee k."""

    degrees_of_freedom: PositiveFloat = 3.0
    """n; the fewer, the heavier the tails."""

    def value(self, residual: Array, space: Space) -> float:
        width = self.degrees_of_freedom * self.knee**2
        return float(width / 2 * np.sum(np.log1p(residual**2 / width)))

    def weights(self, residual: Array, space: Space) -> Array:
        return 1 / (1 + residual**2 / (self.degrees_of_freedom * self.knee**2))
