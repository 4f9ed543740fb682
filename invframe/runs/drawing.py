"""Drawing a run's figures into its folder."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def save_figures(folder: Path, figures: Mapping[str, Figure | Callable[[], Figure | None]]) -> dict[str, Path]:
    """Write each figure to figures/NAME.png, and return the files by name. A function may return no figure."""
    (folder / "figures").mkdir(exist_ok=True)
    files = {name: folder / "figures" / (re.sub(r"[^\w.-]", "_", name) + ".png") for name in figures}
    return {name: file for name, file in files.items() if _save(figures[name], file)}


def _save(drawing: Figure | Callable[[], Figure | None], file: Path) -> bool:
    if figure := drawing() if callable(drawing) else drawing:
        figure.savefig(file, dpi=110)
    return bool(figure)
