"""Fixing the scale and the sign that data cannot tell in a product of unknowns: (k s, r / k) fits as (s, r) does."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field, PositiveFloat

from invframe.core.errors import InputError, suggest
from invframe.core.fields import Array
from invframe.core.region import Region, inside
from invframe.core.settings import Settings
from invframe.objective.layout import UnknownBlock
from invframe.objective.problem import Problem
from invframe.unknowns.unknown import Unknown


class Polarity(Settings):
    """The sign of the strongest value of an unknown, or of a part of it."""

    sign: Literal["positive", "negative", "start"]
    """The sign; `start` instead keeps the correlation with the values that the stage starts from positive."""
    of: str | None = None
    """The unknown to look at; by default the one that keeps its norm."""
    region: Region = {}
    """The part to look at, such as {time: [1.86, 1.92]} around a seabed; by default all."""


@dataclass(frozen=True, eq=False)
class Pair:
    """One free factor: the places in the vector that it multiplies and divides, and the norm to give the first."""

    own: slice
    inverse: Array
    norm: float
    witness: Array
    """The places that decide the polarity."""


class Gauge(Settings):
    """One unknown keeps its norm and polarity, and the unknowns that multiply it take the inverse factor.

    It holds for each gather if the unknown has a copy for each. It does nothing while one side is not solved for.
    """

    of: str
    """The unknown that keeps its norm, such as a wavelet."""
    inverse: list[str] = Field(min_length=1)
    """The unknowns that are divided by the factor that multiplies it."""
    norm: PositiveFloat | None = None
    """The root of its sum of squares, in its unit; by default that of its start, at which weights are set."""
    polarity: Polarity | None = None
    """What decides the sign; by default it is left as the solver finds it."""

    def pairs(self, problem: Problem) -> list[Pair]:
        """Return the free factors of `problem`, refusing a gauge that does not suit it."""
        layout, names = problem.layout, [self.of, *self.inverse]
        known = [name for name, node in problem.graph.wiring.nodes.items() if isinstance(node.part, Unknown)]
        if stray := [name for name in names if name not in known]:
            raise InputError(f"`gauge` names '{stray[0]}', which is no unknown. {suggest(stray[0], known)}")
        if len(set(names)) < len(names):
            raise InputError("`gauge` names an unknown twice; list each once")
        if self.polarity and (self.polarity.of or self.of) not in names:
            raise InputError(f"`gauge.polarity.of` must be one of {', '.join(names)}")
        held = [name for name in names if name not in layout.names]
        if self.of in held or set(self.inverse) <= set(held) or any(_is_set(problem, name) for name in held):
            return []
        return [self._pair(problem, block) for block in layout.blocks if block.slot[0] == self.of]

    def _pair(self, problem: Problem, own: UnknownBlock) -> Pair:
        layout, gather = problem.layout, own.slot[1]
        others = [block for block in layout.blocks if block.slot[0] in self.inverse]
        if gather is not None and any(block.slot[1] is None for block in others):
            raise InputError(f"'{self.of}' differs by gather, so every unknown in `gauge.inverse` must too")
        others = [block for block in others if gather in (None, block.slot[1])]
        if not own.start.any():
            raise InputError(
                f"'{self.of}' starts at zero. A product has no gradient where both factors are zero, and a factor of "
                "zero has no shape to scale; start it from a guess, such as `statistical_wavelet` or `ricker`"
            )
        for block in (own, *others):
            if block.variables and (not block.variables.linear or block.expand(0 * block.start)[0].any()):
                raise InputError(f"`gauge` cannot scale '{block.slot[0]}' through its `parameterization`; remove one")
            if self.polarity and not np.array_equal(block.lower, -block.upper):
                raise InputError(f"the bounds on '{block.slot[0]}' fix its sign already; remove `gauge.polarity`")
        places = {block: np.r_[layout.slices[block.slot]] for block in (own, *others)}
        witness = np.zeros(0, int)
        if rule := self.polarity:
            seen = [block for block in places if block.slot[0] == (rule.of or self.of)]
            chosen = [places[block][inside(rule.region, block.variable_space).ravel()] for block in seen]
            witness = np.concatenate([witness, *chosen])
            if not witness.size:
                raise InputError("`gauge.polarity` looks at no value that is solved for; change its `of` or `region`")
        inverse = np.concatenate([places[block] for block in others])
        return Pair(layout.slices[own.slot], inverse, self.norm or float(np.linalg.norm(own.start)), witness)

    def orient(self, problem: Problem, x: Array) -> Array:
        """Return `x` with the polarity asked for."""
        if self.polarity is None:
            return x
        x = x.copy()
        for pair in self.pairs(problem):
            values = x[pair.witness]
            if self.polarity.sign == "start":
                agreement = values @ problem.layout.start[pair.witness]
            else:
                agreement = values[np.argmax(np.abs(values))] * (1 if self.polarity.sign == "positive" else -1)
            if agreement < 0:
                x[pair.own] *= -1
                x[pair.inverse] *= -1
        return x

    def fix(self, problem: Problem, x: Array) -> Array:
        """Return the point with this norm and polarity that predicts the same data as `x`, cut off at the bounds."""
        layout = problem.layout
        return np.clip(self.orient(problem, rescale(self.pairs(problem), x)), layout.lower, layout.upper)


def rescale(pairs: list[Pair], x: Array) -> Array:
    """Return `x` with each pair at its norm."""
    x = x.copy()
    for pair in pairs:
        factor = float(np.linalg.norm(x[pair.own])) / pair.norm or 1.0
        x[pair.own] /= factor
        x[pair.inverse] *= factor
    return x


def _is_set(problem: Problem, name: str) -> bool:
    """Tell whether an unknown that is not solved for is other than zero, and so pins the factor."""
    if held := [values for slot, values in problem.held.items() if slot[0] == name]:
        return any(values.any() for values in held)
    gathers = problem.gathers if name in problem.graph.gathered else [None]
    return any(problem.graph.context(gather).field(name).values.any() for gather in gathers)
