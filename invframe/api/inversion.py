"""A recipe's graph as functions of its unknowns, for use with PyLops, SciPy or a solver of one's own."""

from __future__ import annotations

import tempfile
import weakref
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from pylops import FunctionOperator, LinearOperator

from invframe.api.arguments import Overrides, RecipeArgument, composed
from invframe.core.errors import InfeasibleError, InputError, blame, forget_warnings, suggest
from invframe.core.fields import Array, Field
from invframe.execution.driver import Driver, RunState
from invframe.execution.executors import start_workers
from invframe.execution.results import stack_gathers
from invframe.graph.graph import Graph
from invframe.graph.wiring import Wiring
from invframe.io.labelled import to_data_array
from invframe.objective.calibration import calibrate
from invframe.objective.norms import L2
from invframe.objective.problem import Problem
from invframe.objective.residuals import GatherInputs, SharedInputs, gather_residuals
from invframe.objective.terms import Term
from invframe.recipe.inputs import locate_input
from invframe.recipe.plan import Plan
from invframe.recipe.unused_overrides import warn_of_unused_overrides
from invframe.unknowns.unknown import Unknown


def build(recipe: RecipeArgument, overrides: Overrides = (), data: Mapping[str, Any] | None = None) -> Inversion:
    """Read a recipe and its data, and return its graph. It takes the arguments of `run`, and solves and logs nothing.

    Example:
        >>> inversion = invframe.build("fwi_acoustic")
        >>> traces = inversion.evaluate("modelled")
        >>> born = inversion.jacobian("modelled", wrt="vp")
        >>> image = born.H @ (inversion.evaluate("observed") - traces).values
    """
    forget_warnings()
    with ExitStack() as resources:
        request = composed(recipe, overrides, data, Path(resources.enter_context(tempfile.TemporaryDirectory())))
        plan = Plan.of(locate_input(request.raw))
        warn_of_unused_overrides(plan, request.overrides)
        driver = Driver(plan, resources.enter_context(start_workers(plan.recipe.executor, limit_blas=False)))
        driver.validate()
        weakref.finalize(driver, resources.pop_all().close)
    return Inversion(driver)


class Inversion:
    """The nodes and the objective of a recipe as functions of its unknowns; `build` makes one.

    The recipe's values hold as they stand outside any stage. Each method takes values of unknowns by name, as
    arrays of the unknown's shape, flat or not, or as DataArrays; the others keep their start. A node that has
    a value for each gather is stacked along a first axis, smaller gathers being padded with zeros.
    """

    def __init__(self, driver: Driver) -> None:
        self._driver, self._recipe = driver, driver.plan.recipe

    def evaluate(self, node: str, /, **unknowns: Any) -> xr.DataArray:
        """Return a node's value, such as traces [gather, trace, time] with their positions as coordinates."""
        stack, problem = self._stack(node), self._problem({node: _term_of(node)})
        model = problem.model_side(self._vector(problem, unknowns), derivatives=False)
        values = list(problem.workers.map(_value, problem.graph, model.shared, model.gathers))
        return stack.labelled(values or [model.residuals.values[node]])

    def jacobian(self, node: str, /, wrt: str | Sequence[str], **unknowns: Any) -> LinearOperator:
        """Return J = d node / d wrt over all gathers: Born modelling, for modelled traces and a velocity.

        `J.dims` is the shape of the unknown and `J.dimsd` that of `evaluate(node)`, so that `J @ dm` and `J.H @ dd`
        take and give shaped arrays. Several unknowns are flattened, and laid end to end in the order of `wrt`.
        """
        names, output = self._known([wrt] if isinstance(wrt, str) else list(wrt)), self._stack(node)
        if apart := [name for name in names if name not in self._graph.wiring.upstream([node])]:
            raise InputError(
                f"'{node}' does not depend on '{apart[0]}', so the Jacobian is zero; choose another.", "wrt"
            )
        whole = self._problem({node: _term_of(node)})
        x = self._vector(whole, unknowns)
        problem = whole.restricted(names, x)
        model, inputs = problem.linearize(x[whole.layout.indices(names)]), [self._stack(name) for name in names]
        ends = np.cumsum([stack.size for stack in inputs])

        def push(change: Array) -> Array:
            vector = np.zeros(problem.layout.size)
            for stack, piece in zip(inputs, np.split(np.ravel(change), ends[:-1]), strict=True):
                stack.put(piece, problem, vector)
            return output.joined([each[node] for each in model.push(vector) if each]).values.ravel()

        def pull(weights: Array) -> Array:
            pieces: list[Mapping[str, Array]] = [{node: piece} for piece in output.pieces(weights)]
            vector = model.pull([{}, *pieces] if node in problem.graph.gathered else pieces)
            return np.concatenate([stack.taken(problem, vector).ravel() for stack in inputs])

        operator = FunctionOperator(push, pull, output.size, int(ends[-1]))
        operator.inversion = self  # its workers last as long as it does
        operator.dims, operator.dimsd = inputs[0].shape if len(inputs) == 1 else (int(ends[-1]),), output.shape
        return operator

    def objective(self, **unknowns: Any) -> tuple[float, Any]:
        """Return the sum of all misfits and regularizers, weighted as at the start of a run, and its gradient.

        The gradient is for the unknowns given, or else for all: one alone comes in the form in which it was given,
        several as a dict by name. Gathers that `validation` leaves out do not count. Bounds are the caller's to keep.

        Raises:
            InfeasibleError: The physics does not hold at these values.
        """
        problem = self._weighted
        evaluation = problem.evaluate(self._vector(problem, unknowns))
        if evaluation.gradient is None:
            raise InfeasibleError(evaluation.failure)
        gradients: dict[str, Any] = {}
        for name in unknowns or self._recipe.unknowns:
            stack, given = self._stack(name), unknowns.get(name, 0.0)
            gradient = stack.taken(problem, evaluation.gradient)
            if isinstance(given, xr.DataArray):
                gradients[name] = stack.labelled(stack.pieces(gradient)).drop_attrs(deep=False).transpose(*given.dims)
            else:
                gradients[name] = gradient.ravel() if np.ndim(given) == 1 else gradient
        return evaluation.objective, next(iter(gradients.values())) if len(gradients) == 1 else gradients

    def _moving(self, wiring: Wiring) -> Graph:
        """Return the graph in which all unknowns move."""
        recipe, driver = self._recipe, self._driver
        options: dict[str, Any] = {"seed": recipe.seed, "memory": driver.workers.memory, "loaded": driver.loaded}
        options |= {"threads": driver.workers.threads, "left_out": recipe.validation.gathers}
        return Graph(wiring, {}, recipe.unknowns, recipe.constraints, **options)

    @cached_property
    def _graph(self) -> Graph:
        """The graph without parameterizations, so that a problem's vector holds the unknowns' own values."""
        wiring = self._driver.plan.assembly.wiring
        plain = {
            name: replace(node, part=node.part.model_copy(update={"parameterization": None}))
            for name, node in wiring.nodes.items()
            if isinstance(node.part, Unknown)
        }
        return self._moving(Wiring({**wiring.nodes, **plain}, wiring.templates))

    @cached_property
    def _weighted(self) -> Problem:
        assembly, gathers = self._driver.plan.assembly, self._driver.gathers(RunState())
        graph = self._moving(assembly.wiring)
        terms = {name: each for name, each in assembly.terms.items() if each.node in graph.varying and each.weight}
        if not terms:
            raise InputError("no misfit depends on an unknown, so there is no objective; add one.", "misfits")
        calibrated = calibrate(Problem(graph, self._recipe.unknowns, terms, gathers, self._driver.workers))
        return self._problem(calibrated.terms).over(gathers)

    def _problem(self, terms: Mapping[str, Term]) -> Problem:
        graph = self._graph
        return Problem(graph, self._recipe.unknowns, terms, range(graph.gather_count), self._driver.workers)

    def _known(self, names: list[str]) -> list[str]:
        for name in names:
            if name not in self._recipe.unknowns:
                raise InputError(f"there is no unknown '{name}'. {suggest(name, self._recipe.unknowns)}")
        return names

    def _stack(self, name: str) -> _Stack:
        if name not in self._graph.wiring.nodes:
            hint = suggest(name, self._graph.wiring.nodes)
            raise InputError(f"there is no node '{name}', or nothing uses it: then list it under `outputs`. {hint}")
        return _Stack(self._graph, name)

    def _vector(self, problem: Problem, unknowns: Mapping[str, Any]) -> Array:
        vector = problem.layout.start.copy()
        for name in self._known(list(unknowns)):
            with blame(f"unknowns.{name}"):
                stack = self._stack(name)
                stack.put(stack.checked(unknowns[name]), problem, vector)
        return vector


def _term_of(node: str) -> Term:
    """Return a term whose weighted residual is the node itself."""
    return Term(node, "regularizer", node, L2(), 1.0)


def _value(graph: Graph, shared: SharedInputs, own: GatherInputs) -> Array:
    (value,) = gather_residuals(graph, shared, own).values.values()
    return value


class _Stack:
    """A node's value for each gather, or its one value, as a single array."""

    def __init__(self, graph: Graph, name: str) -> None:
        self.name, self.axis = name, graph.gather_axis if name in graph.gathered else None
        self.gathers: list[int | None] = [*range(graph.gather_count)] if self.axis else [None]
        self.spaces = [graph.context(gather).space(name) for gather in self.gathers]
        self.space = self.joined([np.broadcast_to(0.0, space.shape) for space in self.spaces]).space
        self.shape, self.size = self.space.shape, self.space.size

    def joined(self, pieces: Sequence[Array]) -> Field:
        fields = [Field(piece, space) for piece, space in zip(pieces, self.spaces, strict=True)]
        return stack_gathers(fields, self.axis) if self.axis else fields[0]

    def labelled(self, pieces: Sequence[Array]) -> xr.DataArray:
        joined = self.joined(pieces)
        return to_data_array(Field(np.array(joined.values), joined.space), self.name, self.spaces if self.axis else ())

    def pieces(self, values: Array) -> list[Array]:
        """Undo `joined`."""
        values = np.asarray(values, float).reshape(self.shape)
        if not self.axis:
            return [values]
        return [
            row[tuple(map(slice, space.shape[len(space.shape) - row.ndim :]))].reshape(space.shape)
            for row, space in zip(values, self.spaces, strict=True)
        ]

    def put(self, values: Array, problem: Problem, vector: Array) -> None:
        """Write an unknown's values into a problem's vector."""
        for gather, piece in zip(self.gathers, self.pieces(values), strict=True):
            vector[problem.layout.slices[self.name, gather]] = piece.ravel()

    def taken(self, problem: Problem, vector: Array) -> Array:
        """Return an unknown's part of a problem's vector."""
        slices = (problem.layout.slices[self.name, gather] for gather in self.gathers)
        pieces = [vector[where].reshape(space.shape) for where, space in zip(slices, self.spaces, strict=True)]
        return self.joined(pieces).values

    def checked(self, given: Any) -> Array:
        """Return what the caller gave as values on this space."""
        if isinstance(given, Field):
            given = to_data_array(given, self.name)
        if isinstance(given, xr.DataArray):
            if set(given.dims) != set(self.space.names):
                raise InputError(f"it has the axes {self.space}, not {given.dims}")
            given = given.transpose(*self.space.names)
            for axis in self.space.axes:
                if axis.name in given.coords and not axis.matches(replace(axis, values=given[axis.name].values)):
                    raise InputError(f"its axis is {axis}, unlike that of the values given; interpolate them")
        values = np.asarray(given, float)
        if values.shape not in (self.shape, (self.size,), ()):
            raise InputError(f"it has the shape {self.shape}, on {self.space}, not {values.shape}")
        if not np.isfinite(values).all():
            raise InputError("some of the values given are not finite")
        return np.broadcast_to(values, self.shape) if values.ndim == 0 else values
