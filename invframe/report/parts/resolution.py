"""A resolution test: how much of a known pattern the run's own settings recover."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any, Literal

import numpy as np
from pydantic import PositiveFloat

from invframe.core.context import Context
from invframe.core.contracts import DataPart, Findings, Results
from invframe.core.errors import InputError, suggest
from invframe.core.fields import Array, Field, Space
from invframe.core.gathers import GatherList, Gathers
from invframe.core.registry import register
from invframe.evidence.fits import misfits_of
from invframe.evidence.rerun import rerun
from invframe.execution.results import RunResults
from invframe.graph.graph import Graph, Slot
from invframe.recipe.plan import Appraisal, Solve
from invframe.recipe.schema import Recipe
from invframe.report.maps import map_of
from invframe.unknowns.constraints import limits_of

# By default the pattern has this many cells along each axis, and this share of the unknown's size.
_CELLS, _AMPLITUDE = 6, 0.05


@register("resolution")
class Resolution(Appraisal):
    """Inverts data modelled from the result with and without a pattern, each through all the stages from the start.

    It adds NAME_pattern and NAME_recovered, the difference of the two inversions, to result.nc. The metric NAME is
    their correlation, and NAME_amplitude the share of the pattern's amplitude that comes back. No noise is added.
    """

    of: str | None = None
    """The unknown that takes the pattern; by default the first that is solved for."""
    pattern: Literal["checkerboard", "spikes"] = "checkerboard"
    """Cells of alternating sign with rounded edges, or a single value at the centre of each."""
    size: dict[str, PositiveFloat] = {}
    """The size of a cell along each axis, in its unit; by default a sixth of every axis that has a unit."""
    amplitude: PositiveFloat | None = None
    """Its peak, in the unknown's unit; by default 5% of each value if all are positive, else of the largest."""

    def check_solves(self, solves: Sequence[Solve]) -> None:
        solved = [name for solve in solves for name in solve.unknowns]
        if self.of and self.of not in solved:
            raise InputError(f"`of` names '{self.of}', which no stage solves for. {suggest(self.of, set(solved))}")

    def check_inputs(self, name: str, context: Context) -> None:
        """Refuse a pattern that does not suit the unknown before the inversion, not after it."""
        graph: Graph | None = getattr(context, "graph", None)
        if graph and graph.tiles:
            raise InputError("a pattern cannot be laid across tiles; test a part of the data that needs none")
        if graph and self.of:
            self._shape(graph.context(0 if self.of in graph.gathered else None).space(self.of))

    def examine(self, name: str, results: Results) -> Findings:
        assert isinstance(results, RunResults)
        of, position = self.of or results.driver.plan.solves[0].unknowns[0], results.position
        patterned = RunResults(
            results.driver, replace(position, values={**position.values, **self._patterned(of, results)})
        )
        plain, found = (
            rerun(results.driver, _observing(earth), f"reports.{name}, {how} the pattern").field(of)
            for earth, how in ((results, "without"), (patterned, "with"))
        )
        result = results.field(of)
        pattern, recovered = (
            np.subtract(patterned.field(of).values, result.values),
            np.subtract(found.values, plain.values),
        )
        if not pattern.any():
            raise InputError(f"the constraints on '{of}' leave no room for the pattern; choose another `of` or `size`")
        fields = {f"{name}_pattern": Field(pattern, result.space), f"{name}_recovered": Field(recovered, result.space)}
        space = result.space
        if self.amplitude is None and np.min(result.values) > 0:
            pattern, recovered, space = (
                100 * pattern / result.values,
                100 * recovered / result.values,
                space.with_unit("%"),
            )
        overlap, size = float(np.vdot(pattern, recovered)), float(np.linalg.norm(pattern))
        metrics = {
            name: overlap / (size * float(np.linalg.norm(recovered)) or 1.0),
            f"{name}_amplitude": overlap / size**2,
        }
        panels = {"pattern": Field(pattern, space), "recovered": Field(recovered, space)}
        return Findings(metrics, {name: map_of(results, of, f"change of {of}", panels)}, fields=fields)

    def _patterned(self, of: str, results: RunResults) -> dict[Slot, Field]:
        """Return the unknown with the pattern added, within the limits of the last solve that moved it."""
        solve = [each for each in results.driver.plan.solves if of in each.unknowns][-1]
        fields = {}
        for slot in (slot for slot in results.position.values if slot[0] == of):
            context = results.last.context(slot[1])
            result = context.field(of)
            values = result.values
            amplitude = self.amplitude or _AMPLITUDE * (values if values.min() > 0 else np.abs(values).max())
            limits = limits_of(of, solve.constraints, context)
            fields[slot] = Field(np.clip(values + amplitude * self._shape(result.space), *limits), result.space)
        return fields

    def _shape(self, space: Space) -> Array:
        """Return the pattern with a peak of 1."""
        spread = {axis.name: float(np.ptp(axis.values)) / _CELLS for axis in space.axes if axis.unit and axis.size > 1}
        factors = [np.ones(space.shape)]
        for name, size in (self.size or spread).items():
            values = space.axis(name).values
            cells, centres = (values - values.min()) / size, np.arange(0.5, np.ptp(values) / size)
            if not 0 < centres.size < values.size:
                raise InputError(
                    f"a `size` of {size:g} does not suit the axis {space.axis(name)}; give it in that unit"
                )
            factor = np.sin(np.pi * cells)
            if self.pattern == "spikes":
                factor = np.isin(np.arange(cells.size), [np.abs(cells - each).argmin() for each in centres]) * 1.0
            factors.append(factor.reshape([-1 if each == name else 1 for each in space.names]))
        return reduce(np.multiply, factors)


class _Modelled(DataPart):
    """Data that were modelled to take the place of the observed."""

    use: str = "modelled"
    data: Any

    def load(self, context: Context) -> Field | Gathers:
        return self.data

    def fingerprint(self) -> str:
        return str(id(self.data))


def _observing(earth: RunResults) -> Callable[[Recipe], Recipe]:
    """Return the change by which each misfit of a recipe observes what it predicts for `earth`."""
    assert earth.solve
    used = {name for solve in earth.driver.plan.solves for name in misfits_of(solve.terms)}
    misfits = {name: misfit for name, misfit in earth.solve.recipe.misfits.items() if name in used}
    data = {f"{name}.modelled": _Modelled(data=_held(earth, misfit.predicted)) for name, misfit in misfits.items()}

    def change(recipe: Recipe) -> Recipe:
        observing = {name: recipe.misfits[name].model_copy(update={"observed": f"{name}.modelled"}) for name in misfits}
        return recipe.model_copy(update={"data": {**recipe.data, **data}, "misfits": recipe.misfits | observing})

    return change


def _held(earth: RunResults, node: str) -> Field | Gathers:
    if node not in earth.last.gathered:
        return earth.field(node)
    gathers = earth.gathers(node)
    return GatherList(
        list(earth.workers.map(_read, earth.last, (node, earth.failed), range(len(gathers)))), gathers.axis
    )


def _read(graph: Graph, common: tuple[str, Mapping[int, str]], gather: int) -> Field:
    node, failed = common
    sound = next(each for each in range(graph.gather_count) if each not in failed)
    return graph.context(sound if gather in failed else gather).field(node)
