"""The default launcher: jobs in forked processes, which share what the sweep has imported and loaded."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from invframe.config.resolving import Config
from invframe.core.errors import InputError, forget_warnings
from invframe.execution.forking import Forks, Lost, can_fork
from invframe.execution.machine import available_cores, available_memory
from invframe.execution.messages import Message
from invframe.runs.console import log, printing
from invframe.runs.interrupts import Stop
from invframe.runs.shared_data import SharedData
from invframe.sweeps.manifest import Job
from invframe.sweeps.sweep_jobs import record_failure, run_member

if TYPE_CHECKING:
    from invframe.recipe.plan import Plan

# A job is given the memory of at least this many Python processes.
_PROCESSES_A_JOB = 2


class SideBySide:
    """Divides the cores and the memory that a single run would have among as many jobs as they allow."""

    def __init__(
        self, folder: Path, recipe_of: Callable[[Job], Config], stop: Stop, stack: contextlib.ExitStack
    ) -> None:
        self._folder, self._recipe_of, self._stop = folder, recipe_of, stop
        self._data = SharedData()
        self._forks = stack.enter_context(Forks(lambda item: self._run(*item), _relay))
        self._at_once = 0

    def run(self, jobs: Sequence[Job]) -> None:
        """Run the jobs. One that runs out of memory beside others is tried again alone."""
        leading = 0
        if not self._at_once and len(jobs) > 1:
            self._at_once, leading = self._prepare(jobs)
        if self._at_once <= 1:
            for job in jobs:
                self._stop.check()
                with printing(f"[{job.number}] "):
                    self._run(job, 1)
            return
        cramped = [job for some in _rounds(jobs, self._at_once, leading) for job in self._fork(some, self._at_once)]
        for job in cramped:
            log.info("Job %d needs more than its share of the memory, and now runs alone.", job.number)
            self._fork([job], 1)

    def _run(self, job: Job, neighbours: int) -> bool:
        return run_member(self._folder, job, self._recipe_of, neighbours, self._data, dividing=True)

    def _fork(self, jobs: Sequence[Job], most: int) -> list[Job]:
        """Run jobs in forked processes, and return those that may need more memory."""
        self._stop.check()
        count, cramped = min(most, len(jobs)), []
        for job, outcome in zip(jobs, self._forks.map([(job, count) for job in jobs], count), strict=True):
            if isinstance(outcome, Lost) and not (outcome.killed and count > 1):
                with printing(f"[{job.number}] "):
                    log.error(outcome)
                record_failure(self._folder, job, ChildProcessError(outcome))
            elif outcome is not True:
                cramped.append(job)
        return cramped

    def _prepare(self, jobs: Sequence[Job]) -> tuple[int, int]:
        """Return how many jobs can run at once, and how many should first run alone. Load what the rest will share."""
        from invframe.execution.memory import PROCESS_BYTES, SAFE_SHARE
        from invframe.runs.drawing import import_matplotlib

        with _unheard():
            plans = list(filter(None, map(self._plan, (jobs[0], jobs[1], jobs[-1]))))
            executors = [job.recipe.get("executor") for job in jobs]
            if not plans or plans[0].recipe.executor.use != "threads" or executors.count(executors[0]) < len(jobs):
                return 1, 0
            executor = plans[0].recipe.executor
            memory = int(executor.memory or SAFE_SHARE * available_memory())
            at_once = min(executor.workers or available_cores(), memory // (_PROCESSES_A_JOB * PROCESS_BYTES))
            if at_once <= 1 or not can_fork():
                return 1, 0
            import_matplotlib()
            with contextlib.suppress(Exception):  # the job itself will tell
                return at_once, self._load(plans)
        return at_once, 0

    def _plan(self, job: Job) -> Plan | None:
        from invframe.recipe.inputs import locate_input
        from invframe.recipe.plan import Plan

        with contextlib.suppress(InputError):
            return Plan.of(locate_input(self._recipe_of(job)))
        return None

    def _load(self, plans: Sequence[Plan]) -> bool:
        """Load the first job's data, and tell whether others will reuse its first solve, and so would wait for it."""
        from invframe.execution.driver import Driver
        from invframe.graph.workers import OneWorker
        from invframe.runs.provenance import Inputs, solve_keys

        checksums = [Inputs(plan).checksums for plan in plans]
        with self._data.serving(checksums[0]):
            Driver(plans[0], OneWorker(), self._data)
        first, *others = (solve_keys(*each)[1:2] for each in zip(plans, checksums, strict=True))
        return bool(plans[0].recipe.reuse and first and first in others)


def _rounds(jobs: Sequence[Job], at_once: int, leading: int) -> Iterator[Sequence[Job]]:
    """Yield the jobs that start together. The last few wait for the rest if each can then have several cores."""
    last = (len(jobs) - leading) % at_once
    last *= 2 * last <= at_once
    yield from filter(None, (jobs[:leading], jobs[leading : len(jobs) - last], jobs[len(jobs) - last :]))


def _relay(item: tuple[Job, int], message: Message) -> None:
    with printing(f"[{item[0].number}] "):
        log.log(message[0], "%s", message[1])


@contextlib.contextmanager
def _unheard() -> Iterator[None]:
    """Show nothing of what is logged, since each job will say it again."""
    earlier = log.handlers, log.propagate
    log.handlers, log.propagate = [logging.NullHandler()], False
    forget_warnings()
    try:
        yield
    finally:
        log.handlers, log.propagate = earlier
        forget_warnings()
