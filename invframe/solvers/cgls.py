"""Conjugate gradients for least squares."""

from typing import Any

import numpy as np
from pylops.optimization import cls_basic

from invframe.core.fields import Array
from invframe.core.registry import register
from invframe.solvers.krylov import restored, saved
from invframe.solvers.linear import KrylovStep, LinearSolver, System


@register("cgls")
class CGLS(LinearSolver):
    """Conjugate gradients for linear least squares: the lowest objective that so many products can reach.

    The large-scale features come first, so stopping early, or at the noise level, acts as damping.

    It minimises |A u + r|^2 / 2, where r [data] holds the weighted residuals at the start and A = J F is their Jacobian
    times the preconditioner; the model moves by F u. Step k gives the minimum over the span of A'r, (A'A) A'r, ...,
    (A'A)^(k-1) A'r. The steps are PyLops's. See Hestenes and Stiefel (1952), doi:10.6028/jres.049.044.
    """

    def prepare(self, system: System, residual: Array, descent: Array) -> dict[str, Any]:
        solver = cls_basic.CGLS(system.operator)
        solver.setup(-residual)
        return saved(solver)

    def iterate(self, system: System, method: dict[str, Any]) -> KrylovStep:
        solver = restored(cls_basic.CGLS, system.operator, method)
        change = solver.step(np.zeros(system.operator.shape[1]))
        return KrylovStep(change, method["s"] - solver.s, float(np.sqrt(solver.kold)), saved(solver))

    def migrated(self, system: System, memory: dict[str, Any]) -> dict[str, Any]:
        direction, descent = memory["direction"], memory["descent"]
        vectors = {"c": direction, "q": system.operator.matvec(direction), "kold": descent @ descent}
        return self.prepare(system, memory["residual"], descent) | vectors
