"""Alternation: solving for one group of unknowns after another, the rest being held."""

from collections.abc import Iterator
from dataclasses import replace

from pydantic import Field, NonNegativeFloat

from invframe.core.errors import InputError, suggest
from invframe.core.fields import Array
from invframe.core.registry import register
from invframe.core.settings import Settings
from invframe.objective.problem import Problem
from invframe.solvers.gauge import Gauge
from invframe.solvers.lbfgs import LBFGS
from invframe.solvers.solver import Solver, State


class Group(Settings):
    """Unknowns that are solved for together."""

    unknowns: list[str] = Field(min_length=1)
    """The unknowns."""
    solver: Solver = LBFGS(use="lbfgs")
    """Their solver, which runs to its end in every round from where the last round left them."""


@register("alternate")
class Alternate(Solver):
    """Solve for each group of unknowns in turn, round after round. It logs `iterations_GROUP` for each round.

    This is block coordinate descent: for f(a, b), a round makes a = argmin f(., b) and then b = argmin f(a, .). Minkoff
    and Symes (1997) alternate so between source and reflectivity.
    """

    honours = frozenset({"nonlinear", "robust", "nonsmooth", "bounds", "projection"})

    groups: dict[str, Group] = Field(min_length=1)
    """The groups, in the order of a round. Each unknown of the stage is in at least one."""
    gauge: Gauge | None = None
    """For unknowns that multiply each other, the scale and sign to restore after each round."""
    tolerance: NonNegativeFloat = 1e-6
    """Stop when a round changes the objective by less than this fraction."""

    def objections(self, problem: Problem) -> Iterator[str]:
        names = problem.layout.names
        grouped = [name for group in self.groups.values() for name in group.unknowns]
        if stray := [name for name in grouped if name not in names]:
            raise InputError(f"`groups` names '{stray[0]}', which the stage does not move. {suggest(stray[0], names)}")
        if idle := [name for name in names if name not in grouped]:
            raise InputError(f"'{idle[0]}' is in none of the `groups`; add it to one, or leave it out of the stage")
        if self.gauge:
            self.gauge.pairs(problem)
        for group in self.groups.values():
            yield from group.solver.objections(problem.restricted(group.unknowns, problem.layout.start))

    def vectors(self) -> int:
        return 4 + max(group.solver.vectors() for group in self.groups.values())

    def start(self, problem: Problem, x: Array) -> State:
        return State(x, problem.evaluate(x, gradient=False))

    def step(self, problem: Problem, state: State) -> State:
        x, carried, key = state.x.copy(), state.carried, f"_{self.use} {list(self.groups)}"
        own = dict(problem.carried.get(key, {}))  # each group goes on from what its own solver carried
        metrics: dict[str, float] = {}
        for name, group in self.groups.items():
            positions = problem.layout.indices(group.unknowns)
            view = problem.restricted(group.unknowns, x.copy()).carrying(own.get(name, {}))
            solved = group.solver.solve(view, x[positions])
            own[name] = solved.carried
            x[positions], carried = solved.x, carried | solved.carried
            metrics |= solved.metrics | {f"iterations_{name}": solved.iteration}
        x = self.gauge.fix(problem, x) if self.gauge else x
        before, evaluation = state.evaluation.objective, problem.evaluate(x, gradient=False)
        settled = abs(before - evaluation.objective) <= self.tolerance * abs(before)
        stop = "the objective has stopped falling" if settled else ""
        return replace(state, x=x, evaluation=evaluation, stop=stop, metrics=metrics, carried=carried | {key: own})
