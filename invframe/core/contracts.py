"""The kinds of part that stand at the edges of the graph: data, examples and reports."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from invframe.core.context import Context
from invframe.core.fields import Field
from invframe.core.gathers import Gathers
from invframe.core.registry import Part

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class DataPart(Part):
    """A node without inputs: a file, or values made from parameters and from other data."""

    kind = "data"

    @abstractmethod
    def load(self, context: Context) -> Field | Gathers:
        """Return the node's value. Gathers make every node that depends on them run a gather at a time."""


class Example(Part):
    """A small synthetic survey that serves as a recipe's `input` when the user gives none."""

    kind = "example"

    @abstractmethod
    def write(self, folder: Path) -> None:
        """Write the same files on every call into the empty `folder`, in the formats a user would bring."""


class Results(ABC):
    """The nodes of the graph once the last stage has ended."""

    @abstractmethod
    def field(self, name: str) -> Field:
        """Return the final value of a node; one that has a value for each gather is stacked along a first axis."""

    @abstractmethod
    def start(self, name: str) -> Field:
        """Return the value of a node before the first stage, laid out as by `field`."""

    @abstractmethod
    def gathers(self, name: str) -> Gathers:
        """Return the final value of a node a gather at a time; a node without gathers counts as one."""


@dataclass(frozen=True)
class Findings:
    """What a report adds to a run: entries of metrics.json, and figures by file name without a suffix."""

    metrics: dict[str, float] = field(default_factory=dict)
    figures: dict[str, Figure] = field(default_factory=dict)


class Report(Part):
    """Scores or figures drawn from the results of a run."""

    kind = "report"

    @abstractmethod
    def examine(self, name: str, results: Results) -> Findings:
        """Return the findings, whose names start with `name`, the report's key in the recipe."""
