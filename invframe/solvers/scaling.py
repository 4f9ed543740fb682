"""How strongly the objective feels each variable, so that a solver can treat unlike ones alike."""

import numpy as np

from invframe.core.fields import Array
from invframe.graph.graph import Slot
from invframe.objective.preconditioning import illuminate
from invframe.objective.problem import Problem

# No squared column norm counts as less than this fraction of the median over its unknown.
_FLOOR = 1e-3


def column_norms(problem: Problem, x: Array, probes: int = 16) -> Array:
    """Estimate the norm of each column of the weighted Jacobian J at `x`; all are positive.

    An unknown that an operator gives an illumination for takes its shape from that, at the cost of a product
    or two. The others share `probes` products J'w with random signs w, which hold all rows at once, and whose
    mean square is the diagonal of J'J. The random numbers are fixed by the recipe's seed.
    """
    generator, layout = problem.graph.shared.generator("column norms"), problem.layout
    model, lit = problem.linearize(x), _illuminations(problem)
    squares = np.zeros(layout.size)
    if len(lit) < len(layout.blocks):
        for _ in range(probes):
            squares += model.pull(model.split(generator.choice([-1.0, 1.0], model.residual.size))) ** 2 / probes
    for slot, energy in lit.items():
        squares[layout.slices[slot]] = energy
    for name in layout.names:
        where = layout.indices([name])
        if any(slot[0] == name for slot in lit):
            squares[where] = _calibrated(problem, x, where, _floored(squares[where]), generator)
        squares[where] = _floored(squares[where])
    return np.sqrt(squares)


def unknown_norms(problem: Problem, x: Array, direction: Array) -> Array:
    """Return for each variable |J F u| / |u|, where u is F' times its own unknown's part of `direction`.

    F is the preconditioner. Where that part is zero, u is random. An unknown that J does not feel gets zero.
    """
    generator, layout = problem.graph.shared.generator("unknown norms"), problem.layout
    model, factor, norms = problem.linearize(x), problem.preconditioner(), np.zeros(layout.size)
    for name in layout.names:
        where, part = layout.indices([name]), np.zeros(layout.size)
        part[where] = direction[where] if direction[where].any() else generator.standard_normal(where.size)
        inner = factor.rmatvec(part)
        norms[where] = np.sqrt(sum(model.curvatures(factor.matvec(inner)).values()) / (inner @ inner or 1.0))
    return norms


def _floored(squares: Array) -> Array:
    return np.maximum(squares, _FLOOR * np.median(squares[squares > 0]) if squares.any() else 1.0)


def _illuminations(problem: Problem) -> dict[Slot, Array]:
    """Return the flat illumination of each block whose unknown has one in every gather."""
    graph, blocks = problem.graph, problem.layout.blocks
    nodes = sorted(graph.wiring.upstream(term.node for term in problem.terms.values() if term.role == "misfit"))
    plain = list(dict.fromkeys(block.slot[0] for block in blocks if block.variables is None))
    found = problem.workers.sum(illuminate, graph, (nodes, plain), problem.gathers or [None]) or {}
    dark = {block.slot[0] for block in blocks if not np.any(found.get(block.slot, 0.0))}
    return {block.slot: found[block.slot].ravel() for block in blocks if block.slot[0] not in dark}


def _calibrated(problem: Problem, x: Array, where: Array, energy: Array, generator: np.random.Generator) -> Array:
    """Scale an illumination to the diagonal of the misfits' J'J, and add the mean diagonal of the other terms."""

    def mean_diagonal(sizes: Array | float, terms: list[str]) -> float:
        probe = np.zeros(x.size)
        probe[where] = generator.choice([-1.0, 1.0], where.size) * sizes
        curvatures = problem.linearize(x).curvatures(probe) if terms else {}
        return sum(curvatures.get(name, 0.0) for name in terms) / where.size

    misfits = [name for name, term in problem.terms.items() if term.role == "misfit"]
    others = [name for name, term in problem.terms.items() if term.role != "misfit" and term.weight]
    return energy * mean_diagonal(energy**-0.5, misfits) + mean_diagonal(1.0, others)
