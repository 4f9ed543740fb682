"""From a recipe's plain values to its typed sections."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from invframe.core.errors import InputError, raise_together, suggest
from invframe.recipe.schema import Recipe

_NAMED_SECTIONS = (
    "data", "unknowns", "operators", "misfits", "regularizers", "constraints", "stages", "outputs", "reports",
    "preconditioners", "inputs", "plus", "wells",
)  # fmt: skip


def parse(config: Mapping[str, Any]) -> Recipe:
    """Validate resolved values, reporting every mistake with its key."""
    recipe, errors = salvage(config)
    raise_together(errors)
    return recipe


def salvage(config: Mapping[str, Any]) -> tuple[Recipe, list[InputError]]:
    """Return the recipe without the entries that have mistakes, and those mistakes."""
    values = _without_null_entries(config)
    try:
        return Recipe.model_validate(values), []
    except ValidationError as failure:
        found = failure.errors()
    messages: dict[str, list[str]] = {}
    for error in found:
        messages.setdefault(_key(values, error["loc"], error["msg"]), []).append(_message(values, error))
    errors = [InputError(" Or: ".join(dict.fromkeys(texts)), key) for key, texts in messages.items()]
    for section, *inner in (error["loc"] for error in found):
        block, key = (
            (values.get(str(section), {}), inner[0]) if inner and section in _NAMED_SECTIONS else (values, section)
        )
        block.pop(str(key), None)
    return Recipe.model_validate(values), errors


def _message(values: Mapping[str, Any], error: Mapping[str, Any]) -> str:
    """Return the message of an error. An entry that lacks `use` may be meant to change one of a similar name."""
    if len(error["loc"]) == 3 and error["msg"].startswith("say which"):
        section, name, _ = error["loc"]
        hint = suggest(str(name), (str(other) for other in values[section] if other != name))
        if hint.startswith("Did"):
            return f"'{name}' is a new entry, which needs `use`. {hint}"
    return str(error["msg"])


def _without_null_entries(block: Mapping[str, Any], *, named: bool = False) -> dict[str, Any]:
    """Drop the entries that a recipe removes by setting them to null."""
    return {
        key: _without_null_entries(value, named=not named and key in _NAMED_SECTIONS)
        if isinstance(value, Mapping)
        else value
        for key, value in block.items()
        if value is not None or not (named or key in _NAMED_SECTIONS)
    }


def _key(values: Any, location: tuple[int | str, ...], message: str) -> str:
    """Return the dotted key of an error, without the names that pydantic gives to the members of a union."""
    path = []
    for step in location:
        values = dict(enumerate(values)) if isinstance(values, list) else values
        if isinstance(values, Mapping) and step in values:
            values = values[step]
            path.append(step)
        elif step == location[-1] and (step == "use" or "is required" in message):
            path.append(step)
    return ".".join(map(str, path))
