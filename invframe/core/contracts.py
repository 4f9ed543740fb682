"""The kinds of part that make up the graph and stand at its edges: data, operators, examples and reports."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Literal

import numpy as np
from pylops import LinearOperator

from invframe.core.concerns import Concern
from invframe.core.context import Context, FixedContext
from invframe.core.dimensions import require_unit
from invframe.core.errors import InputError
from invframe.core.fields import Field, Space
from invframe.core.gathers import Gathers
from invframe.core.operator import Arrays, Operator
from invframe.core.registry import Part

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class DataPart(Part):
    """A node without inputs: a file, or values made from parameters and from other data."""

    kind = "data"

    @abstractmethod
    def load(self, context: Context) -> Field | Gathers:
        """Return the node's value. Gathers make every node that depends on them run a gather at a time."""


class OperatorPart(Part):
    """The parameters of an operator, as a recipe gives them; `build` makes the `Operator` for given axes.

    One that lacks its input `x` is a template, for a term's `through` to apply. If a template also
    lacks an input `target`, it fits the predicted data to the observed, which pass it unchanged.
    """

    kind = "operator"
    ports: ClassVar[tuple[str, ...]] = ("x",)
    """The inputs that must be given."""
    optional_ports: ClassVar[tuple[str, ...]] = ()
    linear_in: ClassVar[tuple[tuple[str, ...], ...]] = ()
    """Each group of inputs in which the operator is jointly linear (or affine) while the rest are held."""
    port_units: ClassVar[Mapping[str, str]] = {"vp": "m/s", "vs": "m/s", "density": "kg/m3"}
    """The unit that an input must have, unless its own is arbitrary."""
    same_unit: ClassVar[tuple[str, ...]] = ()
    """Inputs that must have one unit."""
    tracks_unit: ClassVar[bool] = False
    """Whether the unit of the result is right whenever that of the input is. Otherwise a result that merely has
    an input's unit counts as being in arbitrary units."""

    inputs: dict[str, str] = {}
    """The node that feeds each input."""

    @abstractmethod
    def build(self, context: Context) -> Operator:
        """Check the spaces of the inputs, do all work that does not depend on their values, and return the operator."""

    def is_linear(self, ports: Collection[str]) -> bool:
        """Tell whether the operator is jointly linear in `ports`."""
        return any(set(ports) <= set(group) for group in self.linear_in)

    def passed_input(self) -> str | None:
        """Return the input that the result equals up to an addend, if there is one."""
        return None

    def check_units(self, units: Mapping[str, str]) -> None:
        """Refuse inputs, whose `units` are given by port, that are of the wrong kind."""
        for port, unit in units.items():
            require_unit(unit, self.port_units.get(port, ""), f"'{self.inputs[port]}'", f"the input {port}")
        for first, second in pairwise(port for port in self.same_unit if port in units):
            require_unit(units[second], units[first], f"'{self.inputs[second]}'", f"'{self.inputs[first]}'")

    def templates(self) -> tuple[str, ...]:
        """Return the names that `build` passes to `Context.template`."""
        return ()

    def apply_to(self, space: Space, context: Context) -> Operator:
        """Build this template for an input `x` on `space`."""
        inner = FixedContext({"": Field(np.zeros(space.shape), space)}, memory=context.memory, parent=context)
        return self.model_copy(update={"inputs": {**self.inputs, "x": ""}}).build(inner)

    def evaluate(self, **fields: Field) -> Field:
        """Apply the operator outside a recipe. Inputs go by their port, references by the name they give."""
        ports = [port for port in (*self.ports, *self.optional_ports) if port in fields]
        operator = self.model_copy(update={"inputs": {port: port for port in ports}}).build(FixedContext(fields))
        return Field(operator.apply({port: fields[port].values for port in ports}), operator.output)


class Example(Part):
    """A small synthetic survey that serves as a recipe's `input` when the user gives none."""

    kind = "example"

    @abstractmethod
    def write(self, folder: Path) -> None:
        """Write the same files on every call into the empty `folder`, in the formats a user would bring."""


class Results(ABC):
    """The nodes of the graph once the last stage has ended."""

    left_out: Collection[int] = ()
    """The positions of the gathers that validation kept out of the inversion."""

    @abstractmethod
    def field(self, name: str) -> Field:
        """Return the final value of a node; one that has a value for each gather is stacked along a first axis."""

    @abstractmethod
    def start(self, name: str) -> Field:
        """Return the value of a node before the first stage, laid out as by `field`."""

    @abstractmethod
    def gathers(self, name: str) -> Gathers:
        """Return the final value of a node a gather at a time; a node without gathers counts as one."""

    def total(self, function: Callable[[Context], Arrays], *, start: bool = False) -> Arrays:
        """Return the sum over all gathers of the arrays that `function` makes from each one's nodes.

        The nodes have their final values, or with `start` their first. It runs on the workers, so it must pickle.
        """
        raise InputError("these results hold no gathers to sum over")

    def jacobian(self) -> LinearOperator:
        """Return J of the last solve at its result, such that J'J is the Gauss-Newton Hessian of its objective.

        The rows are the weighted residuals of all terms and inverted gathers. The columns are the values of the
        solve's unknowns, or the variables of their parameterizations, flattened and laid end to end.
        """
        raise InputError("there is no Jacobian, since nothing was solved for; add a stage")


@dataclass(frozen=True)
class Score:
    """How a metric judges a result. The metric NAME_standard_error, if there is one, is its standard error."""

    better: Literal["lower", "higher"] = "lower"
    left_out: bool = False
    """Whether it rests on evidence that the fit did not use, such as left-out picks or a blind well."""


@dataclass(frozen=True)
class Findings:
    """What a report adds to a run."""

    metrics: dict[str, float] = field(default_factory=dict)
    """Entries of metrics.json."""
    figures: Mapping[str, Figure | Callable[[], Figure | None]] = field(default_factory=dict)
    """By file name without a suffix. A function that draws one may be called in another process, beside others."""
    scores: dict[str, Score] = field(default_factory=dict)
    """The metrics that judge the result. By default a sweep is ranked by the first that is `left_out`."""
    concerns: list[Concern] = field(default_factory=list)
    """Reasons to doubt the result."""
    fields: dict[str, Field] = field(default_factory=dict)
    """Variables to add to result.nc."""
    files: Mapping[str, Callable[[Path], None]] = field(default_factory=dict)
    """Further files of the run's folder, by name, each as a function that writes it to a given path."""
    notes: list[str] = field(default_factory=list)
    """Sentences for the terminal and report.html, such as what the findings assume."""


class Report(Part):
    """Scores or figures drawn from the results of a run."""

    kind = "report"

    def check_inputs(self, name: str, context: Context) -> None:
        """Examine the inputs before anything is solved, in `check` and in `run`: refuse them, or warn of them."""

    @abstractmethod
    def examine(self, name: str, results: Results) -> Findings:
        """Return the findings, whose names start with `name`, the report's key in the recipe."""
