"""recipe.yaml: a run's recipe in a form that repeats it from any working folder."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf
from pydantic import BaseModel

from invframe.recipe.expansion import literal
from invframe.recipe.inputs import locate_input
from invframe.recipe.plan import Plan
from invframe.recipe.settings import Config
from invframe.runtime.outcome import RESULT_VERSION
from invframe.runtime.record import replacing

RECIPE = "recipe.yaml"


def plan_of(raw: Config) -> Plan:
    """Return the plan of a composed recipe, in which every path is absolute."""
    plan = Plan.of(locate_input(raw))
    paths = {pair for each in (plan, *plan.solves) for pair in _paths(each.recipe, "") if not pair[1].is_absolute()}

    def absolute(key: str, text: str) -> str:
        return str(Path(text).absolute()) if (key.rpartition(".")[2], Path(text)) in paths else text

    return Plan.of(_with_texts(plan.config, absolute)) if paths else plan


def _paths(value: Any, name: str) -> Iterator[tuple[str, Path]]:
    """Yield each path in parsed settings, with the name of its parameter."""
    if isinstance(value, Path):
        yield name, value
    elif isinstance(value, BaseModel | Mapping):
        for key, each in dict(value).items():
            yield from _paths(each, str(key))
    elif isinstance(value, list | tuple):
        for each in value:
            yield from _paths(each, name)


def _with_texts(value: Any, change: Any, key: str = "") -> Any:
    """Return a copy in which each text is `change(key, text)`."""
    if isinstance(value, Mapping):
        return {name: _with_texts(each, change, str(name)) for name, each in value.items()}
    if isinstance(value, list):
        return [_with_texts(each, change, key) for each in value]
    return change(key, value) if isinstance(value, str) else value


def without_addresses(config: Config) -> Config:
    """Return the recipe without its MLflow store and dask scheduler, which belong to a site and may hold passwords."""
    hidden = {"tracking": "uri", "executor": "address"}
    return config | {
        section: config[section] | {key: None}
        for section, key in hidden.items()
        if isinstance(config.get(section), dict) and config[section].get(key)
    }


def write_recipe(folder: Path, config: Config) -> None:
    """Write a resolved recipe."""
    values = _with_texts(without_addresses(config), lambda _, text: literal(text))
    header = f"# @package _global_\n# The recipe of this run (version {RESULT_VERSION}). `invframe run` repeats it.\n"
    with replacing(folder / RECIPE) as file:
        file.write((header + OmegaConf.to_yaml(values)).encode())
