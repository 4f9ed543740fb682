"""Optuna's searches: their direction, and going on from the trials that a sweep's folder holds."""

from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from omegaconf import DictConfig, ListConfig, OmegaConf

from invframe.config.hydra_internals import search_space
from invframe.core.errors import InputError
from invframe.sweeps.manifest import Sweep
from invframe.sweeps.ranking import Ranking
from invframe.sweeps.sweep_jobs import criterion_of, finished, search_value


def prepare_search(config: DictConfig, sweep: Sweep) -> None:
    """Make Optuna quiet, its direction the sweep's, and its choices follow the seed and differ from those made."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    sweeper = config.hydra.sweeper
    if isinstance(sweeper.direction, ListConfig) and len(sweeper.direction) > 1:
        raise InputError("a search judges one metric; give one direction.", "hydra.sweeper.direction")
    if sweeper.storage and _major("optuna") < 3 and _major("sqlalchemy") >= 2:
        raise InputError(
            f"Optuna {version('optuna')}, which Hydra's sweeper needs, cannot use a database with SQLAlchemy 2. "
            "Leave it out: the sweep's folder keeps the trials, and `invframe resume DIR hydra.sweeper.n_trials=N` "
            "goes on from them.",
            "hydra.sweeper.storage",
        )
    sweep.highest |= "maximize" in str(sweeper.direction)
    if sweep.wish[1] == "higher":
        sweeper.direction = "maximize"
    if "seed" in sweeper.sampler:
        seed = config.get("seed") if sweeper.sampler.seed is None else sweeper.sampler.seed
        sweeper.sampler.seed = seed + len(sweep.jobs) if isinstance(seed, int) else None
    sweep.trials = int(sweeper.n_trials)


def _major(package: str) -> int:
    return int(version(package).partition(".")[0])


def past_trials(folder: Path, sweep: Sweep, lines: Sequence[str]) -> tuple[Any, str]:
    """Return a storage of Optuna's with a trial for each job of the sweep, and the name of its study."""
    import optuna

    storage, space = optuna.storages.InMemoryStorage(), search_space(lines)
    study = optuna.create_study(storage=storage, direction="maximize" if sweep.wish[1] == "higher" else "minimize")
    for job in sweep.jobs:
        texts = dict(line.partition("=")[::2] for line in job.overrides)
        chosen = {}
        for key, distribution in space.items():
            choices = {str(each): each for each in getattr(distribution, "choices", ())}
            chosen[key] = choices.get(texts[key], job.varied.get(key.lstrip("+~")))
        value = search_value(folder, sweep, job)
        study.add_trial(optuna.trial.create_trial(params=chosen, distributions=space, value=value))
    return storage, study.study_name


def write_best_trial(folder: Path, sweep: Sweep) -> None:
    """Write the summary that Hydra's sweeper does, which misses resumed jobs and may have been given minus a score."""
    entries = finished(folder, sweep.jobs)
    ranking = Ranking.of(entries, criterion_of(sweep, entries))
    if entries and ranking.metric in (best := ranking.entries[0]).metrics:
        keys = (line.partition("=")[0] for line in sweep.jobs[best.number].overrides)
        chosen = {key: best.varied[key.lstrip("+~")] for key in keys if key.lstrip("+~") in best.varied}
        summary = {"name": "optuna", "best_params": chosen, "best_value": best.metrics[ranking.metric]}
        OmegaConf.save(summary, folder / "optimization_results.yaml")
