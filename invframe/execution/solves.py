"""The two ways to make a solve: all gathers together, or each apart when they share no unknown."""

from __future__ import annotations

import gc
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from invframe.core.errors import InputError, blame, warn
from invframe.core.fields import Array, Field
from invframe.graph.graph import Graph, Slot
from invframe.graph.workers import OneWorker, Workers, add
from invframe.objective.calibration import calibrate
from invframe.objective.problem import Problem
from invframe.objective.terms import Evaluation
from invframe.recipe.plan import Solve
from invframe.solvers.solver import Solver, State

# Gathers solved apart are taken in at most this many batches, each of which is a step.
_BATCHES = 20
# What fails one gather, rather than the run.
_FAILURES = (InputError, ArithmeticError, np.linalg.LinAlgError)


def solved_apart(solve: Solve, graph: Graph, gathers: Sequence[int]) -> bool:
    """Tell whether there are several gathers, and every unknown belongs to one of them."""
    return len(gathers) > 1 and graph.gathered.issuperset(solve.unknowns)


@dataclass(frozen=True)
class JointSolve:
    """One problem over all gathers. A step is a step of the solver."""

    problem: Problem
    solver: Solver
    key: str

    @classmethod
    def calibrated(
        cls, solve: Solve, graph: Graph, gathers: Sequence[int], workers: Workers, carried: Mapping[str, Any]
    ) -> JointSolve:
        """Set the solve up. Fixing the weights of its regularizers may take a few gradients."""
        return cls(calibrate(solve.problem(graph, gathers, workers, carried)), solve.solver, f"stages.{solve.stage}")

    def begin(self) -> State:
        with blame(self.key):
            return self.solver.begin(self.problem, self.problem.layout.start)

    def advance(self, state: State) -> State:
        with blame(self.key):
            return self.solver.advance(self.problem, state)

    def fields(self, state: State) -> dict[Slot, Field]:
        return self.problem.fields(state.x)

    def details(self, state: State) -> dict[str, Any]:
        weights = {name: term.weight for name, term in self.problem.terms.items() if term.role != "equality"}
        magnitudes = {name: getattr(term.norm, "magnitude", None) for name, term in self.problem.terms.items()}
        return {"iterations": state.iteration, "weights": weights, "magnitudes": magnitudes, "failed": [], "curves": []}


class PerGatherSolve:
    """A problem for each gather, solved to its end by one worker. A step finishes a batch of gathers.

    The state's vector holds the unknowns of the gathers solved so far, and its evaluation their mean. Tiles are too
    large for that: `memory` keeps their cores instead, in single precision.
    """

    def __init__(
        self, solve: Solve, graph: Graph, gathers: Sequence[int], workers: Workers, carried: Mapping[str, Any]
    ) -> None:
        self.solve, self.graph, self.gathers, self.workers, self.carried = solve, graph, gathers, workers, carried
        self._outcomes: Iterator[_GatherSolution | str] | None = None
        self._taken = 0

    @staticmethod
    def batch(gathers: int, workers: Workers) -> int:
        """Return the number of gathers in a step."""
        return workers.count * max(math.ceil(gathers / _BATCHES / workers.count), 4)

    def begin(self) -> State:
        return State(np.zeros(0), Evaluation(1.0), memory={"solved": [], "failed": [], "curves": [], "sums": {}})

    def advance(self, state: State) -> State:
        solved, failed, curves = (list(state.memory[key]) for key in ("solved", "failed", "curves"))
        sums, vectors, done = state.memory["sums"], [state.x], len(solved) + len(failed)
        cores = dict(state.memory.get("cores", {}))
        batch = self.gathers[done : done + self.batch(len(self.gathers), self.workers)]
        for gather, outcome in zip(batch, self._next(done, len(batch)), strict=True):
            if isinstance(outcome, str):
                failed.append([gather, outcome])
            else:
                vectors.append(outcome.vector)
                cores |= {(name, gather): core for name, core in outcome.cores.items()}
                solved, curves, sums = [*solved, gather], [*curves, outcome.curve], add(sums, outcome.sums())
        stop = self._stop(sums, failed) if len(solved) + len(failed) == len(self.gathers) else ""
        memory = {"solved": solved, "failed": failed, "curves": curves, "sums": sums, "cores": cores}
        evaluation = self._mean(sums, len(solved)) if solved else state.evaluation
        return State(np.concatenate(vectors), evaluation, state.iteration + 1, stop, memory)

    def _next(self, first: int, count: int) -> list[_GatherSolution | str]:
        """Return the outcomes of some gathers. The workers go on to later ones meanwhile, so that none stands idle."""
        outcomes, self._outcomes = self._outcomes, None
        if outcomes is None or self._taken != first:
            self._load_kernels(self.gathers[first])
            outcomes = self.workers.map_apart(
                _solve_gather, self.graph, (self.solve, self.carried), self.gathers[first:]
            )
        if first + count == len(self.gathers):
            return list(outcomes)
        taken = list(islice(outcomes, count))
        self._outcomes, self._taken = outcomes, first + count
        return taken

    def _load_kernels(self, gather: int) -> None:
        """Model one gather, so that forked workers start with the compiled code rather than each loading it."""
        if self.workers.count > 1 and self.workers.in_process:
            with suppress(*_FAILURES):
                for term in self.solve.terms.values():
                    self.graph.context(gather).field(term.node)

    def _stop(self, sums: Mapping[str, float], failed: Sequence[Any]) -> str:
        """Return the commonest reasons why the gathers stopped."""
        if len(failed) == len(self.gathers):
            raise InputError(f"every gather failed, the first because of {failed[0][1]}", f"stages.{self.solve.stage}")
        reasons = Counter({key.removeprefix("stop "): count for key, count in sums.items() if key.startswith("stop ")})
        clauses = [f"{reason} ({count} of {len(self.gathers)} gathers)" for reason, count in reasons.most_common(3)]
        return "; ".join(clauses) + (f"; {len(failed)} failed" if failed else "")

    def _mean(self, sums: Mapping[str, float], count: int) -> Evaluation:
        terms, norms = (
            {name: sums[f"{kind} {name}"] / count for name in self.solve.terms} for kind in ("term", "norm")
        )
        totals = sums["residual"], sums["observed"], int(sums["samples"])
        return Evaluation(sum(terms.values()), None, terms, norms, *totals)

    def fields(self, state: State) -> dict[Slot, Field]:
        fields: dict[Slot, Field] = dict(state.memory.get("cores", {}))
        first = 0
        for gather in state.memory["solved"]:
            context = self.graph.context(gather)
            for name in (name for name in self.solve.unknowns if (name, gather) not in fields):
                space = context.space(name)
                fields[name, gather] = Field(state.x[first : first + space.size].reshape(space.shape), space)
                first += space.size
        return fields

    def details(self, state: State) -> dict[str, Any]:
        assert self.graph.gather_axis is not None
        for gather, reason in state.memory["failed"]:
            warn(f"gather {self.graph.gather_axis.values[gather]} failed and is marked in `failed`: {reason}")
        curves, sums = state.memory["curves"], state.memory["sums"]
        weights = {name: sums.get(f"weight {name}", 0.0) / (len(curves) or 1) for name in self.solve.terms}
        iterations = max(map(len, curves), default=1) - 1
        return {"iterations": iterations, "weights": weights, "failed": state.memory["failed"], "curves": curves}


@dataclass(frozen=True)
class _GatherSolution:
    """One gather's unknowns, the relative residual after each step, and how its solve ended."""

    vector: Array
    cores: dict[str, Field]
    curve: Array
    evaluation: Evaluation
    weights: dict[str, float]
    stop: str

    def sums(self) -> dict[str, float]:
        """Return what it adds to the totals over gathers, by the names under which checkpoints store them."""
        last = self.evaluation
        sums = {"residual": last.residual_squares, "observed": last.observed_squares, "samples": last.samples}
        for name, weight in self.weights.items():
            sums |= {f"term {name}": last.terms.get(name, 0.0), f"norm {name}": last.norms.get(name, 0.0)}
            sums[f"weight {name}"] = weight
        return sums | {f"stop {self.stop}": 1}


def _solve_gather(graph: Graph, common: tuple[Solve, Mapping[str, Any]], gather: int) -> _GatherSolution | str:
    """Return one gather's solution, or the reason that there is none."""
    solve, carried = common
    if graph.tiles:
        gc.collect()  # the last tile's problem refers to itself, and its arrays are large
    worker = OneWorker()
    worker.memory = graph.memory
    try:
        with graph.holding(gather):
            stepper = JointSolve.calibrated(solve, graph, [gather], worker, carried)
            state = stepper.begin()
            curve = [state.evaluation.relative_residual]
            while not state.stop:
                state = stepper.advance(state)
                curve.append(state.evaluation.relative_residual)
    except _FAILURES as error:
        return str(error) or repr(error)
    fields, cores = stepper.fields(state), {}
    for name in solve.unknowns:
        if graph.tiles and graph.tiles.spans(fields[name, gather].space, gather):
            core = graph.tiles.core(fields[name, gather], gather)
            cores[name] = Field(core.values.astype(np.float32), core.space)
    whole = (fields[name, gather].values.ravel() for name in solve.unknowns if name not in cores)
    vector, evaluation = np.concatenate([np.zeros(0), *whole]), replace(state.evaluation, gradient=None)
    weights = {name: term.weight for name, term in stepper.problem.terms.items()}
    return _GatherSolution(vector, cores, np.array(curve), evaluation, weights, state.stop)
