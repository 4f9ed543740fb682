"""The solver contract: an explicit, saveable state that is advanced a step at a time."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
from pydantic import NonNegativeInt, PositiveFloat

from invframe.core.errors import InputError, blame, raise_together
from invframe.core.fields import Array
from invframe.core.registry import Part
from invframe.objective.problem import Problem
from invframe.objective.terms import Evaluation


@dataclass(frozen=True, eq=False)
class State:
    """All that a solver needs to go on: the same state and problem always give the same next state.

    `memory` and `carried` hold only what a checkpoint can: numbers, text, None, arrays, evaluations,
    states (of inner solvers), and lists and text-keyed dictionaries of these.
    """

    x: Array
    """The best point so far."""
    evaluation: Evaluation
    iteration: int = 0
    stop: str = ""
    """Why the solver has stopped, for the user; empty while it goes on."""
    memory: dict[str, Any] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)
    """Figures to log with this step."""
    carried: dict[str, Any] = field(default_factory=dict)
    """What it finds in `Problem.carried` when it is started again, by a strategy or in a later stage. Keys that
    start with an underscore last only to the end of the stage."""


def for_later_stages(carried: Mapping[str, Any]) -> dict[str, Any]:
    """Return what outlasts a stage."""
    return {key: value for key, value in carried.items() if not key.startswith("_")}


class Solver(Part):
    """An optimisation method for min f(x), where f is a `Problem` and x a flat vector. It neither prints nor writes.

    `start` gives the first `State` and `step` the next, so that a run can be saved and resumed between any two.
    A strategy takes other solvers as parameters, and steps them with their `begin` and `advance`.
    """

    kind = "solver"
    default_use = "lbfgs"
    honours: ClassVar[frozenset[str]] = frozenset()
    """What it can deal with, among: nonlinear, robust, nonsmooth, bounds, projection, equality."""

    iterations: NonNegativeInt = 20
    """The most steps to take."""
    noise: PositiveFloat | None = None
    """The misfit target as the rms noise of a sample, in the unit of the data after `through`."""
    relative_noise: PositiveFloat | None = None
    """The misfit target as a relative residual."""

    @abstractmethod
    def start(self, problem: Problem, x: Array) -> State:
        """Return the state at the feasible point `x`."""

    @abstractmethod
    def step(self, problem: Problem, state: State) -> State:
        """Return the state one step on, with `stop` set if there is no going further. The caller counts steps."""

    def objections(self, problem: Problem) -> Iterator[str]:
        """Yield each reason why it cannot solve `problem`."""
        for need, what in demands(problem):
            if need not in self.honours:
                yield f"'{self.use}' cannot honour {what}"

    def check(self, problem: Problem, key: str) -> None:
        """Refuse a problem that it cannot solve."""
        with blame(key):
            reasons = list(self.objections(problem))
        raise_together(InputError(f"{reason}; `invframe list solver` shows which can.", key) for reason in reasons)

    def most_steps(self) -> int:
        """Return the number of steps after which it stops at the latest."""
        return self.iterations

    def vectors(self) -> int:
        """Return how many vectors it and its inner solvers hold while the problem is evaluated."""
        return 4 + sum(inner.vectors() for _, inner in self if isinstance(inner, Solver))

    @property
    def carried_as(self) -> str:
        """Its key in `carried`: its name, with a prime for each solver of that name nested in it."""
        return self.use + "'" * sum(each.use == self.use for each in self._nested())

    def _nested(self) -> Iterator[Solver]:
        for _, inner in self:
            if isinstance(inner, Solver):
                yield from (inner, *inner._nested())

    def watches_skipping(self) -> bool:
        """Tell whether it or an inner solver needs `Evaluation.skipped`."""
        return any(inner.watches_skipping() for inner in self._nested())

    def meets_target(self, evaluation: Evaluation) -> bool:
        """Tell whether the data are fitted to the noise."""
        return bool(
            (self.noise and evaluation.rms_residual <= self.noise)
            or (self.relative_noise and evaluation.relative_residual <= self.relative_noise)
        )

    def verdict(self, state: State) -> str:
        """Return the reason to stop at `state`, or nothing."""
        if self.meets_target(state.evaluation):
            return "the misfit reached the noise level"
        return reached_limit(state.iteration, "iteration") if state.iteration >= self.most_steps() else ""

    def begin(self, problem: Problem, x: Array) -> State:
        """Start at the feasible point nearest `x`."""
        state = self.start(problem, problem.layout.project(x))
        if not np.isfinite(state.evaluation.objective):
            raise InputError(f"the starting model cannot be evaluated: {state.evaluation.failure}")
        return replace(state, stop=state.stop or self.verdict(state))

    def advance(self, problem: Problem, state: State) -> State:
        """Take one step, and decide whether it is the last."""
        stepped = self.step(problem.carrying(state.carried), state)
        state = replace(stepped, iteration=state.iteration + 1, carried=state.carried | stepped.carried)
        return replace(state, stop=state.stop or self.verdict(state))

    def solve(self, problem: Problem, x: Array) -> State:
        """Run from `x` to the end."""
        state = self.begin(problem, x)
        while not state.stop:
            state = self.advance(problem, state)
        return state


def reached_limit(count: int, step: str) -> str:
    """Return the reason to stop after the last of `count` steps, such as iterations or rounds."""
    return f"it reached the limit of {count} {step}{'' if count == 1 else 'es' if step.endswith('h') else 's'}"


def demands(problem: Problem) -> Iterator[tuple[str, str]]:
    """Yield each ability that `problem` asks of a solver, and the part of the recipe that asks for it."""
    if not problem.is_linear():
        yield "nonlinear", f"a problem that is not linear in {', '.join(problem.layout.names)}"
    for name, term in problem.terms.items():
        if not (term.weight or term.role == "equality") or not problem.unknowns_of(name):
            continue
        if term.role == "equality" and term.shift is None:
            yield "equality", f"the equality {term.key}"
        elif not term.norm.smooth:
            yield "nonsmooth", f"the exact {term.norm.use} norm of {term.key} (a `threshold` above 0 rounds it off)"
        elif not term.norm.quadratic:
            yield "robust", f"the {term.norm.use} norm of {term.key}"
    layout = problem.layout
    for name, constraint in problem.graph.constraints.items():
        moving = layout.indices(constraint.subjects())
        lower, upper = layout.lower[moving], layout.upper[moving]
        bounded = np.any((lower < upper) & (np.isfinite(lower) | np.isfinite(upper)))
        if (constraint.nature == "projection" and moving.size) or (constraint.nature == "bounds" and bounded):
            yield constraint.nature, f"constraints.{name}"
