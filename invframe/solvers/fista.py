"""Accelerated proximal gradients (Beck and Teboulle, 2009)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from pydantic import NonNegativeFloat, NonNegativeInt

from invframe.core.contracts import OperatorPart
from invframe.core.fields import Array
from invframe.core.registry import register
from invframe.objective.layout import UnknownBlock
from invframe.objective.problem import Problem
from invframe.objective.terms import Evaluation, Term
from invframe.solvers.descent import failed_search, gradient_of
from invframe.solvers.scaling import unknown_norms
from invframe.solvers.solver import Solver, State

_TRIALS = 40


@register("fista")
class FISTA(Solver):
    """FISTA for linear problems with exact l1 or l21 norms of the unknowns, and bounds. It gives exact zeros.

    Each step follows the gradient of the other terms, then shrinks and clips. Its length is found by
    backtracking, and the momentum restarts when the objective would rise. A step costs about one gradient.

    For smooth terms f and exact norms g, a step is x = prox_g(y - grad f(y) / L) from the extrapolated point y = x + (k
    - 1) / (k + 2) (x - x_before), with a curvature L for each unknown. See Beck and Teboulle (2009),
    doi:10.1137/080716542.
    """

    honours = frozenset({"robust", "nonsmooth", "bounds"})

    iterations: NonNegativeInt = 200
    """The most steps to take."""
    tolerance: NonNegativeFloat = 1e-6
    """Stop when the proximal step is this fraction of the first."""

    def objections(self, problem: Problem) -> Iterator[str]:
        yield from super().objections(problem)
        blocks = {block.slot[0]: block for block in problem.layout.blocks}
        for name, block in blocks.items():
            if block.unknown.preconditioners:
                yield f"'{self.use}' cannot honour the preconditioners of '{name}'"
        shrunk = [_subject(problem, name) for name in _sparse(problem)]
        for name, subject in zip(_sparse(problem), shrunk, strict=True):
            term, where = problem.terms[name], problem.layout.indices([subject])
            if subject not in blocks or blocks[subject].variables or not _shrinks(term, blocks[subject]):
                yield f"'{self.use}' needs a plain unknown under the exact norm of {term.key} (or raise `threshold`)"
            elif shrunk.count(subject) > 1:
                yield f"'{self.use}' cannot honour two exact norms of '{subject}'"
            elif not term.norm.separable and np.isfinite([problem.layout.lower, problem.layout.upper])[:, where].any():
                yield f"'{self.use}' cannot honour both bounds and the exact {term.norm.use} norm of '{subject}'"

    def start(self, problem: Problem, x: Array) -> State:
        evaluation = _evaluate(problem, x)
        if evaluation.gradient is None:
            return State(x, evaluation)
        layout = problem.layout
        curvatures = (unknown_norms(_smooth(problem), x, evaluation.gradient) / layout.scale) ** 2
        for name in layout.names:  # all values of a group must shrink alike
            curvatures[layout.indices([name])] = curvatures[layout.indices([name])].mean() or 1.0
        memory = {"curvatures": curvatures, "before": x, "gradient": evaluation.gradient, "run": 0, "first": 0.0}
        return State(x, evaluation, memory=memory)

    def step(self, problem: Problem, state: State) -> State:
        memory, now = state.memory, gradient_of(state.evaluation)
        momentum, curvatures = max(memory["run"] - 1, 0) / (memory["run"] + 2), memory["curvatures"]
        ahead = state.x + momentum * (state.x - memory["before"])
        gradient = now + momentum * (now - memory["gradient"])
        if momentum and not all(term.norm.quadratic or not term.weight for term in _smooth(problem).terms.values()):
            gradient = gradient_of(_evaluate(problem, ahead))
        for _ in range(_TRIALS):
            x = _proximal(problem, ahead - gradient / curvatures, curvatures)
            trial, change = _evaluate(problem, x), x - ahead
            squares = float(change @ (curvatures * change))
            if trial.gradient is not None and (trial.gradient - gradient) @ change <= squares:
                break
            curvatures = 1.5 * curvatures
        else:
            return failed_search(state, trial)
        first = memory["first"] or squares
        stop = "the steps have become negligible" if squares <= self.tolerance**2 * first else ""
        memory = memory | {"curvatures": curvatures, "first": first, "before": state.x, "gradient": now}
        if trial.objective > state.evaluation.objective:
            stop = stop or ("" if momentum else "the objective has stopped falling")
            return replace(state, memory=memory | {"run": 0}, stop=stop)
        return replace(state, x=x, evaluation=trial, memory=memory | {"run": memory["run"] + 1}, stop=stop)


def _sparse(problem: Problem) -> list[str]:
    """Return the terms that are held by shrinking."""
    terms = problem.terms.items()
    return [name for name, term in terms if term.weight and not term.norm.smooth and problem.unknowns_of(name)]


def _smooth(problem: Problem) -> Problem:
    return problem.with_terms({name: {"weight": 0.0} for name in _sparse(problem)})


def _subject(problem: Problem, name: str) -> str:
    """Return the node of which a term measures the distance from a fixed reference."""
    term = problem.terms[name]
    node = problem.graph.wiring.nodes[term.node]
    shifted = node.part.passed_input() if isinstance(node.part, OperatorPart) else None
    if not shifted or problem.graph.varying.intersection(each for port, each in node.inputs.items() if port != shifted):
        return term.node
    source = node.inputs[shifted]
    return source if (term.node in problem.graph.gathered) == (source in problem.graph.gathered) else term.node


def _shrinks(term: Term, block: UnknownBlock) -> bool:
    """Tell whether the term's norm has a proximal operator."""
    return term.norm.proximal(np.zeros(block.space.shape), 1.0, block.space) is not None


def _evaluate(problem: Problem, x: Array) -> Evaluation:
    """Return the whole objective, with the gradient of its smooth part."""
    evaluation = _smooth(problem).evaluate(x)
    if evaluation.gradient is None:
        return evaluation
    terms = {name: term.weight * evaluation.norms[name] for name, term in problem.terms.items()}
    return replace(evaluation, objective=sum(terms.values()), terms=terms)


def _proximal(problem: Problem, x: Array, curvatures: Array) -> Array:
    """Return the point within the bounds that minimises the exact norms plus curvatures (. - x)^2 / 2."""
    layout, x = problem.layout, x.copy()
    for name in _sparse(problem):
        term, subject = problem.terms[name], _subject(problem, name)
        for block in (block for block in layout.blocks if block.slot[0] == subject):
            where, context = layout.slices[block.slot], problem.graph.context(block.slot[1])
            reference = context.field(subject).values - context.field(term.node).values
            reference = reference if term.shift is None else reference + term.shift
            distance = x[where].reshape(block.space.shape) - reference
            shrunk = term.norm.proximal(distance, term.weight / curvatures[where.start], block.space)
            assert shrunk is not None
            x[where] = (reference + shrunk).ravel()
    return np.clip(x, layout.lower, layout.upper)
