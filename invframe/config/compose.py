"""Composing a recipe with Hydra from the arguments of `invframe run`."""

import copy
import dataclasses
import re
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

from hydra import version
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.default_element import GroupDefault, ResultDefault
from hydra.core.override_parser.types import Override
from hydra.core.utils import JobRuntime, setup_globals
from hydra.errors import HydraException
from hydra.plugins.config_source import ConfigResult
from hydra.types import RunMode
from omegaconf import Container, DictConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException

from invframe.config.expansion import check_expansion, interpolations, literal, names_a_key
from invframe.config.hydra_internals import (
    FileSource,
    HookedLoader,
    PackageSource,
    get_overrides_dirname,
    search_path_of,
)
from invframe.config.merging import check_removals, keep_uses, names_a_part, overlaid
from invframe.config.overrides import hydra_overrides, parse_override
from invframe.config.trust import check_choice, check_composed
from invframe.config.user_files import SUFFIXES, read_checked, shipped_recipes, store_file
from invframe.core.errors import InputError, suggest

_COMPOSITIONS_KEPT = 8
_NAME = re.compile(r"\w[\w .,()+-]*(/\w[\w .,()+-]*)*")


class _CheckedFiles(FileSource):
    """A folder of configs, as --config-dir names one, held to the rules for recipe files."""

    def load_config(self, config_path: str) -> ConfigResult:
        path = self.file_of(config_path)
        values, package = read_checked(path)
        for entry in values["defaults"]:
            if isinstance(entry, str):
                check_choice("", entry.partition("@")[0], path)
        return ConfigResult(self.provider, self.full_path(), OmegaConf.create(values), {"package": package})


class RecipeLoader(HookedLoader):
    """Hydra's loader, but `recipe=` may name a file, and a key needs no + to be new.

    A file is read once, so that editing it does not change a sweep that is under way.
    """

    def __init__(self, *folders: Path) -> None:
        version.setbase("1.3")
        setup_globals()
        JobRuntime().set("name", "invframe")
        OmegaConf.register_new_resolver("stamp", _stamp, replace=True, use_cache=True)
        search_path = search_path_of("pkg://invframe_conf")
        for folder in folders:
            if not folder.is_dir():
                raise InputError(f"there is no config folder {folder}.")
            search_path.prepend("command-line", f"file://{folder.resolve()}", SearchPathQuery(provider="schema"))
        super().__init__(search_path)
        kinds = {"file": _CheckedFiles, "pkg": PackageSource}
        self.repository.sources = [
            kinds[source.scheme()](source.provider, source.full_path()) if source.scheme() in kinds else source
            for source in self.repository.sources
        ]
        self._options: dict[str, str] = {}
        self._inherited: dict[str, Any] = {}
        self._choosers: list[tuple[str, str, str]] = []
        """For the last config: who chose an option of a group, the group, and the option."""
        self._composed: dict[tuple[Any, ...], tuple[DictConfig, list[tuple[str, str, str]]]] = {}

    def rewritten(self, overrides: list[str]) -> list[str]:
        return [self._choice(parse_override(line)) for line in overrides]

    def _choice(self, override: Override) -> str:
        """Return the override, with a recipe file replaced by its option."""
        group, option = override.key_or_group, override.value()
        if override.is_sweep_override() or not self._chooses(override):
            return str(override.input_line)
        if group == "recipe" and isinstance(option, str) and option.lower().endswith(SUFFIXES):
            if option not in self._options:
                self._options[option] = store_file(Path(option.replace("\\${", "${")))
            return f"recipe={self._options[option]}"
        if group.startswith("hydra/") and str(option).startswith(("optuna", "submitit")):
            if not self.repository.config_exists(f"{group}/{option}"):
                cure = "run `pip install '.[sweep]'` in a clone of invframe"
                raise InputError(f"'{option}' is unknown or not installed; {cure}.", group)
        elif not group.startswith("hydra/") and not override.is_delete():
            for each in option if isinstance(option, list) else [option]:
                check_choice(group, each, override.input_line)
                if not self.repository.config_exists(f"{group}/{each}"):
                    choices = shipped_recipes() if group == "recipe" else self.repository.get_group_options(group)
                    raise InputError(f"unknown {group} '{each}'. {suggest(str(each), choices)}", group)
        return str(override.input_line)

    def _chooses(self, override: Override) -> bool:
        """Tell whether an override picks from a config group, rather than setting a value."""
        return self.repository.group_exists(override.key_or_group) and not isinstance(override.value(), dict)

    def _sets(self, override: Override) -> bool:
        """Tell whether an override sets or deletes one value of the recipe."""
        return not (override.is_hydra_override() or override.is_sweep_override() or self._chooses(override))

    def load_configuration(
        self,
        config_name: str | None,
        overrides: list[str],
        run_mode: RunMode,
        from_shell: bool = True,
        validate_sweep_overrides: bool = True,
    ) -> DictConfig:
        parsed = [parse_override(line) for line in overrides]
        first = [line for line, each in zip(overrides, parsed, strict=True) if not self._sets(each)]
        with composition_errors():
            key = (config_name, tuple(first), run_mode, from_shell, validate_sweep_overrides)
            if key not in self._composed:  # most jobs of a sweep differ only in values
                self._composed = dict(list(self._composed.items())[-_COMPOSITIONS_KEPT:])
                self._composed[key] = self._from_files(*key), self._choosers
            config, self._choosers = copy.deepcopy(self._composed[key])
            for override in filter(self._sets, parsed):
                self._apply(override, config)
            check_expansion(_plain(config), resolvers=True)
            self._name(config, parsed)
            _note_overrides(config, [each for each in parsed if not each.is_hydra_override()])
        return config

    def _from_files(self, config_name: str | None, choices: Sequence[str], *options: Any) -> DictConfig:
        """Compose the files that the overrides choose."""
        try:
            config = super().load_configuration(config_name, list(choices), *options)
        except (ValueError, TypeError) as error:  # Hydra's word for a malformed `defaults`
            raise InputError(f"the recipe cannot be composed: {error}") from None
        check_composed(_plain(config))  # so far it holds only what files say
        for override in map(parse_override, choices):
            if not override.is_sweep_override() and self._chooses(override):
                self._enforce_use(override, config)
                self._choosers.append(("the command line", override.key_or_group, str(override.value())))
        return config

    def is_chosen(self, group: str) -> bool:
        """Tell whether the command line or a file chose from a group for the last config."""
        return any(each == group for _, each, _ in self._choosers)

    def rival_recipes(self, config: DictConfig) -> str:
        """Return a warning if several parties chose different recipes for the last config."""
        choices = {chooser: option for chooser, group, option in self._choosers if group == "recipe"}
        if len(set(choices.values())) < 2 or len(choices.keys() - {"the command line"}) < 2:
            return ""
        told = " and ".join(f"{chooser} chooses {option}" for chooser, option in choices.items())
        used = config.hydra.runtime.choices.get("recipe")
        return f"{told} as the recipe, but only {used} is used; leave the choice to one of them."

    def before_merging(self) -> None:
        self._inherited, self._choosers = {}, []

    def to_merge(self, default: ResultDefault, loaded: ConfigResult) -> ConfigResult:
        for entry in loaded.defaults_list or ():
            if isinstance(entry, GroupDefault) and entry.override and not default.primary:
                self._choosers.append((str(default.config_path), str(entry.group).strip("/"), str(entry.value)))
        if str(default.config_path).startswith("hydra/") or not isinstance(loaded.config, DictConfig):
            return loaded
        values = _plain(loaded.config)
        if loaded.is_schema_source and any(not each.is_self() for each in loaded.defaults_list or ()):
            check_removals(self._inherited, values)
        kept = keep_uses(self._inherited, values)
        self._inherited = overlaid(self._inherited, kept)
        check_expansion(self._inherited, resolvers=True)  # merging resolves what it replaces
        return loaded if kept == values else dataclasses.replace(loaded, config=OmegaConf.create(kept))

    def _enforce_use(self, override: Override, config: DictConfig) -> None:
        """Make a part that the command line picks from a group win over a `use` that a file spells out."""
        group, option = override.key_or_group, override.value()
        if group != "recipe" and not override.is_delete() and isinstance(option, str):
            chosen, key = self.repository.load_config(f"{group}/{option}"), f"{override.package or group}.use"
            if chosen and "use" in chosen.config and OmegaConf.select(config, key) is not None:
                OmegaConf.update(config, key, _plain(chosen.config)["use"])

    def _apply(self, override: Override, config: DictConfig) -> None:
        """Set or delete a value. A part that was given by its name alone keeps that name as its `use`."""
        key = override.key_or_group
        if "/" in key or override.package is not None:
            groups = [
                f"{top}/{each}".strip("/") for top in self.list_groups("") for each in ["", *self.list_groups(top)]
            ]
            raise InputError(f"there is no such config group. {suggest(key, groups)}", key)
        if override.is_delete():
            self.apply_override(override, config)
            return
        inherited, value = _plain(config), override.value()
        steps = key.split(".")
        if not (override.is_add() or override.is_force_add()):
            nested: Any = value
            for step in reversed(steps):
                nested = {step: nested}
            check_removals(inherited, nested)
        for depth, step in enumerate(steps[:-1], 1):
            inherited = inherited.get(step) if isinstance(inherited, dict) else None
            parent = ".".join(steps[:depth])
            if names_a_part(inherited):
                OmegaConf.update(config, parent, {"use": inherited}, merge=False, force_add=True)
            elif isinstance(inherited, int | float | str) and "${" not in str(inherited):
                raise InputError(f"{parent} is {inherited}, not a block of keys; set it whole.", key)
        try:
            OmegaConf.update(config, key, value, force_add=True)
        except (OmegaConfBaseException, ValueError, TypeError, IndexError) as error:
            raise InputError(f"this cannot be set: {str(error).splitlines()[0]}.", key) from None

    def _name(self, config: DictConfig, overrides: Sequence[Override]) -> None:
        """Name the run after its recipe or file, unless it has a name."""
        if config.get("name") is None:
            chosen = next((each for each in overrides if each.key_or_group == "recipe"), None)
            name = "recipes" if chosen and chosen.is_sweep_override() else config.hydra.runtime.choices.get("recipe")
            if stems := [Path(path).stem for path, option in self._options.items() if option == name]:
                name = re.sub(r"^\W|[^\w .+-]", "_", stems[0])
            with open_dict(config):
                config.name = name or "recipe"
        config.name = str(config.name)
        if not _NAME.fullmatch(config.name):
            raise InputError(f"'{config.name}' cannot name a folder; use letters, digits, - and _.", "name")


def _note_overrides(config: DictConfig, task: list[Override]) -> None:
    """List all the overrides under `hydra`, as Hydra does for those that it applies itself."""
    style = config.hydra.job.config.override_dirname
    config.hydra.overrides.task = [each.input_line for each in task]
    config.hydra.job.override_dirname = get_overrides_dirname(task, style.exclude_keys, style.item_sep, style.kv_sep)


def _stamp() -> str:
    """Return a folder name that sorts by time and that no other run takes."""
    return f"{datetime.now():%Y-%m-%d_%H-%M-%S_%f}"[:-3] + secrets.token_hex(3)


def _plain(config: Container) -> Any:
    return OmegaConf.to_container(config)


@contextmanager
def composition_errors() -> Iterator[None]:
    """Turn what Hydra and OmegaConf refuse into short input errors."""
    try:
        yield
    except (HydraException, OmegaConfBaseException) as error:
        cause = error.__cause__ if error.__cause__ and not str(error) else error
        text = re.split(r"\n\s*(Config search path|Search path|reference_type|object_type)", str(cause))[0]
        raise InputError(re.sub(r"\s*\n\s*", "\n  ", text.strip())) from None


def raw_recipe(config: DictConfig) -> dict[str, Any]:
    """Return plain values without `hydra`. Resolvers have been called; interpolations of keys are still open."""

    def convert(block: Any, plain: Any) -> Any:
        for key in plain if isinstance(plain, dict) else range(len(plain)):
            if isinstance(plain[key], dict | list):
                convert(block[key], plain[key])
            elif isinstance(plain[key], str) and not all(map(names_a_key, interpolations(plain[key]))):
                value = _plain(block[key]) if OmegaConf.is_config(block[key]) else block[key]
                plain[key] = literal(value) if isinstance(value, str) else value
        return plain

    with composition_errors():
        return dict(convert(config, {key: value for key, value in _plain(config).items() if key != "hydra"}))


def overrides_of(config: DictConfig) -> list[str]:
    """Return the overrides of the recipe as they were given."""
    return list(_plain(config.hydra.overrides)["task"])


def compose_config(arguments: Sequence[str]) -> DictConfig:
    """Return the composed config of a single run, with its `hydra` block."""
    return RecipeLoader().load_configuration("config", hydra_overrides(arguments), RunMode.RUN)


def compose(arguments: Sequence[str]) -> dict[str, Any]:
    """Return the composed recipe, its interpolations not yet resolved."""
    return raw_recipe(compose_config(arguments))
