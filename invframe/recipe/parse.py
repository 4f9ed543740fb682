"""From a recipe's plain values to its typed sections."""

from collections.abc import Mapping
from typing import Any, get_origin

from pydantic import ValidationError

from invframe.core.errors import InputError, nearest, raise_together
from invframe.recipe.schema import Recipe


def parse(config: Mapping[str, Any]) -> Recipe:
    """Validate resolved values, reporting every mistake with its key."""
    recipe, errors = salvage(config)
    raise_together(errors)
    return recipe


def salvage(config: Mapping[str, Any]) -> tuple[Recipe, list[InputError]]:
    """Return the recipe without the entries that have mistakes, and those mistakes."""
    values = {key: dict(block) if isinstance(block, Mapping) else block for key, block in config.items()}
    try:
        return Recipe.model_validate(values), []
    except ValidationError as failure:
        found = failure.errors()
    messages: dict[str, list[str]] = {}
    for error in found:
        messages.setdefault(_key(values, error["loc"], error["type"]), []).append(_message(values, error))
    errors = [InputError(" Or: ".join(dict.fromkeys(texts)), key) for key, texts in messages.items()]
    for section, *inner in (error["loc"] for error in found):
        named = inner and get_origin(Recipe.model_fields[str(section)].annotation) is dict
        block, key = (values.get(str(section), {}), inner[0]) if named else (values, section)
        block.pop(str(key), None)
    return Recipe.model_validate(values), errors


def _message(values: Mapping[str, Any], error: Mapping[str, Any]) -> str:
    """Return the message of an error. An entry that lacks `use` may be meant to change one of a similar name."""
    if len(error["loc"]) == 3 and error["type"] == "missing_use":
        section, name, _ = error["loc"]
        if hint := nearest(str(name), (str(other) for other in values[section] if other != name)):
            return f"'{name}' is a new entry, which needs `use`. {hint}"
    return str(error["msg"])


def _key(values: Any, location: tuple[int | str, ...], kind: str) -> str:
    """Return the dotted key of an error, without the names that pydantic gives to the members of a union."""
    path = []
    for step in location:
        values = dict(enumerate(values)) if isinstance(values, list) else values
        if isinstance(values, Mapping) and step in values:
            values = values[step]
            path.append(step)
        elif step == location[-1] and (step == "use" or kind == "missing_key"):
            path.append(step)
    return ".".join(map(str, path))
