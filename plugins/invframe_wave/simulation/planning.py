"""Which cells the runs of one gather advance, and how they keep their history."""

from __future__ import annotations

import logging
import math
from collections.abc import Collection

import numpy as np

from invframe import Array, Context, MemoryBudgetError
from invframe_wave.codegen.equations import equation_of
from invframe_wave.codegen.scheme import FOOTPRINT
from invframe_wave.discretization.shot import Shot
from invframe_wave.settings import WaveSettings
from invframe_wave.simulation.active_region import growing_boxes, overlap, volumes, whole_boxes
from invframe_wave.simulation.storage import Pool, Schedule, Storage, least_bytes, schedule


class ShotPlan:
    """What is decided about one gather before any wave is run."""

    def __init__(self, part: WaveSettings, context: Context) -> None:
        self.shot = shot = Shot.build(part, context)
        self.output = context.space(part.survey).with_unit("1")
        self.time_step, self.stride = shot.timing.step, shot.timing.stride
        self.equation, self._budget, self.threads = equation_of(shot.variant), context.memory, context.threads
        varying = [port for port, node in part.inputs.items() if context.varies(node)]
        speeds = tuple(np.full(shot.mesh.shape[2], speed) for speed in shot.fastest)
        count = self.parameter_count(varying)
        storage = self.storage(count, self.boxes(speeds))
        self.memory = storage.working + storage.schedule.bytes
        self.pool = Pool.shared()
        if count:
            choice = self._describe(storage)
            context.once((choice, part.fingerprint()), lambda: logging.getLogger("invframe").info(choice))

    def _describe(self, storage: Storage) -> str:
        every = "every step" if self.stride == 1 else f"one step in {self.stride}"
        kept = f"{'16-bit' if storage.compressed else self.shot.variant.precision} snapshots of {every}"
        how = "recomputed from checkpoints" if storage.schedule.repeats else "all in memory"
        return f"{self.shot.medium.equation}: time step {1e3 * self.time_step:.3g} ms; {kept}, {how}"

    def parameter_count(self, ports: Collection[str]) -> int:
        """Return how many of the equation's parameters the derivatives for `ports` need."""
        return max(map(self.shot.medium.parameter_count, ports), default=0)

    def boxes(self, speeds: tuple[Array, ...], onset: int = 0, *, to_receivers: bool = True) -> Array:
        """Return the cells to advance at each phase of each step, for a source that is silent until step `onset`."""
        shot, phases = self.shot, self.equation.phases
        steps, onset = phases * shot.timing.steps, phases * onset
        if shot.variant.precision == "float64":
            return whole_boxes(shot.mesh, steps)
        limits = (speeds[0], speeds[1]), self.time_step / phases
        boxes = np.zeros((steps, 6), np.int64)
        boxes[onset:] = growing_boxes(shot.mesh, shot.source, *limits, steps - onset)
        return overlap(boxes, growing_boxes(shot.mesh, shot.receivers, *limits, steps)[::-1]) if to_receivers else boxes

    def marked(self) -> Array:
        """Tell of each phase of each step whether it has a snapshot."""
        return np.repeat(np.arange(self.shot.timing.steps) % self.stride == 0, self.equation.phases)

    def components(self, count: int) -> Array:
        """Return the arrays in the snapshot of each phase of each step, for the derivatives of `count` parameters."""
        return self.marked() * np.tile(self.equation.components(count), self.shot.timing.steps) * bool(count)

    def storage(self, count: int, boxes: Array) -> Storage:
        """Choose how to keep the forward field for the derivatives of `count` parameters."""
        shot, equation = self.shot, self.equation
        itemsize, cells = np.dtype(shot.variant.precision).itemsize, volumes(boxes)
        array, states = math.prod(shot.mesh.shape) * itemsize, equation.states("store", count)
        entries = FOOTPRINT ** (shot.mesh.dimensions - 1) * (
            len(equation.staggering.normal) if equation.staggering else 1
        )
        points = len(shot.receivers) * (shot.timing.steps * itemsize + 32 * entries)
        working = points + array * (equation.coefficients + max(states, equation.states("image", count)) + count)
        # Arrays the size of the model: those on the way to the coefficients, whose memory the allocator keeps,
        # and those that make the gradient, which mostly take the place of the adjoint's state.
        model, inputs = shot.grid.space.size * itemsize, len(shot.medium.ports)
        working += 2 * inputs * model + max(
            8 * min(count, inputs) * model // itemsize + inputs * model - array * states, 0
        )
        # Where the stride has given up exactness already, 16 bits lose nothing more that matters, and are quicker.
        options = [False] if itemsize == 8 else [True] if self.stride > 1 else [False, True]
        for compressed in options:
            width = 2 if compressed else itemsize
            sizes = cells * self.components(count) * width
            checkpoint = (int(cells.max()) * width + math.prod(shot.mesh.shape[:2]) * itemsize) * states
            whole = working + int(sizes.sum())
            if whole <= self._budget:
                plan = Schedule((0, len(sizes)), 0, whole - working, 0)
                return Storage(compressed, plan, working, self._budget - whole)
        working += array * states  # the forward run lives on beside the adjoint
        if count and (found := schedule(sizes, checkpoint, self._budget - working)):
            return Storage(compressed, found, working)
        needed = min(whole, working + least_bytes(sizes, checkpoint))
        raise MemoryBudgetError(
            f"modelling one gather needs at least {math.ceil(needed / 1e6)} MB, but a worker has "
            f"{self._budget // 10**6} MB; raise executor.memory, set an `aperture` or coarsen the grid"
        )
