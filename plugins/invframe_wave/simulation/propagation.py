"""A medium laid out on a mesh, and wave fields that step through it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from invframe import Array
from invframe_wave.codegen.equations import equation_of
from invframe_wave.codegen.kernels import kernel_address
from invframe_wave.codegen.loop import time_loop
from invframe_wave.codegen.scheme import JOB, ROW_MULTIPLE, Variant
from invframe_wave.codegen.vectors import VECTOR_BYTES
from invframe_wave.discretization.mesh import Mesh
from invframe_wave.discretization.points import Entries
from invframe_wave.simulation.active_region import volumes

# The steps that a tile takes, and its cells along x and y, by dimensions. The speed is flat around these.
_TILES = {2: (16, 32, 1), 3: (6, 8, 48)}
_STAGGERED_TILES = {2: (16, 32, 1), 3: (16, 4, 48)}  # likewise, in phases
_LEAST_DIVISOR = 0.003  # above this, single precision loses less to a division than to its 16-bit snapshots
_WORTH_SHARING = 5e6  # cell updates, below which threads take longer to start than they save


def aligned_zeros(count: int, kind: np.dtype) -> Array:
    """Return zeros that start on a vector's boundary."""
    raw = np.zeros(count * kind.itemsize + VECTOR_BYTES, np.uint8)
    return raw[-raw.ctypes.data % VECTOR_BYTES :][: count * kind.itemsize].view(kind)


class Stack:
    """`count` arrays on a mesh in one piece of memory, staggered so that like cells fall in different cache sets."""

    def __init__(self, mesh: Mesh, count: int, precision: np.dtype) -> None:
        cells = math.prod(mesh.shape)
        self.stride = cells + (576 // precision.itemsize - cells) % (4096 // precision.itemsize)
        self.flat = aligned_zeros(count * self.stride, precision)
        self.arrays = [row[:cells].reshape(mesh.shape) for row in self.flat.reshape(count, self.stride)]


class Propagator:
    """All that the runs of one gather in one medium share. `variant` names the equation's plain kernel."""

    def __init__(
        self,
        mesh: Mesh,
        variant: Variant,
        time_step: float,
        coefficients: Iterable[Array],
        constant: float,
        threads: int,
    ) -> None:
        self.mesh, self.variant, self.precision = mesh, variant, np.dtype(variant.precision)
        self.equation, self.threads = equation_of(variant), threads
        self.coefficients = self.stack(self.equation.coefficients)
        for values, target in zip(coefficients, self.coefficients.arrays, strict=True):
            mesh.extend(values, target)
        mesh.silence(self.coefficients.arrays[0])
        mirror = 0.0 if mesh.surface is None else -1.0
        self.tables = {}
        for name, table in (mesh.tables(time_step) | {"constants": np.array([mirror, constant])}).items():
            self.tables[name] = aligned_zeros(table.size, self.precision)
            self.tables[name][:] = table.ravel()

    def singular(self) -> range:
        """Return the whole vectors along z in which an image may not divide. A viscous layer is in it whole, or not."""
        size, plain = self.mesh.shape[2], self.mesh.inviscid
        if self.equation.divisor is None or self.precision == np.float64:
            return range(size)
        small = np.flatnonzero(self.coefficients.arrays[self.equation.divisor].min((0, 1)) < _LEAST_DIVISOR)
        if not small.size:
            return range(0)
        first, last = small[0] - small[0] % ROW_MULTIPLE, small[-1] - small[-1] % ROW_MULTIPLE + ROW_MULTIPLE
        first = min(first, plain.stop) if first >= plain.start else 0
        return range(first, max(last, plain.start) if last <= plain.stop else size)

    def stack(self, count: int) -> Stack:
        """Return arrays of zeros on the mesh."""
        return Stack(self.mesh, count, self.precision)


class Run:
    """A wave field, at rest until it is marched. It is driven by `amounts` (step, point) at `sources`.

    `records` (step, point) sums the field at `receivers`, and `parameters` holds what scatters or is imaged.
    """

    def __init__(
        self,
        propagator: Propagator,
        variant: Variant,
        sources: Entries,
        amounts: Array,
        receivers: Entries,
        points: int,
    ) -> None:
        equation, precision = propagator.equation, propagator.precision
        self._propagator, self._variant, self._layout = propagator, variant, (equation.fields, equation.phases)
        self._sources, self._amounts = tuple(sources), np.ascontiguousarray(amounts, precision)
        self._receivers = tuple(receivers._replace(shares=receivers.shares / precision.type(equation.fields)))
        self.records = np.zeros((len(amounts), points), precision)
        self.state = propagator.stack(equation.states(variant.task, variant.parameters))
        self.parameters = propagator.stack(0 if variant.task in ("model", "store") else variant.parameters)
        radius = variant.order // 2
        tiles = _STAGGERED_TILES if equation.staggering else _TILES
        self._tiling = (*tiles[variant.dimensions], radius, radius if variant.dimensions == 3 else 0)
        _, rows, row = propagator.mesh.shape
        tile = math.prod(self._tiling[1:3]) * row
        self._force_size = VECTOR_BYTES + tile * (equation.staggering.fields if equation.staggering else 1)
        arrays = propagator.tables | {"state": self.state.flat}
        arrays |= {"coefficients": propagator.coefficients.flat, "parameters": self.parameters.flat}
        sizes = {"plane": rows * row, "row": row, "size": self.state.stride, "force_plane": self._tiling[2] * row}
        sizes |= {"rows": rows, "force_size": tile}
        for name, span in (("plain", propagator.mesh.inviscid), ("singular", propagator.singular())):
            sizes |= {f"{name}_first": span.start, f"{name}_count": len(span)}
        self._job = np.zeros(1, JOB)
        for name, value in (sizes | {name: array.ctypes.data for name, array in arrays.items()}).items():
            self._job[name] = value

    def stop_recording(self) -> Array:
        """Record nothing more, and hand the records over."""
        self._receivers = (np.zeros_like(self._receivers[0]), *self._receivers[1:])
        records, self.records = self.records, self.records[:0].copy()
        return records

    def march(self, plan: Array, snapshots: Array | None = None) -> None:
        """Take the steps of `plan`, doing the task at those that it marks if there are `snapshots`."""
        precision, plan = self._propagator.precision, np.ascontiguousarray(plan)
        loop, kernel = time_loop(precision), kernel_address(self._variant)
        threads = self._propagator.threads
        threads = threads if threads > 1 and volumes(plan[:, 1:7]).sum() > _WORTH_SHARING else 1
        progress = np.zeros(len(plan) // self._tiling[0] + 1, np.int64)
        calls = []
        for thread in range(threads):
            job, force = self._job.copy(), aligned_zeros(self._force_size, precision)
            job["force"] = force.ctypes.data
            where = (kernel, job, plan, self._tiling, 0 if snapshots is None else snapshots.ctypes.data)
            points = (force, self._sources, self._amounts, self._receivers, self.records)
            calls.append((*where, self.state.flat, self._layout, *points, (thread, threads), progress))
        if threads == 1:
            loop(*calls[0])
            return
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(lambda arguments: loop(*arguments), calls))
