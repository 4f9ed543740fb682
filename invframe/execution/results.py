"""The nodes of a graph once a run has ended."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from pylops import LinearOperator

from invframe.core.context import Context
from invframe.core.contracts import Results
from invframe.core.errors import InputError
from invframe.core.fields import Axis, Field, Header, Space
from invframe.core.gathers import GatherList, Gathers
from invframe.core.operator import Arrays
from invframe.execution.driver import Driver, RunState
from invframe.execution.joining import joined
from invframe.graph.graph import Graph
from invframe.graph.workers import OneWorker, Workers
from invframe.objective.problem import Problem

# Gathers are read many to a task, since sending a task to a cluster can take longer than evaluating a small one.
_TASKS_A_WORKER = 4


class GraphResults(Results):
    """Results read from the graph at the `first` and at the `last` values. A `failed` gather reads as zeros."""

    def __init__(self, first: Graph, last: Graph, workers: Workers, failed: Collection[int] = ()) -> None:
        self.first, self.last, self.workers, self.failed = first, last, workers, failed
        self._joined: dict[tuple[Graph, str], Field] = {}
        if last.tiles and not workers.in_process:  # every worker would be sent the results of all tiles
            self.workers = OneWorker()
            self.workers.memory = workers.memory

    def field(self, name: str) -> Field:
        return self._whole(self.last, name)

    def start(self, name: str) -> Field:
        return self._whole(self.first if name in self.first.wiring.nodes else self.last, name)

    def gathers(self, name: str) -> Gathers:
        if name not in self.last.gathered:
            return GatherList([self.field(name)])
        return _NodeGathers(self.last, name, self.failed)

    def total(self, function: Callable[[Context], Arrays], *, start: bool = False) -> Arrays:
        graph = self.first if start else self.last
        gathers = [gather for gather in range(graph.gather_count) if gather not in self.failed]
        return self.workers.sum(_call, graph, function, gathers or [None]) or {}

    def _whole(self, graph: Graph, name: str) -> Field:
        if name not in graph.gathered:
            return graph.shared.field(name)
        gathers = _NodeGathers(graph, name, self.failed)
        if (graph, name) in self._joined:
            return self._joined[graph, name]
        if (tiles := graph.tiles) and tiles.spans(space := graph.context(0).space(name), 0):
            return self._joined.setdefault((graph, name), joined(tiles, space, gathers.read))
        shares = np.array_split(np.arange(len(gathers)), min(len(gathers), _TASKS_A_WORKER * self.workers.count))
        read = self.workers.map(_read_several, graph, (name, set(self.failed)), [share.tolist() for share in shares])
        return self.joined([field for fields in read for field in fields])

    def joined(self, fields: Sequence[Field]) -> Field:
        """Return a field for each gather as one, laid out as by `field`."""
        assert self.last.gather_axis
        if (tiles := self.last.tiles) and tiles.spans(fields[0].space, 0):
            return joined(tiles, fields[0].space, fields.__getitem__)
        stacked = stack_gathers(fields, self.last.gather_axis)
        headers = {**_midpoints(self.last, stacked.space.names[0]), **stacked.space.headers}
        placed = {key: header for key, header in headers.items() if key not in stacked.space.names}
        return Field(stacked.values, replace(stacked.space, headers=placed))


class RunResults(GraphResults):
    """The results of a run that has come to `position`, with the settings of its last finished solve."""

    def __init__(self, driver: Driver, position: RunState) -> None:
        self.driver, self.position, self.left_out = driver, position, driver.validation
        self.solve = driver.plan.solves[position.index - 1] if position.index else None
        last = driver.graph(self.solve.assembly if self.solve else driver.plan.assembly, position.values)
        super().__init__(driver.start, last, driver.workers, position.failed)

    @cached_property
    def problem(self) -> Problem:
        """The last solve's problem with the weights that it used, whose `layout.start` is the result."""
        return self.problem_of(self.driver.gathers(self.position))

    def problem_of(self, gathers: Sequence[int]) -> Problem:
        """Return that problem for only some of the gathers."""
        if self.solve is None:
            raise InputError("there is no final problem, since nothing was solved for; add a stage")
        graph = self.driver.graph(self.solve.assembly, self.position.values, self.solve)
        problem = Problem(graph, self.solve.unknowns, self.solve.terms, gathers, self.workers)
        ended = self.position.finished[-1]
        changes: dict[str, Any] = dict.fromkeys(problem.terms)
        for name in ended["weights"].keys() & problem.terms.keys():
            norm, magnitude = problem.terms[name].norm, ended.get("magnitudes", {}).get(name)
            changes[name] = {"weight": self._weight(name), "norm": norm.calibrated(magnitude) if magnitude else norm}
        return problem.with_terms(changes)

    def _weight(self, name: str) -> float:
        """Return a term's weight at the last step, after whatever a strategy did to it."""
        last = self.position.history[-1]
        norm = last.get(f"norm_{name}")
        return last[f"term_{name}"] / norm if norm else self.position.finished[-1]["weights"][name]

    def jacobian(self) -> LinearOperator:
        return self.problem.linearize(self.problem.layout.start).jacobian


def _midpoints(graph: Graph, along: str) -> dict[str, Header]:
    """Return the mean midpoint of each gather as the headers x and y, and its bin, where the survey has any."""
    survey = graph.shared.survey()
    headers: dict[str, Header] = {}
    assert survey is not None
    spaces = [survey.space(index).headers for index in range(len(survey))]
    for name in "xy":
        ends = f"source_{name}", f"receiver_{name}"
        if all(end in each for each in spaces for end in ends):
            middles = np.array([np.mean([each[end].values for end in ends]) for each in spaces])
            headers |= {name: Header(along, middles, "m")} if middles.any() else {}
    for name in ("inline", "crossline", "cdp_x", "cdp_y"):
        if all(name in each and (each[name].unit or not np.ptp(each[name].values)) for each in spaces):
            values = np.array([np.median(each[name].values) for each in spaces], spaces[0][name].values.dtype)
            headers[name] = Header(along, values, spaces[0][name].unit)
    return headers


class _NodeGathers(Gathers):
    def __init__(self, graph: Graph, name: str, failed: Collection[int]) -> None:
        if graph.gather_axis is None:
            raise InputError("it has a value for each gather, but no data hold gathers", graph.wiring.nodes[name].key)
        self.graph, self.name, self.failed, self.axis = graph, name, failed, graph.gather_axis

    def read(self, index: int) -> Field:
        return _read(self.graph, (self.name, self.failed), index)


def _call(graph: Graph, function: Callable[[Context], Arrays], gather: int | None) -> Arrays:
    return dict(function(graph.context(gather)))


def _read_several(graph: Graph, common: tuple[str, Collection[int]], gathers: Sequence[int]) -> list[Field]:
    return [_read(graph, common, gather) for gather in gathers]


def _read(graph: Graph, common: tuple[str, Collection[int]], gather: int) -> Field:
    name, failed = common
    if gather in failed:
        sound = next(each for each in range(graph.gather_count) if each not in failed)
        space = graph.context(sound).space(name)
        return Field(np.zeros(space.shape), Space(space.axes, space.unit))
    context = graph.context(gather)
    field = context.field(name)
    graph.keep(context)
    return field


def stack_gathers(fields: Sequence[Field], axis: Axis) -> Field:
    """Stack gathers along `axis`, padding smaller ones with zeros. Gathers of one trace become a section."""
    if all(field.space.shape[:1] == (1,) and field.space.names[0] == "trace" for field in fields):
        fields = [Field(field.values[0], Space(field.space.axes[1:], field.space.unit)) for field in fields]
    spaces = [field.space for field in fields]
    axes = [max(each, key=lambda candidate: candidate.size) for each in zip(*(s.axes for s in spaces), strict=True)]
    for position, longest in enumerate(axes):
        for each in (space.axes[position] for space in spaces):
            if each.unit and not each.matches(Axis(longest.name, longest.values[: each.size], longest.unit)):
                raise InputError(f"gathers on different axes cannot be stacked: {each} and {longest}; resample them")
    values = np.zeros((len(fields), *(each.size for each in axes)))
    for index, field in enumerate(fields):
        values[(slice(index, index + 1), *map(slice, field.space.shape))] = field.values
    if axis.name in spaces[0].names:
        axis = Axis("gather", axis.values)
    headers: dict[str, Header] = {
        name: header
        for name, header in spaces[0].headers.items()
        if all(name in space.headers and np.array_equal(space.headers[name].values, header.values) for space in spaces)
    }
    for name in (name for name in ("source_x", "source_y", "source_z") if name not in headers):
        if all(name in space.headers and not np.ptp(space.headers[name].values) for space in spaces):
            headers[name] = Header(axis.name, np.array([space.headers[name].values[0] for space in spaces]), "m")
    return Field(values, Space((axis, *axes), spaces[0].unit, headers))
