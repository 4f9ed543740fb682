"""Joining the tiles of a node into one field, on disk if it is large."""

import tempfile
import weakref
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from invframe.core.fields import Array, Field, Space
from invframe.core.tiles import Tiles, subscript

# A joined field of more values than this stays on disk.
MOST_HELD = 2**22


def joined(tiles: Tiles, space: Space, read: Callable[[int], Field]) -> Field:
    """Return the whole of a node that has `space` on a tile, from the function that reads it on each."""
    values: Any = JoinedTiles(tiles, tiles.joined(space), read)
    return Field(np.asarray(values) if values.size <= MOST_HELD else values, values.space)


def held(field: Field) -> Field:
    """Return a field to draw: itself, or if it is on disk its central section, or a thinned copy of a line."""
    if not isinstance(field.values, JoinedTiles):
        return field
    first = field.space.axes[0]
    cube = len(field.values.tiles.cores[0]) > 1
    kept = slice(first.size // 2, first.size // 2 + 1) if cube else slice(None, None, 1 + field.space.size // MOST_HELD)
    return Field(field.values[kept], field.space.with_axis(first.name, replace(first, values=first.values[kept])))


class JoinedTiles:
    """An array read by slices or integers. A tile is evaluated when first touched, and kept in a temporary file."""

    dtype = np.dtype(np.float32)

    def __init__(self, tiles: Tiles, space: Space, read: Callable[[int], Field]) -> None:
        self.tiles, self.space, self.read = tiles, space, read
        self.shape, self.size, self.ndim = space.shape, space.size, len(space.axes)
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._stored: dict[int, tuple[int, tuple[int, ...]]] = {}

    def _core(self, index: int) -> Array:
        """Return a tile's core, mapped from the file so that only the part that is read takes memory."""
        if index not in self._stored:
            values = self.tiles.core(self.read(index), index).values.astype(self.dtype)
            self._stored[index] = self._file.seek(0, 2), values.shape
            self._file.write(values.tobytes())
            self._file.flush()
        offset, shape = self._stored[index]
        return np.memmap(self._file, self.dtype, "r", offset, shape)

    def __getitem__(self, key: Any) -> Array:
        key = key if isinstance(key, tuple) else (key,)
        key += (slice(None),) * (self.ndim - len(key))
        wanted = [np.arange(size)[each] for size, each in zip(self.shape, key, strict=True)]
        positions = [np.atleast_1d(each) for each in wanted]
        values = np.empty([each.size for each in positions], self.dtype)
        for index, core in enumerate(self.tiles.cores):
            places, within = [], []
            for each, span, size in zip(positions, subscript(self.space, core), self.shape, strict=True):
                first, last, _ = span.indices(size)
                places.append(np.flatnonzero((first <= each) & (each < last)))
                within.append(each[places[-1]] - first)
            if all(each.size for each in places):
                values[np.ix_(*places)] = self._core(index)[np.ix_(*within)]
        return values.reshape([each.size for each in wanted if each.ndim])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return self[()].astype(dtype or self.dtype, copy=False)
