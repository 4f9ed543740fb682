"""Two ways in which laying values over a recipe would silently mean something else."""

import difflib
from collections.abc import Mapping
from typing import Any

from invframe.core.errors import InputError, suggest

_BLOCKS_OF_PARAMETERS = ("example", "executor", "hydra", "tracking", "validation")


def check_removals(inherited: Any, values: Mapping[str, Any], place: tuple[str, ...] = ()) -> None:
    """Refuse a null that was meant to remove an entry, but names none."""
    known = inherited if isinstance(inherited, Mapping) else {}
    for key, value in values.items():
        if isinstance(value, Mapping):
            check_removals(known.get(key), value, (*place, key))
        elif value is None and key not in known:
            entry = len(place) == 1 and place[0] not in _BLOCKS_OF_PARAMETERS
            if entry or (place and difflib.get_close_matches(key, known, cutoff=0.8)):
                message = f"there is no such entry for null to remove. {suggest(key, known)}"
                raise InputError(message, ".".join((*place, key)))


def keep_uses(inherited: Any, values: dict[str, Any]) -> dict[str, Any]:
    """Return `values` such that a block laid over a part's bare name, as in `solver: nlcg`, keeps it as `use`."""
    kept = dict(values)
    for key, value in values.items():
        old = inherited.get(key) if isinstance(inherited, Mapping) else None
        if isinstance(value, dict):
            kept[key] = {"use": old, **value} if names_a_part(old) else keep_uses(old, value)
    return kept


def names_a_part(value: Any) -> bool:
    """Tell whether a value that is about to gain keys is a name, which can only be that of a part."""
    return isinstance(value, str) and value.isidentifier()


def overlaid(inherited: Any, values: Any) -> Any:
    """Return `values` merged into `inherited`."""
    if not (isinstance(inherited, dict) and isinstance(values, dict)):
        return values
    return inherited | {key: overlaid(inherited.get(key), value) for key, value in values.items()}
