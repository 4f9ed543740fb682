"""Writing what a user typed, or passed from Python, in the grammar of Hydra's overrides."""

import functools
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException

from invframe.config.expansion import literal
from invframe.config.user_files import SUFFIXES, exists, shipped_recipes
from invframe.core.errors import InputError

_PATH_KEYS = ("input", "path", "dir")


@functools.lru_cache(maxsize=256)
def parse_override(line: str) -> Override:
    """Return one parsed override."""
    try:
        return OverridesParser.create().parse_overrides([line])[0]
    except HydraException as error:
        cure = "write key=value, a list as key=[1,2] and odd text as \"key='some text'\""
        raise InputError(f"cannot read the argument {line} ({str(error).splitlines()[0]}); {cure}.") from None


def hydra_overrides(arguments: Sequence[str]) -> list[str]:
    """Return the arguments with a recipe file as `recipe=`, and paths quoted where Hydra needs it."""
    lines = [_override(argument) for argument in arguments]
    if len(recipes := [line for line in lines if line.startswith("recipe=")]) > 1:
        named = " and ".join(line.removeprefix("recipe=") for line in recipes)
        raise InputError(f"give one recipe, not {named}; a file extends another through its `defaults`.")
    return lines


def _override(argument: str) -> str:
    key, equals, value = argument.partition("=")
    if argument.lower().endswith(SUFFIXES) and (not equals or exists(Path(argument))):
        return f"recipe={spell(Path(argument).expanduser())}"
    if not (key and equals) and not argument.startswith("~"):
        hint = f"Write recipe={argument}." if argument in shipped_recipes() else "Write key=value, or FILE.yaml."
        raise InputError(f"cannot read the argument '{argument}'. {hint}")
    if key.lstrip("+").rpartition(".")[2] in _PATH_KEYS and value:
        path = Path(os.path.expanduser(value))  # noqa: PTH111 (it must not fail on an unknown user)
        if value.startswith("~") or exists(path):
            return f"{key}={spell(path)}"
    try:
        parse_override(argument)
    except InputError:
        if value.startswith(("[", "{", "'", '"', "range(", "choice(", "interval(", "tag(", "glob(")):
            raise
        argument = f"{key}={','.join(map(spell, value.split(',')))}"
        parse_override(argument)
    return argument


def spell(value: Any) -> str:
    """Return a Python value as the right-hand side of an override."""
    if isinstance(value, os.PathLike):
        value = literal(os.fspath(value))
    if isinstance(value, str):
        return QuotedString(value, Quote.single).with_quotes()
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}:{spell(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple | range):
        return "[" + ",".join(map(spell, value)) + "]"
    if value is not None and not isinstance(value, int | float):
        raise InputError(f"an override cannot hold a {type(value).__name__}; give numbers, text, lists or dicts.")
    return "null" if value is None else repr(value)
