"""All that invframe takes from Hydra's private modules and methods, so that a new Hydra is checked against one file."""

import argparse
import functools
import pickle
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hydra._internal.callbacks import Callbacks as Callbacks
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_loader_impl import get_overrides_dirname as get_overrides_dirname
from hydra._internal.config_repository import IConfigRepository
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra._internal.core_plugins.importlib_resources_config_source import ImportlibResourcesConfigSource
from hydra._internal.hydra import Hydra as Hydra
from hydra._internal.utils import create_config_search_path, get_args_parser
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.default_element import ResultDefault
from hydra.core.override_parser.types import Override
from hydra.core.utils import JobReturn, JobStatus
from hydra.plugins.config_source import ConfigResult
from omegaconf import DictConfig

_LAUNCHERS = {
    "BasicLauncher": "basic",
    "JoblibLauncher": "joblib",
    "LocalLauncher": "submitit_local",
    "SlurmLauncher": "submitit_slurm",
}


def search_path_of(package: str) -> ConfigSearchPath:
    """Return Hydra's search path, with the configs of a pkg:// address as the main ones."""
    return create_config_search_path(package)


def command_line_parser() -> argparse.ArgumentParser:
    """Return the parser of Hydra's own flags."""
    return get_args_parser()


def raise_failure(ended: JobReturn) -> None:
    """Raise what a job raised, without the line that Hydra would print first."""
    if ended.status == JobStatus.FAILED:
        raise ended._return_value


def job_return(value: object) -> JobReturn:
    """Return what a launcher hands back for a job that returned `value`."""
    return JobReturn(status=JobStatus.COMPLETED, _return_value=value)


def launcher_kind(config: DictConfig) -> str:
    """Return the usual name of the launcher that a config chooses, or nothing for one that invframe does not know."""
    return _LAUNCHERS.get(config.hydra.launcher._target_.rpartition(".")[2], "")


def is_search(config: DictConfig) -> bool:
    """Tell whether a config chooses Optuna's sweeper."""
    return config.hydra.sweeper._target_.endswith("OptunaSweeper")


def search_space(lines: Sequence[str]) -> dict[str, Any]:
    """Return Optuna's distribution for each key that the overrides leave open."""
    from hydra_plugins.hydra_optuna_sweeper._impl import create_params_from_overrides

    distributions, fixed = create_params_from_overrides(list(lines))
    return {key: each for key, each in distributions.items() if key not in fixed}


class SweeperHandle:
    """Steers the basic sweeper or Optuna's."""

    def __init__(self, sweeper: Any) -> None:
        self._sweeper = getattr(sweeper, "sweeper", sweeper)

    def replace_launcher(self, launcher: object) -> Any:
        """Have the sweeper call `launcher`, which composes each job itself, and return the one that it had."""
        earlier, self._sweeper.launcher = self._sweeper.launcher, launcher
        self._sweeper.validate_batch_is_legal = lambda _: None
        return earlier

    def whole_grid(self) -> list[Sequence[str]]:
        """Return the overrides of every job, if the sweeper knows them beforehand."""
        return [job for batch in getattr(self._sweeper, "overrides", None) or () for job in batch]

    def continue_search(self, storage: object, study: str, done: int) -> None:
        """Have Optuna go on with a study of which `done` trials have been made."""
        self._sweeper.storage, self._sweeper.study_name = storage, study
        self._sweeper.job_idx, self._sweeper.n_trials = done, self._sweeper.n_trials - done


class PackageSource(ImportlibResourcesConfigSource):
    """The configs of a package, each parsed only once unless its file changes."""

    def _read_config(self, res: Any) -> ConfigResult:
        if not isinstance(res, Path):
            return super()._read_config(res)
        result: ConfigResult = pickle.loads(_parsed(self.provider, self.full_path(), res, res.read_bytes()))
        return result


@functools.cache
def _parsed(provider: str, package: str, file: Path, _content: bytes) -> bytes:
    return pickle.dumps(ImportlibResourcesConfigSource(provider, package)._read_config(file))


class FileSource(FileConfigSource):
    """A folder of configs."""

    def file_of(self, config_path: str) -> Path:
        """Return the file that holds a config."""
        return Path(self.path) / self._normalize_file_name(config_path)


class HookedLoader(ConfigLoaderImpl):
    """Hydra's loader, with public hooks where its private steps need to be steered."""

    def rewritten(self, overrides: list[str]) -> list[str]:
        """Return the overrides as Hydra is to see them."""
        return overrides

    def before_merging(self) -> None:
        """Prepare for the configs of a `defaults` list."""

    def to_merge(self, default: ResultDefault, loaded: ConfigResult) -> ConfigResult:
        """Return a config of the `defaults` list as it is to be merged."""
        return loaded

    def apply_override(self, override: Override, config: DictConfig) -> None:
        """Apply one override by Hydra's own rules."""
        self._apply_overrides_to_config([override], config)

    def _parse_overrides_and_create_caching_repo(self, config_name: str | None, overrides: list[str]) -> Any:
        return super()._parse_overrides_and_create_caching_repo(config_name, self.rewritten(overrides))

    def _compose_config_from_defaults_list(self, defaults: list[ResultDefault], repo: IConfigRepository) -> DictConfig:
        self.before_merging()
        return super()._compose_config_from_defaults_list(defaults, repo)

    def _load_single_config(self, default: ResultDefault, repo: IConfigRepository) -> ConfigResult:
        return self.to_merge(default, super()._load_single_config(default, repo))
