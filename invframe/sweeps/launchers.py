"""Getting the jobs of a sweep run: side by side on this machine's cores, or by the launcher that Hydra was given."""

import contextlib
import functools
import os
import signal
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from invframe.config.hydra_internals import launcher_kind
from invframe.config.resolving import Config
from invframe.execution.machine import available_cores
from invframe.runs.console import printing
from invframe.runs.interrupts import Stop
from invframe.runs.request import recomposed
from invframe.runs.shared_data import SharedData
from invframe.runs.tracking.stores import store_uri
from invframe.sweeps.manifest import MANIFEST, Job, Sweep, read_sweep
from invframe.sweeps.side_by_side import SideBySide
from invframe.sweeps.sweep_jobs import run_member, search_value

Batch = Sequence[Sequence[str]]

_SUBMITIT_MINUTES, _YEAR_IN_MINUTES = 60, 525_600


@dataclass
class Task:
    """Runs a job of the sweep in `folder`. Hydra's launchers call it, perhaps in another process."""

    folder: Path
    uri: str
    """The MLflow store, with its password."""
    address: str | None = None
    """The Dask scheduler, which no stored recipe holds."""
    overrides: Sequence[str] | None = None
    """Those of `invframe resume`, for which stored recipes are also held to the rules for any file."""
    working_folder: Path = field(default_factory=Path.cwd)
    process: int = field(default_factory=os.getpid)
    launcher: str = ""
    neighbours: int = 1
    numbers: dict[int, int] = field(default_factory=dict)
    """The number of the job that each of the launcher's numbers stands for."""

    def recipe_of(self, job: Job) -> Config:
        """Return what a job is run from."""
        if self.overrides is not None:
            return recomposed(job.recipe, self.overrides)
        return job.recipe | ({"executor": job.recipe["executor"] | {"address": self.address}} if self.address else {})

    def __call__(self, _: DictConfig) -> float:
        if os.getpid() != self.process:
            signal.signal(signal.SIGINT, signal.SIG_IGN)  # between jobs, Ctrl-C would break the pool
        store_uri(self.uri)
        sweep = _manifest(self.folder, (self.folder / MANIFEST).stat().st_size, self.process)
        job = sweep.jobs[self.numbers[HydraConfig.get().job.num]]
        with contextlib.chdir(self.working_folder), printing(f"[{job.number}] "), _time_limit(self.launcher):
            run_member(self.folder, job, self.recipe_of, self.neighbours, _shared_data(self.folder))
        return search_value(self.folder, sweep, job)


@functools.lru_cache(maxsize=1)
def _manifest(folder: Path, *_version: object) -> Sweep:
    return read_sweep(folder)


@functools.lru_cache(maxsize=1)
def _shared_data(_folder: Path) -> SharedData:
    return SharedData()


@contextlib.contextmanager
def _time_limit(launcher: str) -> Iterator[None]:
    """Take submitit's warning that time is up as Ctrl-C, which writes the best model. On SLURM, then pass it on."""
    if not launcher.startswith("submitit"):
        yield
        return
    warned: list[int] = []

    def interrupt(number: int, _: object) -> None:
        warned.append(number)
        signal.raise_signal(signal.SIGINT)

    earlier = signal.signal(signal.SIGUSR2, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGUSR2, earlier)
    if warned and launcher == "submitit_slurm":  # so that it can requeue the job
        signal.raise_signal(signal.SIGUSR2)


def lift_time_limit(config: DictConfig) -> None:
    """Let submitit's local jobs take as long as they need, unless the user has said otherwise."""
    given = any("timeout_min" in line for line in config.hydra.overrides.hydra)
    if (
        launcher_kind(config) == "submitit_local"
        and config.hydra.launcher.timeout_min == _SUBMITIT_MINUTES
        and not given
    ):
        config.hydra.launcher.timeout_min = _YEAR_IN_MINUTES


def acts_on_each_job(config: DictConfig) -> bool:
    """Tell whether Hydra has been asked for something that only its own launchers do."""
    hydra = config.hydra
    logs = hydra.runtime.choices.get("hydra/job_logging") != "none" or hydra.verbose
    return bool(hydra.callbacks or hydra.job.env_set or hydra.output_subdir or logs)


class Dispatcher:
    """Hands jobs to Hydra's `launcher` or, if the sweep has chosen none, runs them side by side."""

    def __init__(self, config: DictConfig, sweep: Sweep, task: Task, stop: Stop, stack: contextlib.ExitStack) -> None:
        self._config, self._stop = config, stop
        self.task = task
        task.launcher = launcher_kind(config)
        self.launcher: Any = None
        self._own = None if sweep.launcher else SideBySide(task.folder, task.recipe_of, stop, stack)

    def run(self, jobs: Sequence[Job], batch: Batch) -> None:
        """Run the jobs, each of which has the overrides in `batch`."""
        if self._own:
            self._own.run(jobs)
        else:
            self._launch(jobs, batch)
        self._stop.check()

    def _launch(self, jobs: Sequence[Job], batch: Batch) -> None:
        at_once, size = 1, max(len(jobs), 1)
        if self.task.launcher == "joblib":
            from joblib import effective_n_jobs

            at_once = effective_n_jobs(self._config.hydra.launcher.n_jobs)
        elif self.task.launcher == "submitit_local":  # submitit would start every job at once
            at_once = size = available_cores()
        for first in range(0, len(jobs), size):
            self._stop.check()
            some = jobs[first : first + size]
            self.task.numbers = {at: job.number for at, job in enumerate(some, some[0].number)}
            self.task.neighbours = min(at_once, len(some))
            self.launcher.launch(batch[first : first + size], initial_job_idx=some[0].number)
