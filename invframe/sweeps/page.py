"""The comparison of runs as one HTML page that needs no other file and runs no script."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING

from invframe.sweeps.comparison import Comparison
from invframe.sweeps.figures import sweep_figures

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HEAD = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff; max-width: 1150px; margin: 1.5em auto;
       padding: 0 1em; }
h1 { font-size: 1.5em; } h2 { font-size: 1.15em; margin: 1.3em 0 0.4em; } p { margin: 0.2em 0; }
img { max-width: 100%; } summary { cursor: pointer; margin-top: 0.5em; } div { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 0.15em 0.8em; border-bottom: 1px solid #ddd; text-align: left; }
.ranked tbody tr:first-child { background: #fff3c4; font-weight: 600; }
</style>"""


def comparison_page(found: Comparison) -> str:
    """Return the page."""
    ranking = found.ranking
    pieces = [_HEAD, _element("title", found.title), _element("h1", found.title)]
    pieces += [_element("p", line) for line in (*ranking.advice(), *found.remarks)]
    pieces += [_element("h2", f"Ranked by {ranking.metric}"), _table(ranking.table(whole=False), "ranked")]
    pieces.append(f"<details><summary>All metrics</summary>{_table(ranking.table(whole=True), 'ranked')}</details>")
    for heading, rows in {
        "Not ranked": found.unranked,
        "Folders": found.folders,
        "What differs": found.differences,
    }.items():
        pieces += [_element("h2", heading), _table(rows, "plain")] if rows else []
    for heading, figure in sweep_figures(ranking):
        pieces += [_element("h2", heading), _image(figure, heading)]
    return "\n".join([*pieces, "</html>\n"])


def _element(tag: str, text: str) -> str:
    return f"<{tag}>{escape(text)}</{tag}>"


def _table(rows: Sequence[Sequence[str]], style: str) -> str:
    def row(tag: str, cells: Iterable[str]) -> str:
        return f"<tr>{''.join(_element(tag, cell) for cell in cells)}</tr>"

    body = "\n".join(row("td", cells) for cells in rows[1:])
    return f'<div><table class="{style}"><thead>{row("th", rows[0])}</thead><tbody>\n{body}</tbody></table></div>'


def _image(figure: Figure, description: str) -> str:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=100)
    return (
        f'<img alt="{escape(description)}" src="data:image/png;base64,{base64.b64encode(content.getvalue()).decode()}">'
    )
