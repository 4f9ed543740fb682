"""Sharing `executor.memory` between the run itself and the gathers that are evaluated at once."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from invframe.core.errors import InputError, warn
from invframe.core.gathers import Gathers
from invframe.problem.executor import Result, Workers
from invframe.problem.graph import Graph
from invframe.recipe.plan import Solve

if TYPE_CHECKING:
    from invframe.runtime.driver import Driver

PROCESS_BYTES = 400 * 10**6
"""What a process takes with its libraries. It is not measured, so that a run always makes the same choices."""
SAFE_SHARE = 0.6
"""The part of the free memory that a run takes by default."""

# Arrays the size of the unknowns beside the solver's own: the start, bounds and scale of every solve, and for one
# that takes steps, the preconditioner, the direction, two trials, a gradient and what earlier solves have left.
_LAYOUT_VECTORS, _STEPPING_VECTORS = 4, 7


@dataclass(frozen=True)
class Budget:
    """The bytes that `workers` on one machine share with `processes` Python processes and, if `driven`, the solver."""

    total: int
    workers: int
    processes: int = 1
    driven: bool = True


class Rationed(Workers):
    """Workers whose `memory` is a share of a budget, and of which fewer can be used to give each more."""

    def __init__(self, count: int, budget: Budget) -> None:
        self.count, self.budget = count, budget
        self.memory = max(budget.total - budget.processes * PROCESS_BYTES, 0) // budget.workers


def fit_in_memory(driver: Driver, rehearse: Callable[[], Result]) -> Result:
    """Give each worker what the run leaves of the budget, and return `rehearse()` with as many as then fit.

    An operator that lacks memory says so by an input error that names `executor.memory`.
    """
    workers = driver.workers
    if not isinstance(workers, Rationed):
        return rehearse()
    budget = workers.budget
    needs = [_needs(driver.graph(solve.assembly, {}, solve), solve, workers) for solve in driver.plan.solves]
    common, own = map(max, zip(_needs(driver.start, None, workers), *needs, strict=True))
    common = budget.processes * PROCESS_BYTES + budget.driven * common
    wanted = count = min(budget.workers, driver.start.gather_count or 1)
    while True:
        workers.memory = (budget.total - common) // count - own
        try:
            if workers.memory <= 0:
                raise InputError(f"{_size(budget.total)} leaves nothing for the operators.", "executor.memory")
            driver.start = driver.graph(driver.plan.assembly, {})
            result = rehearse()
            break
        except InputError as error:
            if "executor.memory" not in str(error):
                raise
            if count == 1 or not budget.driven:
                rest = f"The rest of the run needs {_size(common + count * own)}, so raise executor.memory by that too."
                raise InputError(f"{error.message.rstrip('.')}. {rest}", error.key) from None
            count = count * 3 // 4
    if count < wanted:
        workers.count = count
        warn(f"using {count} of {wanted} workers, so as to stay within executor.memory ({_size(budget.total)})")
    return result


def _needs(graph: Graph, solve: Solve | None, workers: Workers) -> tuple[int, int]:
    """Estimate the bytes that a solve holds once, and those that each worker holds beside its operators' own."""
    data = sum(each.values.size for each in graph.data.values() if not isinstance(each, Gathers))
    gather = max((each.space(0).size for each in graph.data.values() if isinstance(each, Gathers)), default=0)
    nodes = gather * (len(graph.gathered) + 2)
    if solve is None:
        return 8 * data, 8 * nodes
    model = sum(graph.shared.space(name).size for name in solve.unknowns if name not in graph.gathered)
    vectors = _LAYOUT_VECTORS + solve.solver.vectors() + _STEPPING_VECTORS * bool(solve.solver.most_steps())
    vectors += len(graph.varying - graph.gathered - set(solve.unknowns))
    queued = graph.gather_count > workers.count  # then finished gradients wait while others are made
    partial_sums = queued * graph.gather_count.bit_length()
    copies = queued + (not workers.in_process)
    return 8 * (data + (vectors + partial_sums) * model), 8 * (nodes + copies * model)


def _size(size: int) -> str:
    return f"{size / 1e9:.2f} GB" if size >= 1e9 else f"{math.ceil(size / 1e6)} MB"
