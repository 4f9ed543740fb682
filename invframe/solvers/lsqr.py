"""LSQR (Paige and Saunders, 1982)."""

from typing import Any

import numpy as np
from pylops import FunctionOperator
from pylops.optimization import cls_basic

from invframe.core.fields import Array
from invframe.core.registry import register
from invframe.solvers.krylov import restored, saved
from invframe.solvers.linear import KrylovStep, LinearSolver, System


@register("lsqr")
class LSQR(LinearSolver):
    """LSQR for linear least squares: the steps of CGLS, found by bidiagonalisation, which suits ill conditioning.

    It minimises |A u + r|^2 / 2, where r [data] holds the weighted residuals at the start and A = J F is their Jacobian
    times the preconditioner; the model moves by F u. The recurrences beta u = A v - alpha u and alpha v = A'u - beta v
    reduce A to two diagonals. The steps are PyLops's. See Paige and Saunders (1982), doi:10.1145/355984.355989.
    """

    def prepare(self, system: System, residual: Array, descent: Array) -> dict[str, Any]:
        solver = cls_basic.LSQR(system.operator)
        solver.setup(-residual, calc_var=False)
        return saved(solver) | {"pushed_w": 0.0, "t2": 0.0}

    def iterate(self, system: System, method: dict[str, Any]) -> KrylovStep:
        # The step is t1 w, with w = v + t2 w before. So A w follows from the A v that LSQR makes anyway.
        pushed_v = system.operator.matvec(method["v"])
        pushed_w = pushed_v + method["t2"] * method["pushed_w"]
        operator = FunctionOperator(lambda _: pushed_v, system.operator.rmatvec, *system.operator.shape)
        solver = restored(cls_basic.LSQR, operator, method)
        change = solver.step(np.zeros(operator.shape[1]))
        return KrylovStep(change, solver.t1 * pushed_w, float(solver.arnorm), saved(solver) | {"pushed_w": pushed_w})

    def migrated(self, system: System, memory: dict[str, Any]) -> dict[str, Any]:
        names = {"u": "left", "v": "right", "alfa": "alpha", "rhobar": "diagonal", "phibar": "remainder"}
        method = self.prepare(system, memory["residual"], memory["right"]) | {
            new: memory[old] for new, old in names.items()
        }
        w = memory["right"] - memory["share"] * memory["direction"]
        return method | {"w": w, "t2": -memory["share"], "pushed_w": memory["image"]}
