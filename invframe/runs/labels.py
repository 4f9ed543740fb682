"""Short names for runs, made from their overrides."""

from collections.abc import Mapping, Sequence
from typing import Any

_LONGEST_VALUE = 40


def short_label(values: Mapping[str, Any]) -> str:
    """Return `key=value` for each, with as little of the key and of the value as tells it apart."""
    tails = {key: ".".join(key.split(".")[-2:]) for key in values}
    words = []
    for key, value in values.items():
        text = _brief(value)
        text = text if len(text) <= _LONGEST_VALUE else "..." + text[3 - _LONGEST_VALUE :]
        name = key if "@" in key or list(tails.values()).count(tails[key]) > 1 else tails[key]
        words.append(f"{name}={text}" if text else name)
    return " ".join(words)


def _brief(value: Any) -> str:
    if isinstance(value, list):
        return f"[{','.join(map(_brief, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{_brief(each)}" for key, each in value.items()) + "}"
    return f"{value:.6g}" if isinstance(value, float) else "null" if value is None else str(value).strip("'\"")


def label_of(overrides: Sequence[str]) -> str:
    """Return a name for a single run: how it differs from its recipe."""
    pairs = (line.lstrip("+").partition("=")[::2] for line in overrides)
    return short_label({key: value for key, value in pairs if not key.startswith(("recipe", "tracking", "hydra"))})
