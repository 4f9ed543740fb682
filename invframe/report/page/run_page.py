"""The page of one run: concerns first, then the result and all the evidence for it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from invframe.core.concerns import Concern
from invframe.core.errors import given_warnings
from invframe.execution.results import RunResults
from invframe.report.page import html
from invframe.report.page.gathers import MisfitFits, fit_pieces
from invframe.report.page.inputs import input_rows

_FIT_FIGURES, _CONVERGENCE = ("gather_fits", "data"), "convergence"
_ROUTINE = ("term_", "norm_", "weight_")
_CLEAR = (
    "None. That does not prove the result right: wrong physics, or a part of the model that the data do not feel, "
    "can fit as well."
)
_NOTHING_LEFT_OUT = (
    "No gather was left out. Set validation.gathers or validation.folds to score the result on data that it has not "
    "seen."
)


@dataclass(frozen=True)
class RunPage:
    """What the page shows. `figures` are PNG files by name, and `recipe` is the text of the recipe."""

    results: RunResults
    concerns: Sequence[Concern]
    notes: Sequence[str]
    metrics: Mapping[str, float]
    misfits: Sequence[MisfitFits]
    figures: Mapping[str, Path]
    recipe: str

    def text(self) -> str:
        """Return the page."""
        sections = {"Concerns": self._concerns(), "Result": self._result()}
        if self.results.solve:
            sections |= {"Fit": self._fit(), "Left-out scores": self._left_out(), "Convergence": self._convergence()}
        sections |= {"Inputs": self._inputs(), "Recipe": iter([html.element("pre", self.recipe)])}
        anchors = {title: title.lower().replace(" ", "-") for title in sections}
        links = html.group("nav", [html.group("a", [title], href=f"#{anchors[title]}") for title in sections])
        pieces = [
            html.group("section", [html.element("h2", title), *sections[title]], id=anchors[title])
            for title in sections
        ]
        return html.page(self.results.driver.plan.recipe.name, [links, *pieces])

    def _images(self, names: Iterable[str]) -> Iterator[str]:
        for name in names:
            if name in self.figures and self.figures[name].is_file():
                yield html.group(
                    "div",
                    [html.element("h3", name.replace("_", " ")), html.image(self.figures[name].read_bytes(), name)],
                )

    def _metrics(self, names: Iterable[str]) -> str:
        return html.table([["metric", "value"], *([name, f"{self.metrics[name]:.4g}"] for name in names)])

    def _concerns(self) -> Iterator[str]:
        for each in self.concerns:
            yield html.group(
                "div", [html.element("strong", each.evidence), html.element("p", each.cure)], style_="concern"
            )
        if not self.concerns:
            yield html.group("div", [_CLEAR], style_="clear")

    def _result(self) -> Iterator[str]:
        yield from self._images(name for name in self.figures if name not in (*_FIT_FIGURES, _CONVERGENCE))
        yield from (html.element("p", note) for note in self.notes)
        yield self._metrics(name for name in self.metrics if not name.startswith((*_ROUTINE, "validation_")))

    def _fit(self) -> Iterator[str]:
        yield html.element("p", "The data as each misfit of the last solve sees them, after its `through`.")
        yield from self._images(_FIT_FIGURES)
        for misfit in self.misfits:
            yield from fit_pieces(misfit)

    def _left_out(self) -> Iterator[str]:
        validation, metrics = self.results.driver.plan.recipe.validation, self.metrics
        names = [
            name
            for name in metrics
            if name.startswith("validation_") and not name.endswith(("_start", "_standard_error"))
        ]
        if not names:
            yield html.element("p", _NOTHING_LEFT_OUT)
            return
        if validation.folds:
            yield html.element(
                "p", f"The mean of {validation.folds} inversions, each of which left out one share of the gathers."
            )
        elif validation.gathers:
            yield html.element("p", f"Left out of the inversion: gathers {', '.join(map(str, validation.gathers))}.")
        suffixes = ("", "_standard_error", "_start")
        rows = [
            [name, *(f"{metrics[name + end]:.4g}" if name + end in metrics else "" for end in suffixes)]
            for name in names
        ]
        yield html.table([["metric", "result", "standard error", "start"], *rows])

    def _convergence(self) -> Iterator[str]:
        position, rows = self.results.position, [["solve", "iterations", "relative residual", "stopped because"]]
        yield from self._images([_CONVERGENCE])
        residuals = {step["solve"]: f"{step['relative_residual']:.3g}" for step in position.history}
        for index, solve in enumerate(position.finished):
            rows.append([solve["label"], str(solve["iterations"]), residuals.get(index, ""), solve["stop"]])
        yield html.table(rows)
        yield html.folded(
            "Terms and weights", [self._metrics(name for name in self.metrics if name.startswith(_ROUTINE))]
        )

    def _inputs(self) -> Iterator[str]:
        yield html.table(input_rows(self.results.first))
        if warnings := given_warnings():
            yield html.element("h3", "Warnings")
            yield html.group("ul", [html.element("li", warning) for warning in warnings])
