"""A field too large to hold, as overlapping windows that serve as its gathers."""

import itertools
import math
from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import numpy as np

from invframe.core.fields import Array, Axis, Field, Space
from invframe.core.gathers import Gathers

Window = Mapping[str, slice]
"""The positions to take along some axes, by name."""


class Tiles(Gathers):
    """Windows of a field on the space `whole`, which are solved apart and joined again.

    The cores of the tiles hold each sample once, and at most `sizes` samples along the axes named. A tile is its
    core and a `margin` of samples on each side. The margins are dropped when results are joined, so there are no
    seams if nothing reaches across one.
    """

    def __init__(self, whole: Space, sizes: Mapping[str, int], margin: int) -> None:
        self.whole, self.margin = whole, margin
        pieces = [_even_pieces(whole.axis(name).size, size) for name, size in sizes.items()]
        self.cores = [dict(zip(sizes, core, strict=True)) for core in itertools.product(*pieces)]
        self.axis = Axis("tile", np.arange(1, len(self.cores) + 1))

    @abstractmethod
    def values(self, window: Window) -> Array:
        """Return any window of the whole field."""

    def window(self, index: int) -> Window:
        """Return where a tile lies in the whole."""
        return {
            name: slice(max(core.start - self.margin, 0), min(core.stop + self.margin, self.whole.axis(name).size))
            for name, core in self.cores[index].items()
        }

    def space(self, index: int) -> Space:
        return _cut(self.whole, self.window(index))

    def read(self, index: int) -> Field:
        return Field(self.values(self.window(index)), self.space(index))

    def spans(self, space: Space, index: int) -> bool:
        """Tell whether a node that has this space on a tile lies along the axes that are cut."""
        return _shares(space, self.space(index), self.cores[index])

    def is_core(self, space: Space, index: int) -> bool:
        """Tell whether a space is that of a tile without its margins."""
        return _shares(space, _cut(self.whole, self.cores[index]), self.cores[index])

    def core(self, field: Field, index: int) -> Field:
        """Return a field that `spans` a tile without its margins."""
        inner = {
            name: slice(core.start - window.start, core.stop - window.start)
            for (name, core), window in zip(self.cores[index].items(), self.window(index).values(), strict=True)
        }
        return Field(field.values[subscript(field.space, inner)], _cut(field.space, inner))

    def completed(self, start: Field, index: int, cores: Callable[[int], Field | None]) -> Field:
        """Return a tile from its own core and its neighbours', and from `start` wherever `cores` gives none."""
        values, window = start.values.copy(), self.window(index)
        for other, core in enumerate(self.cores):
            shared = {
                name: (max(span.start, window[name].start), min(span.stop, window[name].stop))
                for name, span in core.items()
            }
            if all(first < last for first, last in shared.values()) and (known := cores(other)):
                here, there = (
                    {name: slice(a - at[name].start, b - at[name].start) for name, (a, b) in shared.items()}
                    for at in (window, core)
                )
                piece = Field(known.values[subscript(known.space, there)], _cut(known.space, there))
                values[subscript(start.space, here)] = piece.sampled_on(_cut(start.space, here)).values
        return Field(values, start.space)

    def joined(self, space: Space) -> Space:
        """Return the whole space of a node that `spans` a tile with this one."""
        cut = self.cores[0]
        headers = {key: each for key, each in space.headers.items() if each.along not in cut}
        headers |= {key: each for key, each in self.whole.headers.items() if each.along in cut}
        axes = tuple(self.whole.axis(axis.name) if axis.name in cut else axis for axis in space.axes)
        return Space(axes, space.unit, headers)


def subscript(space: Space, window: Window) -> tuple[slice, ...]:
    """Return what takes a window from the values on a space."""
    return tuple(window.get(name, slice(None)) for name in space.names)


def _shares(space: Space, other: Space, names: Iterable[str]) -> bool:
    return all(name in space.names and space.axis(name).matches(other.axis(name)) for name in names)


def _cut(space: Space, window: Window) -> Space:
    axes = tuple(replace(axis, values=axis.values[window.get(axis.name, slice(None))]) for axis in space.axes)
    headers = {
        key: replace(each, values=each.values[window.get(each.along, slice(None))])
        for key, each in space.headers.items()
    }
    return Space(axes, space.unit, headers)


def _even_pieces(length: int, most: int) -> list[slice]:
    count = math.ceil(length / most)
    return [slice(length * index // count, length * (index + 1) // count) for index in range(count)]
