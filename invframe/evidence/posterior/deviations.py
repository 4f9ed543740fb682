"""Carrying the posterior to the unknowns' own values, and to the nodes that depend on them."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from invframe.core.fields import Array
from invframe.core.operator import Arrays
from invframe.evidence.posterior.gaussian import Method, Posterior
from invframe.graph.graph import Graph, Slot
from invframe.graph.tape import Tape
from invframe.graph.workers import OneWorker, add
from invframe.objective.layout import Expansion
from invframe.objective.problem import Problem
from invframe.objective.terms import Term


@dataclass(frozen=True)
class Sampling:
    """What is wanted of a posterior."""

    nodes: tuple[str, ...]
    """The unknowns and the nodes that depend on them."""
    method: Method
    products: int
    samples: int
    keep: int


@dataclass(frozen=True)
class Deviations:
    """The variance of each node, by gather if it has a value for each, and the departures of the samples kept."""

    variances: dict[Slot, Array] = field(default_factory=dict)
    kept: dict[Slot, list[Array]] = field(default_factory=dict)
    methods: dict[str, int] = field(default_factory=dict)
    """The number of problems to which each method was applied."""


def find_deviations(
    problem: Problem, sampling: Sampling, inverted: Sequence[int], left_out: Collection[int]
) -> Deviations:
    """Return the deviations of a problem weighted by its noise.

    If the `inverted` gathers were solved apart, it is the problem of one of them, which stands for each.
    """
    if len(problem.gathers) == len(inverted):
        return _deviations(problem, sampling, sorted([*inverted, *left_out]), None)
    common = (problem.layout.names, problem.terms, sampling)
    return problem.workers.sum(_of_gather, problem.graph, common, inverted) or Deviations()


def _of_gather(graph: Graph, common: tuple[Sequence[str], Mapping[str, Term], Sampling], gather: int) -> Deviations:
    (unknowns, terms, sampling), worker = common, OneWorker()
    worker.memory = graph.memory
    return _deviations(Problem(graph, unknowns, terms, [gather], worker), sampling, [gather], gather)


def _deviations(problem: Problem, sampling: Sampling, gathers: Sequence[int], gather: int | None) -> Deviations:
    posterior = Posterior(problem, sampling.products, problem.graph.context(gather).generator("uncertainty"))
    covariance = posterior.covariance(sampling.method)
    found, factor = Deviations(methods={covariance.method: 1}), covariance.factor
    for batch in posterior.batches(0 if factor is None else len(factor)):
        assert factor is not None
        found = add(found, _spread(problem, sampling.nodes, gathers, factor[batch], 1.0, 0))
    count, weight = (max(sampling.samples, sampling.keep), 1.0) if factor is None else (sampling.keep, 0.0)
    for batch in posterior.batches(count):
        rows, keep = covariance.draw(batch.stop - batch.start), max(sampling.keep - batch.start, 0)
        found = add(found, _spread(problem, sampling.nodes, gathers, rows, weight / count, keep))
    return found


@dataclass(frozen=True)
class _Changes:
    """Changes of the unknowns, the weight of their squares in a variance, and how many of them to keep."""

    nodes: Sequence[str]
    rows: Sequence[Arrays]
    weight: float
    keep: int


def _spread(
    problem: Problem, nodes: Sequence[str], gathers: Sequence[int], rows: Array, weight: float, keep: int
) -> Deviations:
    """Return what some changes of the solver's vector add to the deviations of the nodes."""
    graph, expansion = problem.graph, Expansion(problem.layout, problem.layout.start)
    changes = [expansion.push(row) for row in rows]

    def of(gather: int | None) -> list[Arrays]:
        return [{name: each for (name, where), each in row.items() if where == gather} for row in changes]

    shared = [name for name in nodes if name not in graph.gathered]
    found = _push(graph, _Changes(shared, of(None), weight, keep), (None, [{}] * len(rows)))
    if gathered := [name for name in nodes if name in graph.gathered]:
        items = [(gather, of(gather)) for gather in gathers]
        found = add(found, problem.workers.sum(_push, graph, _Changes(gathered, of(None), weight, keep), items))
    return found


def _push(graph: Graph, changes: _Changes, own: tuple[int | None, Sequence[Arrays]]) -> Deviations:
    gather, context = own[0], graph.context(own[0])
    rows = [{**common, **each} for common, each in zip(changes.rows, own[1], strict=True)]
    given = {name: context.field(name).values for name in rows[0]}
    tape, found = Tape.record(context, changes.nodes, given, given), Deviations()
    for index, row in enumerate(rows):
        pushed = tape.push(row)
        for name in pushed.keys() & changes.nodes:
            found.variances[name, gather] = found.variances.get((name, gather), 0.0) + changes.weight * np.square(
                pushed[name]
            )
            if index < changes.keep:
                found.kept.setdefault((name, gather), []).append(np.array(pushed[name]))
    return found
