"""The comparison of runs as one HTML page that needs no other file and runs no script."""

import io

from invframe.report.page.html import element, folded, group, image, page, table
from invframe.runs.drawing import write_png
from invframe.sweeps.comparison import Comparison
from invframe.sweeps.figures import sweep_figures


def comparison_page(found: Comparison) -> str:
    """Return the page."""
    ranking = found.ranking
    main, whole = (group("div", [table(ranking.table(whole=each))], style_="ranked") for each in (False, True))
    pieces = [element("p", line) for line in (*ranking.advice(), *found.remarks)]
    pieces += [element("h2", f"Ranked by {ranking.metric}"), main, folded("All metrics", [whole])]
    tables = {"Not ranked": found.unranked, "Folders": found.folders, "What differs": found.differences}
    for heading, rows in (tables | {"Concerns": found.concerns}).items():
        pieces += [element("h2", heading), table(rows)] if rows else []
    for heading, figure in sweep_figures(ranking):
        write_png(figure, content := io.BytesIO())
        pieces += [element("h2", heading), image(content.getvalue(), heading)]
    return page(found.title, pieces)
