"""Conjugate gradients for least squares."""

from typing import Any

from invframe.core.fields import Array
from invframe.core.registry import register
from invframe.solvers.linear import LinearSolver, System


@register("cgls")
class CGLS(LinearSolver):
    """Conjugate gradients for linear least squares: the lowest objective that so many products can reach.

    The large-scale features come first, so stopping early, or at the noise level, acts as damping.
    """

    def prepare(self, residual: Array, descent: Array) -> dict[str, Any]:
        return {"direction": descent, "descent": descent}

    def iterate(self, system: System, memory: dict[str, Any]) -> tuple[Array, Array, float, dict[str, Any]]:
        direction, before = memory["direction"], memory["descent"]
        image = system.forward(direction)
        length = float(direction @ before) / (float(image @ image) or 1.0)
        descent = -system.adjoint(memory["residual"] + length * image)
        squares = float(descent @ descent)
        renewed = {"direction": descent + squares / float(before @ before) * direction, "descent": descent}
        return length * direction, length * image, squares**0.5, renewed
