"""Sharing `executor.memory` between the run itself and the gathers that are evaluated at once."""

from __future__ import annotations

import math
from dataclasses import dataclass

from invframe.core.gathers import Gathers
from invframe.graph.graph import Graph
from invframe.graph.workers import Workers
from invframe.recipe.plan import Solve

PROCESS_BYTES = 400 * 10**6
"""What a process takes with its libraries. It is not measured, so that a run always makes the same choices."""
SAFE_SHARE = 0.6
"""The part of the free memory that a run takes by default."""

# Arrays the size of the unknowns beside the solver's own: the start, bounds and scale of every solve, and for one
# that takes steps, the preconditioner, the direction, two trials, a gradient and what earlier solves have left.
_LAYOUT_VECTORS, _STEPPING_VECTORS = 4, 7
# A tile's solve holds this many times as much, since its residuals are several times the size of its unknowns.
_TILE_VECTORS = 2.5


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


def needs(graph: Graph, solve: Solve | None, workers: Workers) -> tuple[int, int]:
    """Estimate the bytes that a solve holds once, and those that each worker holds beside its operators' own."""
    data = sum(each.values.size for each in graph.data.values() if not isinstance(each, Gathers))
    tiles = graph.tiles
    largest = max(range(len(tiles)), key=lambda index: tiles.space(index).size) if tiles else 0
    gather = max((each.space(largest).size for each in graph.data.values() if isinstance(each, Gathers)), default=0)
    nodes = gather * (len(graph.gathered) + 2)
    if solve is None:
        return 8 * data, 8 * nodes
    model = sum(graph.shared.space(name).size for name in solve.unknowns if name not in graph.gathered)
    vectors = _LAYOUT_VECTORS + solve.solver.vectors() + _STEPPING_VECTORS * bool(solve.solver.most_steps())
    if tiles:  # each is large, and the cores of those that are solved are kept in single precision
        spaces = [graph.context(largest).space(name) for name in solve.unknowns if name in graph.gathered]
        data += sum(tiles.joined(space).size for space in spaces if tiles.spans(space, largest)) // 2
        nodes += int(_TILE_VECTORS * vectors * sum(space.size for space in spaces))
    vectors += len(graph.varying - graph.gathered - set(solve.unknowns))
    queued = graph.gather_count > workers.count  # then finished gradients wait while others are made
    partial_sums = queued * graph.gather_count.bit_length()
    copies = queued + (not workers.in_process)
    return 8 * (data + (vectors + partial_sums) * model), 8 * (nodes + copies * model)


def in_bytes(size: int) -> str:
    """Return a size in the unit that suits it."""
    return f"{size / 1e9:.2f} GB" if size >= 1e9 else f"{math.ceil(size / 1e6)} MB"
