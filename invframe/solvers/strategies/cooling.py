"""Cooling: lowering the weights of regularizers until the data are fitted to their noise."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pydantic import Field, NonNegativeInt, PositiveInt

from invframe.core.errors import InputError, suggest
from invframe.core.fields import Array
from invframe.core.registry import register
from invframe.objective.problem import Problem
from invframe.solvers.lbfgs import LBFGS
from invframe.solvers.solver import Solver, State, reached_limit


@register("cooling")
class Cooling(Solver):
    """Solve again and again with ever lower weights, until the misfit reaches `noise` or `relative_noise`.

    It finds the simplest model that fits (the discrepancy principle), so the recipe's weights need only be too
    large. It logs `cooled`, the factor on them, which `weight_NAME` does not include. When a strategy starts it
    again it goes on from that factor; a new stage starts from 1.

    Round k minimises the misfits plus factor^k times the regularizers. The aim is that of Occam's inversion: Constable,
    Parker and Constable (1987), doi:10.1190/1.1442303.
    """

    inner: Solver = LBFGS(use="lbfgs")
    """The solver of each round, which starts where the last ended."""
    iterations: PositiveInt = 20
    """The most rounds with falling weights."""
    terms: list[str] | None = None
    """The regularizers to cool; by default all."""
    factor: float = Field(0.5, gt=0, lt=1)
    """The factor on their weights from one round to the next."""
    stall: float = Field(0.005, ge=0, lt=1)
    """Also stop cooling once a round lowers the residual by less than this fraction, and less than the round before."""
    settle: NonNegativeInt = 0
    """The number of further rounds at the last weights."""

    def objections(self, problem: Problem) -> Iterator[str]:
        names = _regularizers(problem)
        if stray := [name for name in self.terms or () if name not in names]:
            raise InputError(f"`terms` names '{stray[0]}', no regularizer of this stage. {suggest(stray[0], names)}")
        if not any(problem.terms[name].weight for name in self._terms(problem)):
            raise InputError("there is no weight to cool; add a regularizer, or use the inner solver by itself")
        return self.inner.objections(problem)

    def most_steps(self) -> int:
        return (self.iterations + self.settle) * max(self.inner.most_steps(), 1)

    def verdict(self, state: State) -> str:
        return ""

    def _terms(self, problem: Problem) -> list[str]:
        return _regularizers(problem) if self.terms is None else self.terms

    def _cooled(self, problem: Problem, level: float) -> Problem:
        return problem.with_terms(
            {name: {"weight": level * problem.terms[name].weight} for name in self._terms(problem)}
        )

    def start(self, problem: Problem, x: Array) -> State:
        level = problem.carried.get(f"_{self.carried_as}", 1.0)
        inner = self.inner.begin(self._cooled(problem, level), x)
        memory = {"inner": inner, "level": level, "residuals": [], "reason": "", "settled": 0}
        return replace(inner, stop="", memory=memory, metrics=inner.metrics | {"cooled": level})

    def step(self, problem: Problem, state: State) -> State:
        memory = state.memory
        cooled = self._cooled(problem, memory["level"])
        inner = memory["inner"] or self.inner.begin(cooled, state.x)
        inner = inner if inner.stop else self.inner.advance(cooled, inner)
        after: dict[str, Any] = self._after_round(memory, inner) if inner.stop else memory | {"inner": inner}
        stop = after["reason"] if after["settled"] > self.settle else ""
        unfinished = stop and not self.meets_target(inner.evaluation) and not self._stalled(after["residuals"])
        carried = inner.carried | {f"_{self.carried_as}": after["level"] * (self.factor if unfinished else 1.0)}
        metrics = inner.metrics | {"cooled": memory["level"]}
        return replace(inner, stop=stop, memory=after, metrics=metrics, carried=carried)

    def _after_round(self, memory: dict[str, Any], inner: State) -> dict[str, Any]:
        residuals = [*memory["residuals"], inner.evaluation.relative_residual]
        reason = memory["reason"] or self._reason(inner, residuals)
        change = (
            {"reason": reason, "settled": memory["settled"] + 1} if reason else {"level": memory["level"] * self.factor}
        )
        return memory | {"inner": None, "residuals": residuals} | change

    def _reason(self, inner: State, residuals: list[float]) -> str:
        """Return the reason to cool no further, or nothing."""
        if self.meets_target(inner.evaluation):
            return "the misfit reached the noise level"
        short = ", above the noise level" if self.noise or self.relative_noise else ""
        if self._stalled(residuals):
            return f"lower weights no longer lower the misfit{short}"
        return reached_limit(len(residuals), "round") + short if len(residuals) >= self.iterations else ""

    def _stalled(self, residuals: list[float]) -> bool:
        if not self.stall or len(residuals) < 3:
            return False
        earlier, before, now = residuals[-3:]
        return before - now < self.stall * before < earlier - before


def _regularizers(problem: Problem) -> list[str]:
    return [name for name, term in problem.terms.items() if term.role == "regularizer"]
