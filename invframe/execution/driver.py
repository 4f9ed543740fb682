"""The only loop over stages and steps. Progress, tracking and checkpoints listen to it."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from invframe.core.errors import InputError, MemoryBudgetError, blame, noting, raise_together, warn
from invframe.core.fields import Field
from invframe.core.gathers import Gathers
from invframe.execution.memory import PROCESS_BYTES, Rationed, in_bytes, needs
from invframe.execution.solves import JointSolve, PerGatherSolve, solved_apart
from invframe.graph.graph import Graph, Values
from invframe.graph.workers import Workers
from invframe.io.writing import check_writable
from invframe.recipe.assemble import Assembly
from invframe.recipe.plan import Plan, Solve
from invframe.solvers.solver import State, for_later_stages

# A solve of separate gathers is refused beforehand only if this many in a row cannot be set up.
_GATHERS_TRIED = 5


@dataclass(frozen=True, eq=False)
class RunState:
    """How far a run has come. With the plan, it is all that the driver needs to go on."""

    index: int = 0
    """The number of finished solves."""
    values: Values = field(default_factory=dict)
    """The unknowns as those solves left them."""
    carried: Mapping[str, Any] = field(default_factory=dict)
    state: State | None = None
    """The solver's state in the solve under way."""
    history: Sequence[Mapping[str, float]] = ()
    """The metrics of every step, with the `solve` it belongs to and its `iteration` there."""
    finished: Sequence[Mapping[str, Any]] = ()
    """For each finished solve: its label, stop, iterations, weights, failed gathers and their own curves."""
    seconds: float = 0.0

    @property
    def failed(self) -> dict[int, str]:
        """The reason why each failed gather failed, by position."""
        return {gather: reason for solve in self.finished for gather, reason in solve["failed"]}


class Driver:
    """Makes the solves of a plan."""

    def __init__(self, plan: Plan, workers: Workers, loaded: dict[str, Field | Gathers] | None = None) -> None:
        self.plan, self.workers = plan, workers
        self.loaded = {} if loaded is None else loaded
        self._stepper: JointSolve | PerGatherSolve | None = None
        self.start = self.graph(plan.assembly, {})
        self.validation = self._validation_gathers()

    def graph(self, assembly: Assembly, values: Values, solve: Solve | None = None) -> Graph:
        """Return the graph at these values; with `solve`, its unknowns move."""
        moving, constraints = (solve.unknowns, solve.constraints) if solve else ((), None)
        recipe = self.plan.recipe
        options: dict[str, Any] = {
            "seed": recipe.seed,
            "memory": self.workers.memory,
            "threads": self.workers.threads,
            "left_out": recipe.validation.gathers,
        }
        return Graph(assembly.wiring, values, moving, constraints, loaded=self.loaded, **options)

    def _validation_gathers(self) -> list[int]:
        numbers = [] if self.start.gather_axis is None else self.start.gather_axis.values.tolist()
        if (self.plan.recipe.validation.folds or 0) > len(numbers):
            message = f"the data have {len(numbers)} gathers, too few to share out; lower this."
            raise InputError(message, "validation.folds")
        wanted = dict.fromkeys(self.plan.recipe.validation.gathers)
        if absent := [number for number in wanted if number not in numbers]:
            there = f"they run from {min(numbers)} to {max(numbers)}" if numbers else "the data have no gathers"
            raise InputError(f"there is no gather {absent[0]}: {there}. Remove it.", "validation.gathers")
        if wanted and len(wanted) == len(numbers):
            raise InputError("this leaves no gather to invert; list fewer.", "validation.gathers")
        return sorted(numbers.index(number) for number in wanted)

    def gathers(self, position: RunState) -> list[int]:
        """Return the gathers that are inverted."""
        left_out = {*self.validation, *position.failed}
        return [gather for gather in range(self.start.gather_count) if gather not in left_out]

    def validate(self) -> list[int]:
        """Set every solve up, so that mistakes show at once, and return the most steps of each.

        Each worker gets what the run leaves of the memory budget; if an operator needs more, fewer workers are used.
        """
        for name, report in self.plan.recipe.reports.items():
            with blame(f"reports.{name}"):
                report.check_inputs(name, self.start.shared)
        for name, output in self.plan.outputs.items():
            stacked, space = output.of in self.start.gathered, None
            with suppress(InputError):  # what keeps a node from being built is reported with its solve
                space = self.start.context(0 if stacked else None).space(output.of) if output.file else None
            if output.file and space:
                with blame(f"outputs.{name}"):
                    check_writable(Path(output.file), space, stacked)
        workers = self.workers
        if not isinstance(workers, Rationed):
            return self._set_up_solves()
        budget = workers.budget
        solves = [needs(self.graph(solve.assembly, {}, solve), solve, workers) for solve in self.plan.solves]
        common, own = map(max, zip(needs(self.start, None, workers), *solves, strict=True))
        common = budget.processes * PROCESS_BYTES + budget.driven * common
        wanted = count = min(budget.workers, self.start.gather_count or 1)
        while True:
            workers.memory = (budget.total - common) // count - own
            workers.threads = budget.workers // count if workers.in_process else 1
            try:
                if workers.memory <= 0:
                    message = f"{in_bytes(budget.total)} leaves nothing for the operators."
                    raise MemoryBudgetError(message, "executor.memory")
                self.start = self.graph(self.plan.assembly, {})
                steps = self._set_up_solves()
                break
            except MemoryBudgetError as error:
                if count == 1 or not budget.driven:
                    rest = f"The rest of the run needs {in_bytes(common + count * own)}"
                    message = f"{error.message.rstrip('.')}. {rest}, so raise executor.memory by that too."
                    raise MemoryBudgetError(message, error.key) from None
                count = count * 3 // 4
        if count < wanted:
            workers.count = count
            warn(f"using {count} of {wanted} workers, so as to stay within executor.memory ({in_bytes(budget.total)})")
        return steps

    def _set_up_solves(self) -> list[int]:
        gathers, steps, errors = self.gathers(RunState()), [], list[InputError]()
        for solve in self.plan.solves:
            graph = self.graph(solve.assembly, {}, solve)
            if graph.gather_count != self.start.gather_count and graph.gather_count:
                raise InputError("a stage cannot change which gathers are read", f"stages.{solve.stage}")
            apart = solved_apart(solve, graph, gathers)
            attempts = [[gather] for gather in gathers[:_GATHERS_TRIED]] if apart else [gathers[:1]]
            for attempt in attempts:
                if not (found := self._mistakes(solve, graph, attempt)):
                    break
            errors += found
            batches = math.ceil(len(gathers) / PerGatherSolve.batch(len(gathers), self.workers))
            steps.append(batches if apart else solve.solver.most_steps())
        if short := [error for error in errors if isinstance(error, MemoryBudgetError)]:
            raise short[0]
        raise_together(errors)
        return steps

    def _mistakes(self, solve: Solve, graph: Graph, gathers: Sequence[int]) -> list[InputError]:
        """Return what keeps a solve's problem and each of its terms from being built."""
        errors: list[InputError] = []
        with noting(errors):
            solve.problem(graph, gathers, self.workers)
        for term in solve.terms.values():
            with noting(errors):
                graph.context(gathers[0] if gathers else None).space(term.node)
        return errors

    def steps(self, position: RunState) -> Iterator[RunState]:
        """Go on from `position`, yielding at the start of each solve, after each step, and when it has ended."""
        origin = time.perf_counter() - position.seconds
        while position.index < len(self.plan.solves):
            stepper, state = self._stepper_at(position), position.state
            while state is None or not state.stop:
                state = stepper.begin() if state is None else stepper.advance(state)
                history = position.history
                if state.evaluation.terms:
                    history = [*history, {"solve": position.index, "iteration": state.iteration, **_metrics(state)}]
                position = replace(position, state=state, history=history, seconds=time.perf_counter() - origin)
                yield position
            position = self.conclude(position)
            yield position

    def _stepper_at(self, position: RunState) -> JointSolve | PerGatherSolve:
        if self._stepper is None:
            solve, gathers = self.plan.solves[position.index], self.gathers(position)
            graph = self.graph(solve.assembly, position.values, solve)
            kind = PerGatherSolve if solved_apart(solve, graph, gathers) else JointSolve.calibrated
            self._stepper = kind(solve, graph, gathers, self.workers, position.carried)
        return self._stepper

    def conclude(self, position: RunState) -> RunState:
        """Return the position with the solve under way, if any, ended at its best point so far."""
        if (state := position.state) is None:
            return position
        stepper, self._stepper = self._stepper_at(position), None
        summary = {"label": self.plan.solves[position.index].label, "stop": state.stop, **stepper.details(state)}
        return replace(
            position,
            index=position.index + 1,
            values={**position.values, **stepper.fields(state)},
            carried={**position.carried, **for_later_stages(state.carried)},
            state=None,
            finished=[*position.finished, summary],
        )


def _metrics(state: State) -> dict[str, float]:
    evaluation = state.evaluation
    metrics = {"objective": evaluation.objective, "relative_residual": evaluation.relative_residual}
    metrics |= {f"term_{name}": value for name, value in evaluation.terms.items()}
    metrics |= {f"norm_{name}": value for name, value in evaluation.norms.items()}
    metrics |= {} if evaluation.skipped is None else {"skipped": evaluation.skipped}
    return {name: float(value) for name, value in (metrics | state.metrics).items()}
