"""Forecasting a run's time and memory from a few steps of each stage's own solver, on one gather.

Nothing here knows any solver: whatever a step does, nested solves included, is what gets timed.
"""

from __future__ import annotations

import math
import statistics
import time
import tracemalloc
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby, pairwise, repeat
from typing import Any

from invframe.core.errors import InputError
from invframe.core.fields import Field
from invframe.execution.driver import Driver, RunState
from invframe.execution.machine import available_cores
from invframe.execution.memory import PROCESS_BYTES, Rationed
from invframe.execution.solves import JointSolve, solved_apart
from invframe.graph.graph import KEPT_BYTES, Graph, Slot
from invframe.graph.workers import Result, Task, Workers
from invframe.objective.problem import Problem
from invframe.objective.residuals import Residuals
from invframe.recipe.plan import Solve
from invframe.solvers.solver import for_later_stages

# A solve is followed for _LONG seconds of CPU time, in the hope of seeing where it stops. Where one gather only
# stands in for many that would tell little, so _STEPS steps and _BRIEF seconds are then enough.
_BRIEF, _LONG, _STEPS = 1.0, 6.0, 3
# Copies of a result that is stacked from gathers: the solver's, the final and the starting value, and the file's.
_COPIES = 4
_GATHERS_TRIED = 5


@dataclass(frozen=True)
class Forecast:
    """The seconds that each stage takes, and the peak memory in bytes, with `workers` at once."""

    seconds: Mapping[str, float]
    memory: int
    workers: int


class _Echo(Workers):
    """Runs a task for the first item alone, answers for the others with the same result, and counts their time.

    To a solver the survey is then one gather many times over.
    """

    def __init__(self, workers: Workers, at_once: int, copies: int) -> None:
        self.memory, self.in_process = workers.memory // copies, workers.in_process
        self._at_once, self._copies = at_once, copies
        self._skipped = 0.0
        self.linearised = 0
        """The most gathers whose linearisations were kept together."""

    def clock(self) -> float:
        """Return the CPU time of this process, had it run every item."""
        return time.process_time() + self._skipped

    def map(self, task: Task[Result], graph: Graph, common: Any, items: Sequence[Any]) -> Iterator[Result]:
        if not items:
            return iter(())
        began, count = time.process_time(), len(items) * self._copies
        result = task(graph, common, items[0])
        self._skipped += (time.process_time() - began) * (math.ceil(count / self._at_once) - 1)
        self.linearised = max(self.linearised, count * isinstance(result, Residuals))
        return repeat(result, len(items))


def live_gather(driver: Driver) -> int | None:
    """Return the gather to try things on: the middle one, or another if that is dead or muted."""
    gathers = driver.gathers(RunState())
    middle = len(gathers) // 2
    candidates = (gathers[middle:] + gathers[:middle])[:: math.ceil(len(gathers) / _GATHERS_TRIED) or 1]
    for solve in driver.plan.solves[:1]:
        graph = driver.graph(solve.assembly, {}, solve)
        observed = [term.observed for term in solve.terms.values() if term.role == "misfit"]
        for gather in candidates:
            with suppress(InputError):
                if all(graph.context(gather).field(name).values.any() for name in observed):
                    return gather
    return candidates[0] if candidates else None


def forecast(driver: Driver, gather: int | None) -> Forecast:
    """Return the cost of a validated run, if every gather costs what this one does."""
    sampler = _Sampler(driver, gather)
    seconds = {}
    for stage, group in groupby(driver.plan.solves, lambda solve: solve.stage):
        first, *others = group
        seconds[stage] = sampler.time(first)
        if others:  # the passes between the first and the last lie between them in cost too
            seconds[stage] = (seconds[stage] + sampler.time(others[-1])) / 2 * (len(others) + 1)
    if not seconds:
        seconds["modelling"] = sampler.time_outputs()
    return Forecast(seconds, sampler.memory(), sampler.count)


def _typical(steps: Sequence[float]) -> float:
    """Return the time of a step to come. A first step has to find its length, and one long search sways a few."""
    later = steps[1:] or steps or [0.0]
    return statistics.median_low(later) if len(later) <= _STEPS else statistics.fmean(later)


class _Sampler:
    """Makes the start of one solve after another, each from where the last was left."""

    def __init__(self, driver: Driver, gather: int | None) -> None:
        self.driver, self.gather = driver, gather
        self.gathers = sorted(driver.gathers(RunState()), key=lambda each: each != gather)
        self.count = min(driver.workers.count, len(self.gathers) or 1)
        self._at_once = self.count if driver.plan.recipe.executor.address else min(self.count, available_cores())
        self._rounds = math.ceil(len(self.gathers) / self._at_once) or 1
        self._values: dict[Slot, Field] = {}
        self._carried: dict[str, Any] = {}
        self._held = 0

    def time(self, solve: Solve) -> float:
        """Return the seconds of a solve that takes all its steps, unless it is seen to stop sooner."""
        graph = self.driver.graph(solve.assembly, self._values, solve)
        if not solved_apart(solve, graph, self.gathers):
            if graph.gathered.intersection(solve.unknowns):
                return self._follow(solve, graph, self.gathers[:1], copies=len(self.gathers))
            return self._follow(solve, graph, self.gathers)
        began, others = time.process_time(), list[float]()
        first = self._follow(solve, graph, self.gathers[:1])  # it also pays for what is imported or compiled
        for gather in self.gathers[1 :: math.ceil(len(self.gathers) / _GATHERS_TRIED)]:
            if time.process_time() - began < (_BRIEF if others else _LONG):
                with suppress(InputError):
                    others.append(self._follow(solve, graph, [gather]))
        return first + (self._rounds - 1) * (sum(others) / len(others) if others else first)

    def _follow(self, solve: Solve, graph: Graph, gathers: Sequence[int], copies: int = 1) -> float:
        """Return the seconds of a solve over these gathers, each taken `copies` times."""
        workers = _Echo(self.driver.workers, self._at_once, copies)
        began, enough = workers.clock(), _BRIEF if len(gathers) * copies > 1 else _LONG
        stepper = JointSolve.calibrated(solve, graph, gathers, workers, self._carried)
        state = stepper.begin()
        marks, stepping = [workers.clock()], time.process_time()
        while not state.stop and time.process_time() - stepping < (enough if len(marks) > _STEPS else _LONG):
            state = stepper.advance(state)
            marks.append(workers.clock())
        left = 0 if state.stop else solve.solver.most_steps() - state.iteration
        self._values |= stepper.fields(state)
        if gathers[:1] == self.gathers[:1]:
            self._weigh(stepper.problem, workers.linearised)
        if not solved_apart(solve, graph, self.gathers):
            self._carried |= for_later_stages(state.carried)
        return marks[-1] - began + left * _typical([later - earlier for earlier, later in pairwise(marks)])

    def time_outputs(self) -> float:
        """Return the seconds that a recipe without stages takes to model its data."""
        plan, seconds = self.driver.plan, 0.0
        for _ in range(2):  # the first time round may compile kernels
            graph, began = self.driver.graph(plan.assembly, {}), time.process_time()
            context = graph.context(self.gather)
            sizes = [context.field(output.of).values.nbytes for output in plan.outputs.values()]
            seconds = time.process_time() - began
        self._held = self.count * context.size() + 2 * sum(sizes) * (len(self.gathers) or 1)
        return seconds * self._rounds

    def _weigh(self, problem: Problem, linearised: int) -> None:
        """Note what the workers hold in a solve: the larger of what operators declare and what a gradient allocates."""
        graph, traced = problem.graph, tracemalloc.is_tracing()
        tracemalloc.start()
        tracemalloc.reset_peak()
        try:
            before = tracemalloc.get_traced_memory()[0]
            problem.evaluate(problem.layout.start)
            each = max(tracemalloc.get_traced_memory()[1] - before, problem.footprint())
        finally:
            if not traced:
                tracemalloc.stop()
        own = problem.layout.indices(graph.gathered).size
        contexts = min(graph.context(self.gather).size() * len(self.gathers), KEPT_BYTES)
        held = self.count * each + linearised * problem.footprint() + contexts + 8 * _COPIES * own * len(self.gathers)
        self._held = max(self._held, held)

    def memory(self) -> int:
        """Return what the workers hold, and all that the budget has set aside for the rest of the run."""
        workers = self.driver.workers
        if not isinstance(workers, Rationed):
            return PROCESS_BYTES + self._held
        return workers.budget.total - min(self.count, workers.budget.workers) * workers.memory + self._held
