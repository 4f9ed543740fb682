"""Bounding what a recipe's interpolations expand to, before any is resolved."""

import re
from collections.abc import Mapping
from typing import Any

from invframe.config.yaml_file import MOST_VALUES, size_of
from invframe.core.errors import InputError

Place = tuple[str, ...]

_LONGEST_CHAIN = 60
# A ${ that no backslash escapes, and what follows up to the closing brace.
_INTERPOLATION = re.compile(r"(?<!\\)(?:\\\\)*\$\{([^}]*)")
_KEY = re.compile(r"[\w.\[\]-]+")


def interpolations(text: str) -> list[str]:
    """Return what stands inside each ${...} of a text."""
    return [inside.strip() for inside in _INTERPOLATION.findall(text)]


def names_a_key(inside: str) -> bool:
    """Tell whether an interpolation merely names another key, rather than calling a resolver."""
    return _KEY.fullmatch(inside) is not None


def literal(text: str) -> str:
    """Return `text` escaped so that it resolves to itself."""
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)


def check_expansion(config: Mapping[str, Any], *, resolvers: bool = False) -> None:
    """Refuse interpolations that form a circle, multiply beyond the limit or, unless allowed, call `resolvers`."""
    sizes: dict[Place, int] = {}

    def measure(place: Place, value: Any, chain: tuple[Place, ...]) -> int:
        if place in chain or len(chain) > _LONGEST_CHAIN:
            fault = "leads back to itself" if place in chain else f"leads through more than {_LONGEST_CHAIN} keys"
            raise InputError(f"its ${{...}} {fault}; give it a plain value.", ".".join(place))
        if place not in sizes:
            parts = [((*place, key), each) for key, each in _entries(value).items()]
            if isinstance(value, str):
                if not (resolvers or all(map(names_a_key, interpolations(value)))):
                    raise InputError("here ${...} can only name another key.", ".".join(place))
                parts = [_target(config, place, inside) for inside in interpolations(value) if names_a_key(inside)]
            own = size_of(value) if isinstance(value, str) else 1
            sizes[place] = own + sum(measure(*part, (*chain, place)) for part in parts)
        if sizes[place] > MOST_VALUES:
            message = f"with every ${{...}} filled in, the recipe exceeds the limit of {MOST_VALUES} values."
            raise InputError(message, ".".join(place))
        return sizes[place]

    measure((), config, ())


def _entries(value: Any) -> dict[str, Any]:
    if isinstance(value, list):
        return {str(index): each for index, each in enumerate(value)}
    return {str(key): each for key, each in value.items()} if isinstance(value, Mapping) else {}


def _target(config: Mapping[str, Any], origin: Place, key: str) -> tuple[Place, Any]:
    """Return the value that `key` names or, if the way leads through another interpolation, that one."""
    dots = len(key) - len(key.lstrip("."))
    steps = (*(origin[:-dots] if dots else ()), *re.findall(r"[\w-]+", key))
    place: Place = ()
    value: Any = config
    for step in steps:
        if isinstance(value, str):
            break
        entries = _entries(value)
        if isinstance(value, list) and value and re.fullmatch(r"-?[\d_]+", step) and step.strip("-_"):
            step = str(int(step.replace("_", "")[:20]) % len(value))
        place, value = (*place, step), entries.get(step)
    return place, value
