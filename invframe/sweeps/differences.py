"""What differs between the recipes, files and software of several runs."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from invframe.runs.record import Record

ABSENT = "(absent)"
# They decide where and how fast a run is made, or how it is ranked, but not its result.
_IMMATERIAL = ("executor", "tracking", "reuse", "minimize", "maximize")


def recipe_differences(records: Sequence[Record]) -> dict[str, list[Any]]:
    """Return the value in each run of every key whose values differ.

    An entry that only some recipes have, such as a regularizer, stands for those of its keys in which they agree.
    A path below `input` counts by its place there.
    """
    recipes = [_values(record) for record in records]
    entries = [{_entry(key) for key in recipe} for recipe in recipes]
    found: dict[str, list[Any]] = {}
    for key in dict.fromkeys(key for recipe in recipes for key in recipe):
        entry = _entry(key)
        if entry != key and not all(entry in each for each in entries):
            found.setdefault(entry, ["present" if entry in each else ABSENT for each in entries])
        values = [recipe.get(key, ABSENT) for recipe in recipes]
        if len({repr(value) for value, each in zip(values, entries, strict=True) if entry in each or entry == key}) > 1:
            found[key] = values
    return found


def other_differences(records: Sequence[Record]) -> dict[str, list[Any]]:
    """Return the checksums of the files, and the versions of the libraries, that have one name and yet differ."""
    facts = [
        {f"content of {_below_input(path, record)}": checksum[:8] for path, checksum in record.inputs.items()}
        | {f"version of {name}": number for name, number in record.versions.items()}
        for record in records
    ]
    return {
        name: [each.get(name, ABSENT) for each in facts]
        for name in dict.fromkeys(name for each in facts for name in each)
        if len({each[name] for each in facts if name in each}) > 1
    }


def _entry(key: str) -> str:
    return ".".join(key.split(".")[:2])


def _values(record: Record) -> dict[str, Any]:
    values = {}
    for key, text in record.parameters.items():
        if key.partition(".")[0] not in _IMMATERIAL and "@" not in key and text not in ("null", "{}"):
            try:
                values[key] = json.loads(text)
            except ValueError:
                values[key] = text if key == "input" else _below_input(text, record)
    return values


def _below_input(text: str, record: Record) -> str:
    folder = record.parameters.get("input", "")
    return "${input}" + text.removeprefix(folder) if Path(folder).is_absolute() and text.startswith(folder) else text
