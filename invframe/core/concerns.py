"""Concerns: measured reasons to doubt a result, which a run lists when it ends."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from invframe.core.errors import warn

# Losing at least this share of some data is a concern, and less only a warning.
_MUCH_DROPPED = 0.1
# Of the concerns that differ only in their evidence, this many are quoted.
_QUOTED = 3

_raised: set["Concern"] = set()


@dataclass(frozen=True, order=True)
class Concern:
    """A reason to doubt a result. `evidence` and `cure` are whole sentences of plain text."""

    kind: str
    """A short name for programs to match, such as `cycle_skipped`."""
    evidence: str
    """What was measured, with its numbers."""
    cure: str
    """What to try, naming the recipe key."""

    def __str__(self) -> str:
        return f"{self.evidence} {self.cure}"


def raise_concern(concern: Concern) -> None:
    """Warn of a concern now, and have the run list it at its end. It may be called on any worker, and repeatedly."""
    _raised.add(concern)
    warn(str(concern), concern=concern)


def note_dropped(count: int, total: int, message: str, cure: str) -> None:
    """Warn that `count` of `total` traces, picks or rows are left out. From a tenth of them on, it is a concern."""
    if count and count >= _MUCH_DROPPED * total:
        raise_concern(Concern("data_dropped", f"{message.rstrip('.')}.", cure))
    elif count:
        warn(message)


def raised_concerns() -> list[Concern]:
    """Return what `raise_concern` was given in this run, in an order that does not depend on the workers."""
    return sorted(_raised)


def forget_concerns() -> None:
    """Let the next run in this process start without concerns."""
    _raised.clear()


def merged(concerns: Iterable[Concern]) -> list[Concern]:
    """Join the concerns that share a kind and a cure, as those of many gathers do."""
    groups: dict[tuple[str, str], list[Concern]] = {}
    for concern in dict.fromkeys(concerns):
        groups.setdefault((concern.kind, concern.cure), []).append(concern)
    joined = []
    for group in groups.values():
        rest = [f"There are {len(group) - _QUOTED} more like these."] if len(group) > _QUOTED else []
        joined.append(replace(group[0], evidence=" ".join([*(each.evidence for each in group[:_QUOTED]), *rest])))
    return joined
