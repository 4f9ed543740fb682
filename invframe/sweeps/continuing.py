"""Going on with a sweep under the launcher that it had and, for a search, with the trials that it still lacks."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

from hydra.core.plugins import Plugins
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig

from invframe.config.compose import RecipeLoader, composition_errors, raw_recipe
from invframe.config.hydra_internals import Callbacks
from invframe.config.overrides import parse_override, spell
from invframe.config.trust import check_stored_overrides
from invframe.core.errors import InputError, warn
from invframe.runs.interrupts import STOP_FILE, Stop
from invframe.runs.record import Record
from invframe.runs.request import without_addresses
from invframe.runs.starting import import_framework
from invframe.runs.tracking.stores import full_uri
from invframe.runs.tracking.tracker import tracking
from invframe.sweeps.launchers import Dispatcher, Task, lift_time_limit
from invframe.sweeps.launching import Conductor, see_through
from invframe.sweeps.manifest import MANIFEST, Job, Sweep
from invframe.sweeps.searching import prepare_search


def continue_sweep(
    folder: Path, sweep: Sweep, record: Record, unfinished: Sequence[Job], overrides: list[str], hydra: list[str]
) -> int:
    """Run the `unfinished` jobs of a claimed sweep, then any further trials, and return the exit status.

    `overrides` are for each job's recipe, and `hydra` for the launcher and the sweeper.
    """
    lines, loader = _hydra_lines(folder, sweep, hydra), RecipeLoader()
    stop = Stop(folder / STOP_FILE, (folder / STOP_FILE).touch)
    task = Task(folder, full_uri(record.store.uri), overrides=overrides)
    with contextlib.ExitStack() as stack, composition_errors():
        config = loader.load_configuration("config", [*lines, "hydra.sweep.subdir=."], RunMode.MULTIRUN)
        lift_time_limit(config)
        if sweep.arguments:
            sweep.trials = int(config.hydra.sweeper.n_trials)
        import_framework()
        (folder / STOP_FILE).unlink(missing_ok=True)
        stack.callback((folder / STOP_FILE).unlink, missing_ok=True)
        stack.enter_context(stop.listening())
        stack.enter_context(tracking(folder, record)).await_imports()

        def work() -> None:
            dispatcher = Dispatcher(config, sweep, task, stop, stack)
            context = HydraContext(config_loader=loader, callbacks=Callbacks(config))
            dispatcher.launcher = Plugins.instance().instantiate_launcher(
                hydra_context=context, task_function=task, config=config
            )
            dispatcher.run(unfinished, [()] * len(unfinished))
            if sweep.arguments and len(sweep.jobs) < (sweep.trials or 0):
                search = _search_config(folder, sweep, loader, lines)
                Conductor(loader, search, sweep, dispatcher).conduct("config")

        return see_through(work, folder, sweep, record, stop)


def _hydra_lines(folder: Path, sweep: Sweep, given: Sequence[str]) -> list[str]:
    """Return the stored choices of launcher and sweeper, as far as a file may make them, then the given ones."""
    overrides = {each.key_or_group: each for each in map(parse_override, given)}
    stored = dict(sweep.settings) | ({"hydra/launcher": sweep.launcher} if sweep.launcher else {})
    if (chosen := overrides.get("hydra/launcher")) and chosen.value() != sweep.launcher:
        stored = {
            key: value for key, value in stored.items() if not key.startswith(("hydra/launcher", "hydra.launcher"))
        }
        sweep.launcher = str(chosen.value())
    elif lacking := [key for key in sweep.unstored if key not in overrides]:
        warn(f"a sweep's folder cannot keep {', '.join(lacking)}; to resume with that, give it again.")
    if not sweep.arguments and any(key.startswith("hydra.sweeper") for key in overrides):
        raise InputError("this sweep is no search that can be continued, so it has no trials to add.", "hydra.sweeper")
    lines = [f"{key}={value if '/' in key else spell(value)}" for key, value in stored.items() if key not in overrides]
    check_stored_overrides(lines, folder / MANIFEST)
    sweep.settings |= {key: each.value() for key, each in overrides.items() if key == "hydra.sweeper.n_trials"}
    return [*lines, *given, f"hydra.sweep.dir={spell(folder)}"]


def _search_config(folder: Path, sweep: Sweep, loader: RecipeLoader, lines: Sequence[str]) -> DictConfig:
    """Compose the search again, having made sure that it still gives the jobs that it gave."""
    check_stored_overrides([*sweep.arguments, *sweep.jobs[0].overrides], folder / MANIFEST)
    config = loader.load_configuration("config", [*sweep.arguments, *lines], RunMode.MULTIRUN)
    config.hydra.mode = RunMode.MULTIRUN
    first = without_addresses(raw_recipe(loader.load_sweep_config(config, sweep.jobs[0].overrides)))
    if changed := [
        key for key in first.keys() - {"tracking", "input", "executor"} if first[key] != sweep.jobs[0].recipe.get(key)
    ]:
        raise InputError("it has changed since the search began, so no trials can be added; undo that.", changed[0])
    lift_time_limit(config)
    prepare_search(config, sweep)
    return config
