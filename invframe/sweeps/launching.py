"""Running a sweep with Hydra's sweeper, its jobs listed and its parent run made before any starts."""

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.types import Override
from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn
from hydra.types import HydraContext
from omegaconf import DictConfig, OmegaConf, open_dict

from invframe.config.compose import RecipeLoader, composition_errors, overrides_of, raw_recipe
from invframe.config.hydra_internals import Callbacks, SweeperHandle, is_search, job_return, launcher_kind
from invframe.config.overrides import parse_override
from invframe.config.trust import storable_settings
from invframe.core.errors import InputError, raise_together, suggest, warn
from invframe.runs.console import log, shown
from invframe.runs.interrupts import STOP_FILE, Stop
from invframe.runs.labels import short_label
from invframe.runs.record import RECORD, Record, claim, write_model
from invframe.runs.request import public_overrides, store_of, without_addresses
from invframe.runs.starting import import_framework
from invframe.runs.tracking.scribe import one_scribe
from invframe.runs.tracking.stores import full_uri
from invframe.runs.tracking.tracker import tracking
from invframe.sweeps.launchers import Batch, Dispatcher, Task, acts_on_each_job, lift_time_limit
from invframe.sweeps.manifest import MANIFEST, Job, Sweep, is_below
from invframe.sweeps.searching import past_trials, prepare_search, write_best_trial
from invframe.sweeps.sweep_jobs import finished, search_value, sum_up


def _lines(config: DictConfig) -> list[str]:
    """Return the overrides of a saved sweep, then those of the command line."""
    return [f"{key}={values}" for key, values in (config.hydra.sweeper.get("params") or {}).items()] + overrides_of(
        config
    )


def _overrides(config: DictConfig) -> dict[str, Override]:
    return {each.get_key_element().lstrip("+~"): each for each in map(parse_override, _lines(config))}


def _swept(config: DictConfig) -> dict[str, Override]:
    return {key: each for key, each in _overrides(config).items() if each.is_sweep_override()}


class Conductor:
    """Stands between Hydra's sweeper and the jobs. It lists each in the sweep's folder before it is run."""

    def __init__(self, loader: RecipeLoader, config: DictConfig, sweep: Sweep, dispatcher: Dispatcher) -> None:
        self._loader, self._config, self._sweep, self._dispatcher = loader, config, sweep, dispatcher
        self._folder, self._keys = dispatcher.task.folder, list(_swept(config))
        self._context = HydraContext(config_loader=loader, callbacks=Callbacks(config))
        self._labels, self._subfolders = {job.label for job in sweep.jobs}, {job.subfolder for job in sweep.jobs}
        self._first_listed: Callable[[], None] | None = None
        self._sweeper: Any = None

    def conduct(self, config_name: str, first_listed: Callable[[], None] | None = None) -> None:
        """Run the sweeper to its end; a search that has jobs already goes on from them."""
        config, sweep, self._first_listed = self._config, self._sweep, first_listed
        self._context.callbacks.on_multirun_start(config=config, config_name=config_name)
        sweeper = Plugins.instance().instantiate_sweeper(
            hydra_context=self._context, task_function=self._dispatcher.task, config=config
        )
        self._sweeper = SweeperHandle(sweeper)
        self._dispatcher.launcher = self._sweeper.replace_launcher(self)
        if sweep.jobs:
            self._sweeper.continue_search(*past_trials(self._folder, sweep, _lines(config)), len(sweep.jobs))
        try:
            sweeper.sweep(arguments=overrides_of(config))
        finally:
            self._context.callbacks.on_multirun_end(config=config, config_name=config_name)

    def launch(self, batch: Batch, initial_job_idx: int) -> list[JobReturn]:
        """List the jobs unless that has been done, run them, and return what a search judges."""
        sweep = self._sweep
        if initial_job_idx == len(sweep.jobs):
            for lines in self._sweeper.whole_grid() or batch:
                sweep.jobs.append(self.job(len(sweep.jobs), list(lines)))
            if self._first_listed and not initial_job_idx:
                self._first_listed()
            write_model(self._folder / MANIFEST, sweep)
        jobs = sweep.jobs[initial_job_idx : initial_job_idx + len(batch)]
        self._dispatcher.run(jobs, batch)
        if not initial_job_idx and (metric := sweep.wish[0]):
            names = {name for entry in finished(self._folder, jobs) for name in entry.metrics}
            if names and metric not in names:
                key = "maximize" if sweep.maximize else "minimize"
                raise InputError(f"the jobs have no such metric. {suggest(metric, names)}", key)
        return [job_return(search_value(self._folder, sweep, job) if sweep.trials else None) for job in jobs]

    def job(self, number: int, lines: list[str]) -> Job:
        """Compose the job that has these overrides."""
        config = self._loader.load_sweep_config(self._config, lines)
        if conflict := self._loader.rival_recipes(config):
            warn(conflict)
        with open_dict(config):
            config.hydra.job.num, config.hydra.job.id = number, str(number)
        HydraConfig.instance().set_config(config)
        subfolder = str(config.hydra.sweep.subdir)
        if not is_below(subfolder) or subfolder in self._subfolders:
            message = f"each job needs a folder of its own inside the sweep's, which '{subfolder}' is not."
            raise InputError(f"{message} Use ${{hydra.job.num}}.", "hydra.sweep.subdir")
        values = {each.get_key_element().lstrip("+~"): each.value() for each in map(parse_override, lines)}
        varied = {key: values[key] for key in self._keys if key in values}
        label = short_label(varied) or "job"
        label = f"{label} ({number})" if label in self._labels else label
        self._labels.add(label)
        self._subfolders.add(subfolder)
        recipe, overrides = without_addresses(raw_recipe(config)), public_overrides(lines)
        return Job(number=number, subfolder=subfolder, label=label, varied=varied, overrides=overrides, recipe=recipe)


def _new_sweep(loader: RecipeLoader, config: DictConfig) -> Sweep:
    """Return the sweep without jobs, having refused settings that contradict each other."""
    named = {key: str(config[key]) for key in ("minimize", "maximize") if config.get(key)}
    if len(named) > 1:  # the command line overrules a file
        given = {line.lstrip("+").partition("=")[0] for line in overrides_of(config)}
        if len(named := {key: metric for key, metric in named.items() if key in given}) != 1:
            raise InputError("a sweep has one best job; set either this or `minimize` to null.", "maximize")
    sweep = Sweep(name=config.name, minimize=named.get("minimize"), maximize=named.get("maximize"))
    lift_time_limit(config)
    if launcher_kind(config) != "basic" or loader.is_chosen("hydra/launcher") or acts_on_each_job(config):
        sweep.launcher = config.hydra.runtime.choices["hydra/launcher"]
    sweep.settings, sweep.unstored = storable_settings(config)
    if is_search(config):
        if _swept(config) and config.hydra.runtime.choices.get("hydra/sweeper/sampler") != "grid":
            sweep.arguments = public_overrides([str(each.input_line) for each in _overrides(config).values()])
        prepare_search(config, sweep)
    elif intervals := [key for key, each in _swept(config).items() if each.is_interval_sweep()]:
        raise InputError("an interval needs a search; add hydra/sweeper=optuna, or list values.", intervals[0])
    return sweep


def _require_a_sound_job(sweep: Sweep) -> None:
    from invframe.recipe.inputs import locate_input
    from invframe.recipe.plan import Plan

    errors = []
    for job in sweep.jobs:
        try:
            recipe = Plan.of(locate_input(job.recipe)).recipe
            break
        except InputError as error:
            errors.append(error)
    else:
        raise_together(errors[:3])
    if (
        sweep.wish[0] in ("validation_misfit", "validation_correlation")
        and recipe.validation == type(recipe.validation)()
    ):
        key = "maximize" if sweep.maximize else "minimize"
        raise InputError("nothing is left out to score; add validation.gathers=[...].", key)


def run_sweep(loader: RecipeLoader, config: DictConfig, config_name: str) -> int:
    """Run every job of a composed sweep, and return the exit status."""
    with contextlib.ExitStack() as stack, composition_errors():
        folder, store = Path(config.hydra.sweep.dir).absolute(), store_of(config)
        if (folder / RECORD).exists():
            raise InputError(f"{shown(folder)} holds an earlier run or sweep; choose another hydra.sweep.dir.")
        stack.enter_context(one_scribe(store.uri if store.enabled else None))
        sweep = _new_sweep(loader, config)
        swept = {key: str(each.input_line).partition("=")[2] for key, each in _swept(config).items()}
        label = f"sweep {', '.join(short_label({key: ''}) for key in swept)}".strip()
        record, stop = (
            Record(label=label, parameters=swept, store=store),
            Stop(folder / STOP_FILE, (folder / STOP_FILE).touch),
        )

        def begin() -> None:
            from invframe.runs.provenance import library_versions

            _require_a_sound_job(sweep)
            record.versions = library_versions()
            stack.enter_context(claim(folder))
            stack.callback((folder / STOP_FILE).unlink, missing_ok=True)
            stack.enter_context(stop.listening())
            write_model(folder / MANIFEST, sweep)
            stack.enter_context(tracking(folder, record)).await_imports()
            log.info("Sweeping %s in %s", sweep.name, shown(folder))

        import_framework()
        task = Task(folder, full_uri(store.uri), OmegaConf.select(config, "executor.address"))
        conductor = Conductor(loader, config, sweep, Dispatcher(config, sweep, task, stop, stack))
        return see_through(lambda: conductor.conduct(config_name, begin), folder, sweep, record, stop)


def see_through(work: Callable[[], None], folder: Path, sweep: Sweep, record: Record, stop: Stop) -> int:
    """Run jobs, sum them up and return the exit status. Once the sweep has begun, only an input error is raised."""
    broken = False
    try:
        work()
    except (Exception, KeyboardInterrupt) as error:
        if isinstance(error, InputError) or not (folder / RECORD).exists():
            raise
        broken = not stop.requested
        if broken:
            log.error("the launcher gave up: %s: %s", type(error).__name__, error)
    if sweep.settings.get("hydra/sweeper") == "optuna":
        write_best_trial(folder, sweep)
    return sum_up(folder, sweep, record) or int(broken)
