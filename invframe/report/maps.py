"""Drawing what a report has found about a node in the way that the recipe draws the node itself."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from invframe.core.fields import Field
from invframe.execution.joining import held
from invframe.execution.results import RunResults
from invframe.report.panels import compare_fields, label
from invframe.report.parts.section import Section

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def map_of(results: RunResults, node: str, quantity: str, fields: dict[str, Field]) -> Callable[[], Figure | None]:
    """Return a function that draws fields on the axes of a node: under the ground if a report `section` shows it so."""
    space = next(iter(fields.values())).space
    for report in results.driver.plan.recipe.reports.values():
        if isinstance(report, Section) and report.of == node:
            return report.figure_of(results, label(quantity, space.unit), fields)
    if space.size == 1:
        return lambda: None
    return partial(compare_fields, quantity, {title: held(field) for title, field in fields.items()})
