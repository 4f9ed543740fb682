"""From a recipe's plain values to its typed sections."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from invframe.core.errors import InputError, raise_together
from invframe.recipe.schema import Recipe

_NAMED_SECTIONS = (
    "data", "unknowns", "operators", "misfits", "regularizers", "constraints", "stages", "outputs", "reports",
    "preconditioners", "inputs", "plus", "wells",
)  # fmt: skip


def parse(config: Mapping[str, Any]) -> Recipe:
    """Validate resolved values, reporting every mistake with its key."""
    values = _without_null_entries(config)
    try:
        return Recipe.model_validate(values)
    except ValidationError as failure:
        messages: dict[str, list[str]] = {}
        for error in failure.errors():
            messages.setdefault(_key(values, error["loc"], error["msg"]), []).append(error["msg"])
    raise_together(InputError(" Or: ".join(dict.fromkeys(texts)), key) for key, texts in messages.items())
    raise AssertionError("a failed validation has errors")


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
