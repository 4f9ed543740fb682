"""Conjugate residuals on the normal equations."""

from typing import Any

import numpy as np

from invframe.core.fields import Array
from invframe.core.registry import register
from invframe.solvers.linear import KrylovStep, LinearSolver, System


@register("conjugate_residuals")
class ConjugateResiduals(LinearSolver):
    """Conjugate residuals for linear least squares: the least normal residual that so many products can reach.

    That residual falls at every step, which makes `tolerance` dependable where this is an inner solver.

    With the weighted residuals r [data] and A = J F, their Jacobian times the preconditioner, step k minimises |A'(A u
    + r)| over the span in which CGLS minimises |A u + r|. See Saad (2003), chapter 6, doi:10.1137/1.9780898718003.
    """

    def prepare(self, system: System, residual: Array, descent: Array) -> dict[str, Any]:
        return {"descent": descent, "curvature": 0.0, "direction": 0.0, "image": 0.0, "normal": 0.0}

    def iterate(self, system: System, method: dict[str, Any]) -> KrylovStep:
        descent = method["descent"]
        image = system.operator.matvec(descent)
        curvature = float(image @ image)
        share = curvature / method["curvature"] if method["curvature"] else 0.0
        fresh = {"direction": descent, "image": image, "normal": system.operator.rmatvec(image)}
        kept = {name: vector + share * method[name] for name, vector in fresh.items()}
        length = curvature / (float(kept["normal"] @ kept["normal"]) or 1.0)
        descent = descent - length * kept["normal"]
        renewed = kept | {"descent": descent, "curvature": curvature}
        return KrylovStep(length * kept["direction"], length * kept["image"], float(np.linalg.norm(descent)), renewed)
