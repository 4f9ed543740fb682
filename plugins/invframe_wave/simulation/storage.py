"""Keeping the forward field for the adjoint within a memory budget.

The steps are cut into segments whose snapshots fit. If there is more than one, all but the last are
recomputed from checkpoints, placed by Griewank's binomial rule so that the fewest steps are repeated.
"""

from __future__ import annotations

import contextlib
import functools
import math
import weakref
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from invframe import Array
from invframe_wave.simulation.active_region import volumes
from invframe_wave.simulation.propagation import Run, aligned_zeros

# A plan that would repeat the forward run more often than this is refused as not fitting.
_MOST_REPEATS = 6


@dataclass(frozen=True)
class Schedule:
    """Segments, given by their first steps and the end, and how many checkpoints may be held at once."""

    edges: tuple[int, ...]
    checkpoints: int
    snapshot_bytes: int
    checkpoint_bytes: int

    @property
    def bytes(self) -> int:
        return self.snapshot_bytes + self.checkpoints * self.checkpoint_bytes

    @property
    def repeats(self) -> float:
        """The forward steps that a gradient takes again, as a multiple of one run."""
        segments = len(self.edges) - 1
        return _advances(segments, self.checkpoints) / segments


@dataclass(frozen=True)
class Storage:
    """How the forward field is kept, the bytes that the runs need beside it, and those left of the budget."""

    compressed: bool
    schedule: Schedule
    working: int
    spare: int = 0


def _advances(segments: int, checkpoints: int) -> int:
    """Return how many segments are run without storing, to visit all in reverse from a known first state."""
    return (rounds := _rounds(segments, checkpoints)) * segments - math.comb(checkpoints + 1 + rounds, checkpoints + 2)


def _rounds(segments: int, checkpoints: int) -> int:
    return next(rounds for rounds in range(segments) if math.comb(checkpoints + 1 + rounds, rounds) >= segments)


@functools.cache
def _first_leg(segments: int, checkpoints: int) -> int:
    """Return after how many segments the next checkpoint is best taken."""
    return min(
        range(1, segments),
        key=lambda leg: leg + _advances(leg, checkpoints) + _advances(segments - leg, checkpoints - 1),
    )


def schedule(sizes: Array, checkpoint_bytes: int, budget: int) -> Schedule | None:
    """Return the quickest schedule within `budget` for snapshots of `sizes` bytes at each step, if there is one."""
    ends = np.cumsum(sizes)
    if ends[-1] <= budget:
        return Schedule((0, len(sizes)), 0, int(ends[-1]), checkpoint_bytes)
    starts, found = ends - sizes, []
    for checkpoints in range(min((budget - int(sizes.max())) // checkpoint_bytes + 1, 64)):
        room, edges = budget - checkpoints * checkpoint_bytes, [len(sizes)]
        while edges[-1]:  # from the end, since the last segment is never repeated
            edges.append(int(np.searchsorted(starts, ends[edges[-1] - 1] - room)))
        found.append(Schedule(tuple(edges[::-1]), checkpoints, room, checkpoint_bytes))
        if checkpoints >= len(edges) - 3:
            break
    return min((each for each in found if each.repeats <= _MOST_REPEATS), key=lambda each: each.repeats, default=None)


def least_bytes(sizes: Array, checkpoint_bytes: int) -> int:
    """Return, to within a few percent, the least budget for which there is a schedule."""
    budget = int(sizes.max())
    while schedule(sizes, checkpoint_bytes, budget) is None:
        budget += budget // 20 + 1
    return budget


class Pool:
    """Snapshot buffers for use again, since fresh pages cost about as much as filling them."""

    _shared: ClassVar[weakref.WeakValueDictionary[None, Pool]] = weakref.WeakValueDictionary()

    def __init__(self) -> None:
        self._idle: list[Array] = []

    @classmethod
    def shared(cls) -> Pool:
        """Return the pool of this process, which lasts while any operator holds it."""
        return cls._shared.setdefault(None, cls())

    def lend(self, least: int, most: int, owner: object) -> Array:
        """Return a buffer of `least` to `most` bytes, to be taken back when `owner` is gone."""
        buffer = None
        with contextlib.suppress(IndexError):
            buffer = self._idle.pop()
        if buffer is None or not least <= buffer.size <= most:
            del buffer
            buffer = aligned_zeros(min(least + least // 4, most), np.dtype(np.uint8))
        weakref.finalize(owner, self._idle.append, buffer)
        return buffer


class Checkpoint:
    """The state of a run within a box. If `compressed`, each row is rounded to 16 bits of its greatest value."""

    def __init__(self, run: Run, box: Array, compressed: bool) -> None:
        self._box = tuple(slice(*ends) for ends in box.reshape(3, 2))
        shape = len(run.state.arrays), *run.state.arrays[0][self._box].shape
        self._values = np.empty(shape, np.int16 if compressed else run.state.flat.dtype)
        self._scales = np.ones((*shape[:-1], 1), run.state.flat.dtype)
        for slab, values, scales in self._slabs(run):
            if compressed:
                scales[:] = np.abs(slab).max(-1, keepdims=True, initial=1e-25) / 32767
            values[:] = np.rint(slab / scales) if compressed else slab

    def _slabs(self, run: Run) -> Iterator[tuple[Array, ...]]:
        """Yield small pieces of the state, each with its place among the values and the scales."""
        for array, values, scales in zip(run.state.arrays, self._values, self._scales, strict=True):
            pieces = (np.array_split(each, values.size // 2**15 + 1) for each in (array[self._box], values, scales))
            yield from zip(*pieces, strict=True)

    def restore(self, run: Run) -> None:
        """Put the state back into a run that is at rest."""
        for slab, values, scales in self._slabs(run):
            np.multiply(values, scales, out=slab)


class History:
    """Marches a forward run through `boxes`, then gives its snapshots back a segment at a time, in either order.

    `components` holds the arrays in the snapshot of each step, which is 0 for most.
    """

    def __init__(self, run: Run, boxes: Array, components: Array, storage: Storage, pool: Pool) -> None:
        plan = storage.schedule
        self._schedule, self._boxes, self._compressed = plan, boxes, storage.compressed
        sizes = volumes(boxes) * components * (2 if storage.compressed else run.state.flat.itemsize)
        self._plans = []
        for first, last in zip(plan.edges, plan.edges[1:], strict=False):
            starts = np.where(components[first:last], np.cumsum(sizes[first:last]) - sizes[first:last], -1)
            self._plans.append(np.column_stack([np.arange(first, last), boxes[first:last], starts]))
        self._buffer = pool.lend(plan.snapshot_bytes, plan.snapshot_bytes + storage.spare, self)
        self._run: Run | None = run
        self._checkpoints: dict[int, Checkpoint] = {}
        self._position, self._stored = 0, -1

    def record(self) -> Array:
        """Make the first pass, and return the run's records."""
        run = self._run
        assert run is not None
        self._store(len(self._plans) - 1, keep=True)
        if len(self._plans) == 1:
            self._run = None
        return run.stop_recording()

    def _store(self, segment: int, *, keep: bool) -> None:
        """Fill the buffer with the snapshots of a segment; if `keep`, leave checkpoints for those before it."""
        run = self._run
        if segment == self._stored or run is None:
            return
        self._checkpoints = {at: each for at, each in self._checkpoints.items() if at <= segment}
        if self._position != segment:
            latest = max(self._checkpoints, default=0)
            if self._position != latest:
                run.state.flat[:] = 0
                if latest:
                    self._checkpoints[latest].restore(run)
            self._position = latest
        while self._position < segment:
            free = self._schedule.checkpoints - len(self._checkpoints) if keep else 0
            target = self._position + _first_leg(segment + 1 - self._position, free) if free else segment
            run.march(np.concatenate(self._plans[self._position : target]))
            self._position = target
            if target < segment:
                box = self._boxes[self._schedule.edges[target]]
                self._checkpoints[target] = Checkpoint(run, box, self._compressed)
        run.march(self._plans[segment], self._buffer)
        self._position, self._stored = segment + 1, segment

    def replay(self, run: Run, *, backwards: bool) -> None:
        """March another run through all the steps, with the snapshots at hand."""
        order = slice(None, None, -1 if backwards else 1)
        for segment in range(len(self._plans))[order]:
            self._store(segment, keep=backwards)
            run.march(self._plans[segment][order], self._buffer)
