"""invframe run: one recipe, or a sweep."""

from __future__ import annotations

import argparse
import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from invframe.core.errors import InputError, warn
from invframe.runs.console import log

if TYPE_CHECKING:
    from omegaconf import DictConfig

    from invframe.config.compose import RecipeLoader

_USAGE = """\
usage: invframe run [recipe=NAME | FILE.yaml] [key=value ...] [FLAGS]

Run a recipe, and write its result, figures and checkpoint to a new folder under runs/.

  input=FOLDER               the folder of the recipe's files; unset, a built-in example
  a.b.c=VALUE                change or add any value of the recipe; null removes an entry
  executor.workers=4         the cores to use; executor.memory=2GB limits memory
  validation.gathers=[3,8]   leave gathers out, and score them
  tracking.uri=URI           the MLflow store; tracking.enabled=false turns it off
  reuse=false                make every solve, even one that was made before
  hydra.run.dir=FOLDER       the run's folder

  -m key=a,b,c               sweep; +sweep=NAME is a saved sweep
  minimize=NAME              the metric that ranks it, or maximize=NAME; by default left-out evidence
  hydra/sweeper=optuna       search for the best value of that metric
  hydra/launcher=NAME        basic: one job at a time; submitit_slurm: on a cluster; unset, on all cores
  --cfg job [--resolve]      show the recipe instead of running it
  --hydra-help               show Hydra's other flags"""


def main(arguments: list[str]) -> int:
    """Do what Hydra's command line says."""
    if {"--help", "-h"}.intersection(arguments):
        print(_USAGE)
        return 0
    from hydra.core.hydra_config import HydraConfig

    from invframe.config.compose import RecipeLoader, composition_errors
    from invframe.config.hydra_internals import Hydra, command_line_parser
    from invframe.config.overrides import hydra_overrides

    parser = command_line_parser()
    parser.prog, parser.usage = "invframe run", "invframe run [recipe=NAME | FILE.yaml] [key=value ...] [FLAGS]"
    flags = _checked(parser.parse_intermixed_args(arguments))
    overrides = flags.overrides if flags.shell_completion else hydra_overrides(flags.overrides)
    loader = RecipeLoader(*(Path(folder) for folder in (flags.config_path, flags.config_dir) if folder))
    hydra, name = Hydra("invframe", loader), flags.config_name or "config"
    with composition_errors(), contextlib.ExitStack() as stack:
        stack.callback(setattr, HydraConfig.instance(), "cfg", None)
        if flags.hydra_help:
            hydra.hydra_help(name, parser, flags)
        elif flags.cfg:
            hydra.show_cfg(name, overrides, flags.cfg, flags.package, flags.resolve)
        elif flags.info:
            hydra.show_info(flags.info, name, overrides)
        elif flags.shell_completion:
            hydra.shell_completion(name, overrides)
        else:
            return _run(loader, name, overrides, flags)
    return 0


def _run(loader: RecipeLoader, name: str, overrides: list[str], flags: argparse.Namespace) -> int:
    from hydra.core.utils import configure_log
    from hydra.types import RunMode

    from invframe.config.overrides import parse_override

    config = loader.load_configuration(name, overrides, RunMode.MULTIRUN, validate_sweep_overrides=flags.multirun)
    configure_log(config.hydra.hydra_logging, config.hydra.verbose)
    saved_sweep = config.hydra.mode is None and not flags.run and config.hydra.sweeper.get("params")
    if flags.multirun or saved_sweep or config.hydra.mode == RunMode.MULTIRUN:
        from invframe.sweeps.launching import run_sweep

        config.hydra.mode = RunMode.MULTIRUN
        with _unless_used(Path(config.hydra.sweep.dir), "multirun.yaml"):
            return run_sweep(loader, config, name)
    loader.validate_sweep_overrides_legal(list(map(parse_override, overrides)), RunMode.RUN, from_shell=True)
    config.hydra.mode = RunMode.RUN
    if conflict := loader.rival_recipes(config):
        warn(conflict)
    with _unless_used(Path(config.hydra.run.dir)):
        _run_once(loader, config, name)
    return 0


def _run_once(loader: RecipeLoader, config: DictConfig, name: str) -> None:
    from hydra.core import utils
    from hydra.types import HydraContext

    from invframe.config.compose import overrides_of, raw_recipe
    from invframe.config.hydra_internals import Callbacks, raise_failure
    from invframe.runs.request import requested, store_of
    from invframe.runs.starting import import_framework
    from invframe.runs.tracking.scribe import one_scribe

    here, callbacks = Path.cwd(), Callbacks(config)

    def task(_: DictConfig) -> None:
        folder, raw, overrides = Path(config.hydra.runtime.output_dir), raw_recipe(config), overrides_of(config)
        with contextlib.chdir(here), requested(folder, raw, overrides):
            store = store_of(config)
            with one_scribe(store.uri if store.enabled else None):
                import_framework()
                from invframe.runs.job import Origin, run_job
                from invframe.runs.progress import summary

                outcome = run_job(raw, folder, Origin(overrides))
            log.info(summary(outcome))

    callbacks.on_run_start(config=config, config_name=name)
    ended = utils.run_job(task, config, "hydra.run.dir", None, HydraContext(loader, callbacks))
    callbacks.on_run_end(config=config, config_name=name, job_return=ended)
    raise_failure(ended)


def _checked(flags: argparse.Namespace) -> argparse.Namespace:
    if flags.experimental_rerun:
        raise InputError("--experimental-rerun would unpickle a file; use `invframe run FOLDER/recipe.yaml`.")
    if flags.resolve and not flags.cfg:
        raise InputError("--resolve goes with --cfg job; add that.")
    if sum(map(bool, (flags.run, flags.multirun, flags.cfg, flags.info, flags.shell_completion))) > 1:
        raise InputError("give only one of --run, --multirun, --cfg, --info and --shell-completion.")
    return flags


@contextlib.contextmanager
def _unless_used(folder: Path, *litter: str) -> Iterator[None]:
    """Create a run's folder, and remove it again should the run not begin."""
    new = [each for each in (folder.absolute(), *folder.absolute().parents) if not each.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}. Work in another folder, or name one.") from None
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            for each in new:
                if {file.name for file in each.iterdir()} <= set(litter):
                    for file in each.iterdir():
                        file.unlink()
                each.rmdir()
