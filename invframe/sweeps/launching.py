"""Running a sweep with Hydra's sweeper and launcher, its jobs listed and its parent run made beforehand."""

import contextlib
import math
import os
import signal
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn
from hydra.types import HydraContext
from omegaconf import DictConfig, OmegaConf, open_dict

from invframe.config.compose import RecipeLoader, composition_errors, overrides_of, raw_recipe
from invframe.config.hydra_internals import Callbacks
from invframe.config.overrides import parse_override
from invframe.core.errors import InputError, raise_together, suggest
from invframe.execution.machine import available_cores
from invframe.runs.console import log, shown
from invframe.runs.interrupts import STOP_FILE, Stop
from invframe.runs.labels import short_label
from invframe.runs.record import RECORD, Record, Store, claim, write_model
from invframe.runs.request import public_overrides, without_addresses
from invframe.runs.stores import full_uri, store_uri
from invframe.runs.tracking import Tracker, tracking
from invframe.sweeps.manifest import MANIFEST, Job, Sweep, is_below, read_sweep
from invframe.sweeps.sweep_jobs import metrics_of, run_member, sum_up

Batch = Sequence[Sequence[str]]


@dataclass
class _Task:
    """What a launcher calls for each job, perhaps in another process. It returns the value that a search judges."""

    folder: Path
    working_folder: Path
    uri: str
    address: str | None
    worst: float
    process: int
    neighbours: int = 1

    def __call__(self, _: DictConfig) -> float:
        if os.getpid() != self.process:
            signal.signal(signal.SIGINT, signal.SIG_IGN)  # between jobs, Ctrl-C would break the pool
        store_uri(self.uri)
        sweep = read_sweep(self.folder)
        job = sweep.jobs[HydraConfig.get().job.num]
        raw = job.recipe | ({"executor": job.recipe["executor"] | {"address": self.address}} if self.address else {})
        with contextlib.chdir(self.working_folder):
            run_member(self.folder, job, raw, self.neighbours)
        metrics = metrics_of(self.folder, job)
        value = metrics.get(sweep.metric_of(metrics), math.nan)
        return self.worst if math.isnan(value) else value


class _Conductor:
    """Stands between Hydra's sweeper and its launcher."""

    def __init__(self, loader: RecipeLoader, config: DictConfig, stack: contextlib.ExitStack) -> None:
        self.loader, self.config, self.stack = loader, config, stack
        self.folder = Path(config.hydra.sweep.dir).absolute()
        if (self.folder / RECORD).exists():
            raise InputError(f"{shown(self.folder)} holds an earlier run or sweep; choose another hydra.sweep.dir.")
        self.sweep = Sweep(name=config.name, minimize=config.get("minimize") and str(config.minimize))
        lines = [f"{key}={values}" for key, values in (config.hydra.sweeper.get("params") or {}).items()]
        overrides = {
            each.get_key_element().lstrip("+~"): each for each in map(parse_override, [*lines, *overrides_of(config)])
        }
        self.swept = {
            key: str(each.input_line).partition("=")[2] for key, each in overrides.items() if each.is_sweep_override()
        }
        if "Optuna" in config.hydra.sweeper._target_:
            self.sweep.trials = _prepare_search(config)
        elif intervals := [key for key, each in overrides.items() if each.is_interval_sweep()]:
            raise InputError("an interval needs a search; add hydra/sweeper=optuna, or list values.", intervals[0])
        settings = config.tracking if isinstance(config.get("tracking"), DictConfig) else {}
        store = Store(
            enabled=bool(settings.get("enabled", True)),
            uri=store_uri(settings.get("uri") and str(settings["uri"])),
            experiment=str(settings.get("experiment") or config.name),
        )
        label = f"sweep {', '.join(short_label({key: ''}) for key in self.swept)}".strip()
        self.record = Record(label=label, parameters=self.swept, store=store)
        worst = -math.inf if "maximize" in str(config.hydra.sweeper.get("direction")) else math.inf
        address = OmegaConf.select(config, "executor.address")
        self.task = _Task(self.folder, Path.cwd(), full_uri(store.uri), address, worst, os.getpid())
        self.stop = Stop(self.folder / STOP_FILE, self._tell_jobs_to_stop)
        self.tracker: Tracker | None = None
        self._sweeper: Any = None
        self._launcher: Any = None

    def _tell_jobs_to_stop(self) -> None:
        (self.folder / STOP_FILE).touch()

    def stand_in(self, sweeper: Any) -> None:
        """Take the place of the sweeper's launcher."""
        self._sweeper = getattr(sweeper, "sweeper", sweeper)
        self._launcher, self._sweeper.launcher = self._sweeper.launcher, self
        self._sweeper.validate_batch_is_legal = lambda _: None  # listing the jobs composes each anyway

    def launch(self, batch: Batch, initial_job_idx: int) -> list[JobReturn]:
        """List the jobs, then launch them."""
        self.stop.check()
        if not self.sweep.jobs:
            whole = [job for each in getattr(self._sweeper, "overrides", None) or [batch] for job in each]
            self._list(whole)
            self._begin()
        elif initial_job_idx == len(self.sweep.jobs):
            self._list(batch)
        write_model(self.folder / MANIFEST, self.sweep)
        returns: list[JobReturn] = []
        for first, some in self._rounds(batch):
            self.stop.check()
            returns += self._launcher.launch(some, initial_job_idx=initial_job_idx + first)
        self._require_metric()
        return returns

    def _rounds(self, batch: Batch) -> Iterator[tuple[int, Batch]]:
        """Yield the jobs to hand over together, having told the task how many will share this machine."""
        kind, size = type(self._launcher).__name__, len(batch)
        at_once = 1
        if kind == "JoblibLauncher":
            from joblib import effective_n_jobs

            at_once = effective_n_jobs(self.config.hydra.launcher.n_jobs)
        elif kind == "LocalLauncher":  # submitit would start every job at once
            at_once = size = available_cores()
        for first in range(0, len(batch), size):
            some = batch[first : first + size]
            self.task.neighbours = min(at_once, len(some))
            yield first, some

    def _list(self, batch: Batch) -> None:
        for lines in batch:
            number, config = len(self.sweep.jobs), self.loader.load_sweep_config(self.config, list(lines))
            with open_dict(config):
                config.hydra.job.num, config.hydra.job.id = number, str(number)
            HydraConfig.instance().set_config(config)
            subfolder = str(config.hydra.sweep.subdir)
            if not is_below(subfolder) or any(job.subfolder == subfolder for job in self.sweep.jobs):
                message = f"each job needs a folder of its own inside the sweep's, which '{subfolder}' is not."
                raise InputError(f"{message} Use ${{hydra.job.num}}.", "hydra.sweep.subdir")
            values = {each.get_key_element().lstrip("+~"): each.value() for each in map(parse_override, lines)}
            varied = {key: values[key] for key in self.swept if key in values}
            label = short_label(varied) or "job"
            job = Job(
                number=number,
                subfolder=subfolder,
                label=f"{label} ({number})" if any(job.label == label for job in self.sweep.jobs) else label,
                varied=varied,
                overrides=public_overrides(lines),
                recipe=without_addresses(raw_recipe(config)),
            )
            self.sweep.jobs.append(job)

    def _begin(self) -> None:
        """Refuse a sweep of which no job is sound; otherwise take its folder and start its record."""
        from invframe.recipe.inputs import locate_input
        from invframe.recipe.plan import Plan
        from invframe.runs.provenance import library_versions

        errors = []
        for job in self.sweep.jobs:
            try:
                recipe = Plan.of(locate_input(job.recipe)).recipe
                break
            except InputError as error:
                errors.append(error)
        else:
            raise_together(errors[:3])
        if (self.sweep.minimize or "").startswith("validation_") and not recipe.validation.gathers:
            raise InputError("nothing is left out to score; add validation.gathers=[...].", "minimize")
        self.record.versions = library_versions()
        self.stack.enter_context(claim(self.folder))
        self.stack.callback((self.folder / STOP_FILE).unlink, missing_ok=True)
        self.stack.enter_context(self.stop.listening())
        write_model(self.folder / MANIFEST, self.sweep)
        self.tracker = self.stack.enter_context(tracking(self.folder, self.record))
        if type(self._launcher).__name__ == "BasicLauncher":
            self.tracker.await_imports()
        log.info("Sweeping %s in %s", self.sweep.name, shown(self.folder))

    def _require_metric(self) -> None:
        found = {name for job in self.sweep.jobs for name in metrics_of(self.folder, job)}
        if found and self.sweep.minimize and self.sweep.minimize not in found:
            raise InputError(f"the jobs have no such metric. {suggest(self.sweep.minimize, found)}", "minimize")


def run_sweep(loader: RecipeLoader, config: DictConfig, config_name: str) -> int:
    """Run every job of a composed sweep, and return the exit status."""
    with contextlib.ExitStack() as stack, composition_errors():
        conductor, callbacks = _Conductor(loader, config, stack), Callbacks(config)
        callbacks.on_multirun_start(config=config, config_name=config_name)
        context = HydraContext(config_loader=loader, callbacks=callbacks)
        sweeper = Plugins.instance().instantiate_sweeper(
            hydra_context=context, task_function=conductor.task, config=config
        )
        conductor.stand_in(sweeper)
        broken = False
        try:
            sweeper.sweep(arguments=overrides_of(config))
        except (Exception, KeyboardInterrupt) as error:
            if conductor.tracker is None or isinstance(error, InputError):
                raise
            broken = True
            if not conductor.stop.requested:
                log.error("the launcher gave up: %s: %s", type(error).__name__, error)
        callbacks.on_multirun_end(config=config, config_name=config_name)
        return sum_up(conductor.folder, conductor.sweep, conductor.record) or int(broken)


def _prepare_search(config: DictConfig) -> int:
    """Make Optuna quiet and its choices follow the recipe's seed, and return the number of trials."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    sampler = config.hydra.sweeper.sampler
    if "seed" in sampler and sampler.seed is None:
        sampler.seed = config.get("seed")
    return int(config.hydra.sweeper.n_trials)
