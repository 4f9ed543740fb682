"""All that invframe takes from Hydra's private modules and methods, so that a new Hydra is checked against one file."""

import argparse
from pathlib import Path
from typing import Any

from hydra._internal.callbacks import Callbacks as Callbacks
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_loader_impl import get_overrides_dirname as get_overrides_dirname
from hydra._internal.config_repository import IConfigRepository
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra._internal.hydra import Hydra as Hydra
from hydra._internal.utils import create_config_search_path, get_args_parser
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.default_element import ResultDefault
from hydra.core.override_parser.types import Override
from hydra.core.utils import JobReturn, JobStatus
from hydra.plugins.config_source import ConfigResult
from omegaconf import DictConfig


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
