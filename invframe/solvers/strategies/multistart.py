"""Multistart: solving from several starts, and keeping the best."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from pydantic import Field, PositiveInt

from invframe.core.errors import InputError, suggest
from invframe.core.fields import Array, Space
from invframe.core.registry import register
from invframe.core.settings import Reference
from invframe.objective.problem import Problem
from invframe.objective.terms import Evaluation
from invframe.solvers.lbfgs import LBFGS
from invframe.solvers.solver import Solver, State
from invframe.unknowns.unknown import Unknown


@register("multistart")
class Multistart(Solver):
    """Run any solver from several starts side by side, and keep the one with the least objective.

    Where the inner solver changes weights, the starts are compared under the geometric mean of theirs. A misfit
    target goes to the inner solver. It logs `start`, the number of the best so far, counted from 1. When a
    strategy starts it again, only the best goes on.

    The result is the argmin over starts k of f(x_k), where x_k is the inner solver's result from start k. It guards
    against local minima such as those of a wavelet's phase, for which the recipe after Routh et al. (2003) uses it.
    """

    starts: dict[str, Reference] = Field(min_length=1)
    """For each unknown to vary, a node with one more axis in front, which counts the starts.
    An unknown that the stage does not solve for is passed over."""
    inner: Solver = LBFGS(use="lbfgs")
    """The solver for each start."""
    iterations: PositiveInt | None = None  # type: ignore[assignment]
    """The steps that every start takes before only the best goes on; by default all run to their end."""

    @property
    def _inner(self) -> Solver:
        targets = {name: getattr(self, name) for name in ("noise", "relative_noise") if getattr(self, name)}
        return self.inner.model_copy(update=targets)

    def objections(self, problem: Problem) -> Iterator[str]:
        if any(getattr(self, name) and getattr(self.inner, name) for name in ("noise", "relative_noise")):
            raise InputError("both `multistart` and its `inner` solver have a misfit target; remove one")
        yield from self._inner.objections(problem)
        self._points(problem, problem.layout.start)

    def most_steps(self) -> int:
        return self.inner.most_steps()

    def verdict(self, state: State) -> str:
        return ""

    def _points(self, problem: Problem, x: Array) -> list[Array]:
        """Return `x` with each of the starts in place."""
        known = [name for name, node in problem.graph.wiring.nodes.items() if isinstance(node.part, Unknown)]
        if stray := [name for name in self.starts if name not in known]:
            raise InputError(f"`starts` names '{stray[0]}', which is no unknown. {suggest(stray[0], known)}")
        choices = {}
        for block in problem.layout.blocks:
            name, gather = block.slot
            if name in self.starts:
                if block.variables:
                    raise InputError(f"`starts` cannot set '{name}', which has a `parameterization`; remove one")
                field = problem.graph.context(gather).field(self.starts[name])
                Space((*field.space.axes[:1], *block.space.axes)).require(field.space, f"'{self.starts[name]}'")
                choices[block.slot] = field.values.reshape(-1, block.start.size)
        counts = {len(values) for values in choices.values()} or {1}
        if len(counts) > 1:
            raise InputError(f"the nodes in `starts` hold {min(counts)} and {max(counts)} starts; give each as many")
        points = np.tile(x, (counts.pop(), 1))
        for slot, values in choices.items():
            points[:, problem.layout.slices[slot]] = values
        return list(points)

    def start(self, problem: Problem, x: Array) -> State:
        members, errors = {}, []
        chosen = problem.carried.get(f"_{self.carried_as}")
        for number, point in [(chosen, x)] if chosen else enumerate(self._points(problem, x), start=1):
            try:
                members[str(number)] = self._inner.begin(problem, point)
            except InputError as error:
                errors.append(error)
        if not members:
            raise errors[0]
        return self._best_of(members, screened=False)

    def step(self, problem: Problem, state: State) -> State:
        inner, members = self._inner, state.memory["members"]
        members = {number: each if each.stop else inner.advance(problem, each) for number, each in members.items()}
        return self._best_of(members, screened=state.iteration + 1 == self.iterations)

    def _best_of(self, members: dict[str, State], *, screened: bool) -> State:
        """Return the state of the best member, which remembers all of them or, once they are `screened`, itself."""
        number = list(members)[int(np.argmin(_objectives([member.evaluation for member in members.values()])))]
        best = members[number]
        members = {number: best} if screened else members
        stop = f"start {number} was best: {best.stop}" if all(member.stop for member in members.values()) else ""
        metrics, carried = best.metrics | {"start": float(number)}, best.carried | {f"_{self.carried_as}": int(number)}
        return replace(best, stop=stop, memory={"members": members}, metrics=metrics, carried=carried)


def _objectives(evaluations: Sequence[Evaluation]) -> Array:
    """Return the objective of each evaluation under weights common to all."""
    objectives = np.zeros(len(evaluations))
    for name in evaluations[0].terms:
        terms, norms = np.array([(each.terms[name], each.norms[name]) for each in evaluations]).T
        if (weighed := terms > 0).any():
            objectives += np.exp(np.mean(np.log(terms[weighed] / norms[weighed]))) * norms
    return objectives
