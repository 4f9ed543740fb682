"""Conjugate residuals on the normal equations."""

from typing import Any

import numpy as np

from invframe.core.fields import Array
from invframe.core.registry import register
from invframe.solvers.linear import LinearSolver, System


@register("conjugate_residuals")
class ConjugateResiduals(LinearSolver):
    """Conjugate residuals for linear least squares: the least normal residual that so many products can reach.

    That residual falls at every step, which makes `tolerance` dependable where this is an inner solver.
    """

    def prepare(self, residual: Array, descent: Array) -> dict[str, Any]:
        return {"descent": descent, "curvature": 0.0, "direction": 0.0, "image": 0.0, "normal": 0.0}

    def iterate(self, system: System, memory: dict[str, Any]) -> tuple[Array, Array, float, dict[str, Any]]:
        descent = memory["descent"]
        image = system.forward(descent)
        curvature = float(image @ image)
        share = curvature / memory["curvature"] if memory["curvature"] else 0.0
        fresh = {"direction": descent, "image": image, "normal": system.adjoint(image)}
        kept = {name: vector + share * memory[name] for name, vector in fresh.items()}
        length = curvature / (float(kept["normal"] @ kept["normal"]) or 1.0)
        descent = descent - length * kept["normal"]
        renewed = kept | {"descent": descent, "curvature": curvature}
        return length * kept["direction"], length * kept["image"], float(np.linalg.norm(descent)), renewed
