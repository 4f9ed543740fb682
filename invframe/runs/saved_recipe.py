"""recipe.yaml: a run's recipe in a form that repeats it from any working folder."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from omegaconf import OmegaConf
from pydantic import BaseModel

from invframe.config.expansion import literal
from invframe.io.files import replacing
from invframe.runs.record import RECIPE, RESULT_VERSION
from invframe.runs.request import without_addresses

if TYPE_CHECKING:
    from invframe.recipe.plan import Plan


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


def _with_texts(value: Any, change: Callable[[str, str], str], key: str = "") -> Any:
    """Return a copy in which each text is `change(key, text)`."""
    if isinstance(value, Mapping):
        return {name: _with_texts(each, change, str(name)) for name, each in value.items()}
    if isinstance(value, list):
        return [_with_texts(each, change, key) for each in value]
    return change(key, value) if isinstance(value, str) else value


def write_recipe(folder: Path, plan: Plan) -> None:
    """Write the resolved recipe, with every path absolute."""
    paths = set(_paths([plan.recipe, *(solve.recipe for solve in plan.solves)], ""))

    def fixed(key: str, text: str) -> str:
        path = Path(os.path.expanduser(text)).absolute()  # noqa: PTH111 (it must not fail on other text)
        meant = (each for name, each in paths if name == key.rpartition(".")[2])
        named = any(each == path or ("*" in path.name and each.parent == path.parent) for each in meant)
        return literal(str(path) if named else text)

    write_recipe_file(folder, _with_texts(without_addresses(plan.config), fixed))


def write_recipe_file(folder: Path, values: Mapping[str, Any]) -> None:
    """Write values that are ready to be read again."""
    header = f"# @package _global_\n# The recipe of this run (version {RESULT_VERSION}). `invframe run` repeats it.\n"
    with replacing(folder / RECIPE) as partial:
        partial.write_bytes((header + OmegaConf.to_yaml(dict(values))).encode())
