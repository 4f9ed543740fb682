"""How the unknowns of a stage are laid end to end in the vector that a solver moves."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pylops import LinearOperator

from invframe.core.errors import InputError, blame, warn
from invframe.core.fields import Array, Field, Space
from invframe.core.operator import Arrays
from invframe.graph.graph import Graph, Slot
from invframe.unknowns.constraints import Projection, limits_of
from invframe.unknowns.unknown import Unknown, Variables

# Alternating projections onto several sets stop after this many rounds.
_PROJECTION_ROUNDS = 20
_VECTORS = ("start", "lower", "upper", "scale")


@dataclass(frozen=True, eq=False)
class UnknownBlock:
    """One unknown, or one gather's copy of it. The arrays are flat and in the solver's variables."""

    slot: Slot
    unknown: Unknown
    space: Space
    variables: Variables | None
    start: Array
    lower: Array
    upper: Array
    scale: Array

    @classmethod
    def build(cls, graph: Graph, slot: Slot) -> UnknownBlock:
        """Start an unknown at its current value, moved within its bounds."""
        name, context = slot[0], graph.context(slot[1])
        node = graph.wiring.nodes[name]
        assert isinstance(node.part, Unknown)
        field = context.field(name)
        lower, upper = limits_of(name, graph.constraints, context)
        start = Field(np.clip(field.values, lower, upper), field.space)
        outside = ~np.isclose(start.values, field.values, rtol=1e-6)
        if outside.all():
            span = f"{field.values.min():g} to {field.values.max():g}"
            raise InputError(f"all of its start ({span}) lies outside its bounds; check the units of both", node.key)
        if outside.any():
            warn(f"{node.key}: part of its start lies outside its bounds, and was moved onto them")
        variables = None
        if node.part.parameterization:
            with blame(f"{node.key}.parameterization"):
                variables = node.part.parameterization.build(start, lower, upper)
                start, (lower, upper) = variables.start, variables.bounds(lower, upper)
        flat = (array.ravel() for array in (start.values, lower, upper, node.part.typical_size(start)))
        return cls(slot, node.part, field.space, variables, *flat)

    @property
    def variable_space(self) -> Space:
        return self.variables.start.space if self.variables else self.space

    def expand(self, x: Array) -> tuple[Array, LinearOperator | None]:
        """Return the unknown's values and, unless they are the variables themselves, their Jacobian."""
        shaped = x.reshape(self.variable_space.shape)
        return self.variables.expand(shaped) if self.variables else (shaped, None)


class Layout:
    """The blocks of a solver's vector, with its bounds and projections."""

    def __init__(self, graph: Graph, blocks: Sequence[UnknownBlock]) -> None:
        self.graph = graph
        ends = np.cumsum([0, *(block.start.size for block in blocks)])
        self.slices = {block.slot: slice(*map(int, ends[index : index + 2])) for index, block in enumerate(blocks)}
        self.size = int(ends[-1])
        self.names = tuple(dict.fromkeys(block.slot[0] for block in blocks))
        vectors: dict[str, Any] = {
            name: np.concatenate([getattr(each, name) for each in blocks] or [np.zeros(0)]) for name in _VECTORS
        }
        self.start, self.lower, self.upper, self.scale = vectors.values()
        self.blocks = [  # as views, so that each array is held once
            replace(block, **{name: vector[self.slices[block.slot]] for name, vector in vectors.items()})
            for block in blocks
        ]
        self._projectors = list(self._find_projectors())

    def indices(self, names: Iterable[str]) -> Array:
        """Return the positions in the vector of the named unknowns, in rising order."""
        chosen = set(names)
        pieces = [np.arange(where.start, where.stop) for (name, _), where in self.slices.items() if name in chosen]
        return np.concatenate(pieces) if pieces else np.zeros(0, int)

    def _find_projectors(self) -> Iterable[tuple[list[UnknownBlock], Callable[[Arrays], Arrays]]]:
        for key, constraint in self.graph.constraints.items():
            if isinstance(constraint, Projection):
                subjects = [block for block in self.blocks if block.slot[0] in constraint.subjects()]
                for gather in dict.fromkeys(block.slot[1] for block in subjects):
                    with blame(f"constraints.{key}"):
                        if any(block.variables for block in subjects):
                            raise InputError("it cannot act on an unknown that has a `parameterization`; remove one")
                        projector = constraint.projector(self.graph.context(gather))
                    yield [block for block in subjects if block.slot[1] == gather], projector

    def project(self, x: Array) -> Array:
        """Return a point near `x` that is within the bounds and, as nearly as alternation gets, all other sets."""
        x = np.clip(x, self.lower, self.upper)
        for _ in range(_PROJECTION_ROUNDS if self._projectors else 0):
            moved = x.copy()
            for blocks, projector in self._projectors:
                projected = projector({b.slot[0]: moved[self.slices[b.slot]].reshape(b.space.shape) for b in blocks})
                for block in blocks:
                    moved[self.slices[block.slot]] = projected[block.slot[0]].ravel()
            x = np.clip(moved, self.lower, self.upper)
            if len(self._projectors) == 1 and np.abs((x - moved) / self.scale).max() < 1e-9:
                break
        return x


class Expansion:
    """The unknowns' values at a solver's vector `x`, and the chain rule between the two."""

    def __init__(self, layout: Layout, x: Array) -> None:
        self.layout = layout
        expanded = {block.slot: block.expand(x[layout.slices[block.slot]]) for block in layout.blocks}
        self.values = {slot: values for slot, (values, _) in expanded.items()}
        self._jacobians = {slot: jacobian for slot, (_, jacobian) in expanded.items()}

    def push(self, change: Array) -> dict[Slot, Array]:
        """Return the change of each unknown for a change of the vector."""
        changes = {}
        for slot, where in self.layout.slices.items():
            jacobian = self._jacobians[slot]
            flat = change[where] if jacobian is None else jacobian.matvec(change[where])
            changes[slot] = flat.reshape(self.values[slot].shape)
        return changes

    def pull(self, weights: Mapping[Slot, Array]) -> Array:
        """Return the adjoint of `push`; an unknown that is left out counts as zero."""
        vector = np.zeros(self.layout.size)
        for slot, weight in weights.items():
            jacobian = self._jacobians[slot]
            vector[self.layout.slices[slot]] = weight.ravel() if jacobian is None else jacobian.rmatvec(weight.ravel())
        return vector
