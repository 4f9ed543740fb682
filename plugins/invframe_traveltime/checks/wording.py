"""How the checks of a line word what they find."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

_MOST_NAMED = 12


@dataclass(frozen=True)
class Keys:
    """The keys of the data part `node`. Without a name they are those of a command that reads a file."""

    node: str

    def override(self, key: str, value: object) -> str:
        """Return what to add to a command line."""
        text = f"{f'data.{self.node}.' if self.node else ''}{key}={_spelt(value)}"
        return f"'{text}'" if set(text) & set("[{ ") else text


def _spelt(value: object) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {_spelt(each)}" for key, each in value.items()) + "}"
    if isinstance(value, Iterable):
        return "[" + ", ".join(map(_spelt, value)) + "]"
    return f"{value:.10g}"


def joined(items: Iterable[object]) -> str:
    """Return 'a, b and c', or the first few of many."""
    words = [f"{item:.10g}" if isinstance(item, float) else str(item) for item in items]
    if len(words) > _MOST_NAMED:
        words[_MOST_NAMED:] = [f"{len(words) - _MOST_NAMED} more"]
    return " and ".join([", ".join(words[:-1]), words[-1]] if len(words) > 1 else words)


def named(noun: str, items: Iterable[object]) -> str:
    """Return 'shot 3', or 'shots 3 and 4'."""
    listed = list(items)
    return f"{noun}{'s' * (len(listed) > 1)} {joined(listed)}"


def milliseconds(seconds: float) -> str:
    """Return the size of a time as text."""
    return f"{1e3 * abs(seconds):.3g} ms" if abs(seconds) < 0.001 else f"{1e3 * abs(seconds):.1f} ms"
