"""Turning the arguments of `run` and `build` into a composed recipe."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from invframe.config.compose import compose_config, composition_errors, raw_recipe
from invframe.config.expansion import literal
from invframe.config.overrides import spell
from invframe.config.resolving import Config
from invframe.config.user_files import SUFFIXES
from invframe.core.errors import InputError, blame, nearest
from invframe.core.fields import Field
from invframe.core.gathers import Gathers

RecipeArgument = str | os.PathLike[str] | Mapping[str, Any]
Overrides = Mapping[str, Any] | Sequence[str]


@dataclass(frozen=True)
class Composed:
    """A recipe whose interpolations are still open, the overrides that made it, and the folder for its run."""

    raw: Config
    overrides: list[str]
    folder: Path


def composed(recipe: RecipeArgument, overrides: Overrides, data: Mapping[str, Any] | None, keep_in: Path) -> Composed:
    """Compose the recipe. Each entry of `data` is written into `keep_in`, and takes the place of that node."""
    if isinstance(overrides, Mapping):
        overrides = [f"{key}={spell(value)}" for key, value in overrides.items()]
    lines = [overrides] if isinstance(overrides, str) else list(overrides)
    with tempfile.TemporaryDirectory() as scratch:
        if isinstance(recipe, Mapping):
            file = Path(scratch) / "recipe.yaml"
            file.write_text(yaml.safe_dump(_plain(recipe), sort_keys=False), encoding="utf-8")
            recipe = file
        name = os.fspath(recipe)
        config = compose_config([name if name.lower().endswith(SUFFIXES) else f"recipe={spell(name)}", *lines])
    with composition_errors():
        folder = Path(config.hydra.run.dir)
    raw = raw_recipe(config)
    return Composed(_with_data(raw, data, keep_in) if data else raw, lines, folder)


def _plain(value: Any) -> Any:
    """Return Python values as YAML can hold them."""
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(each) for each in value]
    if isinstance(value, os.PathLike):
        return literal(os.fspath(value))
    if hasattr(value, "tolist"):
        return value.tolist()
    if value is not None and not isinstance(value, str | int | float):
        raise InputError(f"a recipe cannot hold a {type(value).__name__}; pass arrays as data={{'NAME': array}}.")
    return value


def _with_data(raw: Config, data: Mapping[str, Any], folder: Path) -> Config:
    import xarray as xr

    from invframe.io.given import save_given
    from invframe.io.labelled import from_data_array

    nodes, text = dict(raw.get("data") or {}), yaml.safe_dump(raw)
    for name, values in data.items():
        with blame(f"data.{name}"):
            if name not in nodes and name not in _words(raw):
                raise InputError(f"the recipe neither has nor uses a node of this name. {nearest(name, nodes)}".strip())
            if isinstance(values, xr.DataArray):
                replaced = nodes.get(name)
                section = isinstance(replaced, dict) and replaced.get("gather") == "trace"
                values = from_data_array(values, single_traces=section)
            if not isinstance(values, Field | Gathers):
                cure = "give an xarray.DataArray with coordinates, a Field or Gathers"
                raise InputError(f"a {type(values).__name__} has no named axes; {cure}.")
            nodes[name] = {"use": "given", "path": literal(str(save_given(folder.absolute(), values)))}
    raw = raw | {"data": nodes}
    reads_input = "${input}" in yaml.safe_dump(raw) or "${input}" not in text
    return raw if reads_input else raw | {"example": None}


def _words(value: Any) -> set[str]:
    """Return all the texts among a recipe's values."""
    if isinstance(value, dict | list):
        return {word for each in (value.values() if isinstance(value, dict) else value) for word in _words(each)}
    return {value} if isinstance(value, str) else set()
