"""LSQR (Paige and Saunders, 1982)."""

import math
from typing import Any

import numpy as np

from invframe.core.fields import Array
from invframe.core.registry import register
from invframe.solvers.linear import LinearSolver, System


@register("lsqr")
class LSQR(LinearSolver):
    """LSQR for linear least squares: the steps of CGLS, found by bidiagonalisation, which suits ill conditioning."""

    def prepare(self, residual: Array, descent: Array) -> dict[str, Any]:
        left, beta = _unit(-residual)
        right, alpha = _unit(descent / beta)
        vectors = {"left": left, "right": right, "direction": 0.0, "image": 0.0}
        return vectors | {"alpha": alpha, "diagonal": alpha, "remainder": beta, "share": 0.0}

    def iterate(self, system: System, memory: dict[str, Any]) -> tuple[Array, Array, float, dict[str, Any]]:
        pushed = system.forward(memory["right"])
        direction = memory["right"] - memory["share"] * memory["direction"]
        image = pushed - memory["share"] * memory["image"]
        left, beta = _unit(pushed - memory["alpha"] * memory["left"])
        right, alpha = _unit(system.adjoint(left) - beta * memory["right"])
        pivot = math.hypot(memory["diagonal"], beta)
        cosine, sine = memory["diagonal"] / pivot, beta / pivot
        length, remainder = cosine * memory["remainder"] / pivot, sine * memory["remainder"]
        renewed = {"left": left, "right": right, "direction": direction, "image": image, "alpha": alpha}
        renewed |= {"diagonal": -cosine * alpha, "remainder": remainder, "share": sine * alpha / pivot}
        return length * direction, length * image, remainder * alpha * abs(cosine), renewed


def _unit(vector: Array) -> tuple[Array, float]:
    length = float(np.linalg.norm(vector))
    return vector / (length or 1.0), length
