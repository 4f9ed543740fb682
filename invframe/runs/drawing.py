"""Drawing a run's figures into its folder, on the cores that its solver has left idle."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from invframe.execution.forking import Forks, Lost, can_fork, cores_at_hand

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DOTS_AN_INCH = 110


def import_matplotlib() -> None:
    """Import what drawing needs, so that forked processes need not."""
    import matplotlib.backends.backend_agg
    import matplotlib.figure  # noqa: F401


def save_figures(folder: Path, figures: Mapping[str, Figure | Callable[[], Figure | None]]) -> dict[str, Path]:
    """Write each figure to figures/NAME.png, and return the files by name. A function may return no figure."""
    (folder / "figures").mkdir(exist_ok=True)
    files = {name: folder / "figures" / (re.sub(r"[^\w.-]", "_", name) + ".png") for name in figures}

    def save(name: str) -> bool:
        return _save(figures[name], files[name])

    if min(count := cores_at_hand.get(), len(figures)) < 2 or not can_fork():
        return {name: file for name, file in files.items() if save(name)}
    import_matplotlib()
    with Forks(save) as forks:
        saved = dict(zip(files, forks.map(files, count), strict=True))
    return {name: files[name] for name, done in saved.items() if (save(name) if isinstance(done, Lost) else done)}


def _save(drawing: Figure | Callable[[], Figure | None], file: Path) -> bool:
    if figure := drawing() if callable(drawing) else drawing:
        write_png(figure, file)
    return bool(figure)


def write_png(figure: Figure, file: Path | BinaryIO) -> None:
    """Write a figure, drawing it once where `savefig` would draw it twice."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    figure.set_dpi(_DOTS_AN_INCH)
    FigureCanvasAgg(figure).print_png(file, pil_kwargs={"compress_level": 3})
