"""The augmented Lagrangian method for equality constraints."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt

from invframe.core.fields import Array
from invframe.core.registry import register
from invframe.objective.problem import Problem
from invframe.solvers.lbfgs import LBFGS
from invframe.solvers.solver import Solver, State


@register("augmented_lagrangian")
class AugmentedLagrangian(Solver):
    """Enforce each equality c(x) = 0 by minimising f - <lambda, c> + mu |c|^2 / 2 with any inner solver.

    After each inner solve lambda becomes lambda - mu c, and mu grows unless |c| fell fourfold. Both go on
    into later stages. For each equality it logs `violation_NAME`, the rms of c over that of its target
    (or itself, for a target of zero), and `penalty_NAME`. Without equalities it is the inner solver.

    lambda has the shape of the constrained node. Wang et al. (2013) hold a model to wells in this way; see also Nocedal
    and Wright (2006), chapter 17, doi:10.1007/978-0-387-40065-5.
    """

    honours = frozenset({"equality"})

    inner: Solver = LBFGS(use="lbfgs")
    """The solver of each round."""
    iterations: PositiveInt = 1
    """The number of rounds; a stage with `each` has these for every entry."""
    penalty: PositiveFloat = 0.01
    """The first mu: the penalty is this times the squared relative violation, against a misfit of 1."""
    growth: float = Field(2.0, ge=1)
    """The factor by which mu grows."""

    def objections(self, problem: Problem) -> Iterator[str]:
        return self.inner.objections(_augmented(problem, self._first(problem)))

    def most_steps(self) -> int:
        return self.iterations * max(self.inner.most_steps(), 1)

    def verdict(self, state: State) -> str:
        return ""

    def _first(self, problem: Problem) -> dict[str, Any]:
        """Return, for each equality, the multipliers, penalty and violation that a stage starts from."""
        found = {}
        for name, violation in _violations(problem, problem.layout.start).items():
            carried = problem.carried.get(self.carried_as, {}).get(name)
            fresh = {"multipliers": np.zeros_like(violation), "penalty": self.penalty, "violation": _rms(violation)}
            found[name] = carried if carried and carried["multipliers"].shape == violation.shape else fresh
        return found

    def start(self, problem: Problem, x: Array) -> State:
        duals = self._first(problem)
        return self._wrap(problem, self.inner.begin(_augmented(problem, duals), x), duals, 0)

    def step(self, problem: Problem, state: State) -> State:
        inner, duals = state.memory["inner"], state.memory["duals"]
        augmented = _augmented(problem, duals)
        inner = inner or self.inner.begin(augmented, state.x)
        inner = inner if inner.stop else self.inner.advance(augmented, inner)
        return self._wrap(problem, inner, duals, state.memory["rounds"])

    def _wrap(self, problem: Problem, inner: State, duals: Mapping[str, Any], rounds: int) -> State:
        """Return the outer state, with the multipliers updated if the inner solver has stopped."""
        violations = _violations(problem, inner.x)
        metrics = inner.metrics | {f"violation_{name}": _rms(each) for name, each in violations.items()}
        metrics |= {f"penalty_{name}": dual["penalty"] for name, dual in duals.items()}
        stop = ""
        if inner.stop:
            duals = {name: self._updated(duals[name], violation) for name, violation in violations.items()}
            rounds += 1
            if rounds == self.iterations or not duals or self.meets_target(inner.evaluation):
                stop = inner.stop if rounds == 1 else f"it made {rounds} rounds; in the last, {inner.stop}"
        memory = {"inner": None if inner.stop else inner, "duals": duals, "rounds": rounds}
        carried = inner.carried | {self.carried_as: {**problem.carried.get(self.carried_as, {}), **duals}}
        return replace(inner, iteration=0, stop=stop, memory=memory, metrics=metrics, carried=carried)

    def _updated(self, dual: Mapping[str, Any], violation: Array) -> dict[str, Any]:
        return {
            "multipliers": dual["multipliers"] - dual["penalty"] * violation,
            "penalty": dual["penalty"] * (self.growth if _rms(violation) > dual["violation"] / 4 else 1.0),
            "violation": _rms(violation),
        }


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _target_size(problem: Problem, name: str) -> float:
    target = getattr(problem.graph.constraints[name], "target", 0.0)
    return _rms(problem.graph.shared.field(target).values if isinstance(target, str) else np.array(target)) or 1.0


def _violations(problem: Problem, x: Array) -> dict[str, Array]:
    """Return each c(x) over the size of its target. No gather is evaluated."""
    others = {name: None for name, term in problem.terms.items() if term.role != "equality" or term.shift is not None}
    residuals = problem.with_terms(others).model_side(x, derivatives=False).residuals.values
    return {name: residual / _target_size(problem, name) for name, residual in residuals.items()}


def _augmented(problem: Problem, duals: Mapping[str, Any]) -> Problem:
    """Complete the square: the added terms are mu mean((c - lambda / mu)^2), up to a constant."""
    changes = {}
    for name, dual in duals.items():
        size, multipliers, penalty = _target_size(problem, name), dual["multipliers"], dual["penalty"]
        changes[name] = {"weight": 2 * penalty / (multipliers.size * size**2), "shift": size * multipliers / penalty}
    return problem.with_terms(changes)
