"""The figures that every run draws."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure

from invframe.core.contracts import Results
from invframe.recipe.plan import Solve


def standard_figures(
    results: Results,
    shown: Mapping[str, str],
    last: Solve | None,
    history: Sequence[Mapping[str, float]],
    finished: Sequence[Mapping[str, Any]],
) -> dict[str, Figure]:
    """Return the figures by name."""
    return {}
