"""The one time loop, for every equation in 2D and 3D.

It is tiled in time: a block of cells takes several steps while it is in the cache, sliding back along
x and y by the stencil's radius at each, so that the neighbours it reads are always at the right time.
Threads that share a run take turns with the stretches of steps, each following the one before across the mesh.
"""

import functools
import os
import platform
import threading
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils

from invframe import Array
from invframe_wave.codegen.kernels import compiled, intrinsic
from invframe_wave.codegen.scheme import FOOTPRINT
from invframe_wave.codegen.vectors import INTEGER, VECTOR_BYTES, Vector

_FLUSH_DENORMALS = 0x8040
_BAND = 1 << 24  # the progress through a stretch of steps is y times this, plus x
_FINISHED = 1 << 62
_lock = threading.Lock()


@intrinsic
def _call(typing: Any, kernel: Any, job: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [INTEGER])
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), [arguments[1]])

    return numba.void(numba.int64, numba.int64), generate


@intrinsic
def _set_control(typing: Any, keep: Any, add: Any) -> Any:
    """Change the bits of the thread's floating-point control word and return the old word. Only x86 needs it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = ir.IntType(32)
        if platform.machine().lower() not in ("x86_64", "amd64"):
            return word(0)
        slot = cgutils.alloca_once(builder, word)
        kind = ir.FunctionType(ir.VoidType(), [slot.type])
        builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.sse.stmxcsr"), [slot])
        old = builder.load(slot)
        builder.store(builder.or_(builder.and_(old, arguments[0]), arguments[1]), slot)
        builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.sse.ldmxcsr"), [slot])
        return old

    return numba.int32(numba.int32, numba.int32), generate


@intrinsic
def _publish(typing: Any, progress: Any, at: Any, value: Any) -> Any:
    """Set an element, which other threads then see after all that this one wrote before."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = builder.gep(context.make_array(progress)(context, builder, arguments[0]).data, [arguments[1]])
        builder.store_atomic(arguments[2], pointer, "release", 8)

    return numba.void(progress, numba.int64, numba.int64), generate


@intrinsic
def _await(typing: Any, progress: Any, at: Any, least: Any) -> Any:
    """Wait until another thread has published at least `least`, giving way to any that waits for this core."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = builder.gep(context.make_array(progress)(context, builder, arguments[0]).data, [arguments[1]])
        look, wait, done = (builder.append_basic_block() for _ in range(3))
        builder.branch(look)
        builder.position_at_end(look)
        builder.cbranch(builder.icmp_signed("<", builder.load_atomic(pointer, "acquire", 8), arguments[2]), wait, done)
        builder.position_at_end(wait)
        if os.name == "posix":
            kind = ir.FunctionType(ir.IntType(32), [])
            builder.call(cgutils.get_or_insert_function(builder.module, kind, "sched_yield"), [])
        builder.branch(look)
        builder.position_at_end(done)

    return numba.void(progress, numba.int64, numba.int64), generate


def _footprint(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> tuple[Any, Vector]:
    pointer = builder.gep(context.make_array(kind)(context, builder, array).data, [index])
    return pointer, Vector.load(builder, pointer, context.get_value_type(kind.dtype), FOOTPRINT)


@intrinsic
def _spread(typing: Any, target: Any, at: Any, weights: Any, start: Any, amount: Any) -> Any:
    """Add `amount` times a footprint of `weights` from `start` to `target` from `at`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer, old = _footprint(context, builder, target, *arguments[:2])
        _, shape = _footprint(context, builder, weights, *arguments[2:4])
        (old + shape * Vector.filled(builder, arguments[4], FOOTPRINT)).store(pointer)

    return numba.void(target, numba.int64, weights, numba.int64, target.dtype), generate


@intrinsic
def _clear(typing: Any, target: Any, at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer, old = _footprint(context, builder, target, *arguments)
        Vector(builder, old.value.type(None)).store(pointer)

    return numba.void(target, numba.int64), generate


@intrinsic
def _collect(typing: Any, source: Any, at: Any, weights: Any, start: Any) -> Any:
    """Return the sum of `source` from `at` times a footprint of `weights` from `start`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        _, values = _footprint(context, builder, source, *arguments[:2])
        return (values * _footprint(context, builder, weights, *arguments[2:])[1]).total()

    return source.dtype(source, numba.int64, weights, numba.int64), generate


def _define() -> Any:
    def march(
        kernel: int,
        jobs: Array,
        plan: Array,
        tiling: tuple[int, int, int, int, int],
        snapshots: int,
        state: Array,
        layout: tuple[int, int],
        force: Array,
        sources: Any,
        amounts: Array,
        receivers: Any,
        records: Array,
        team: tuple[int, int],
        progress: Array,
    ) -> None:
        """Take the steps of `plan`, injecting `amounts` at `sources` and adding to `records` at `receivers`.

        A row of the plan holds the number of a pass (a step, or one of its two phases), the box of cells to
        advance, and the byte at which its snapshot starts (negative if it has none). `amounts` and `records` have
        the axes (step, point). `tiling` gives the passes that a tile takes, its size along x and y, and its slide
        along each at every pass. `layout` holds the fields that a record sums, and the phases of a step. `team`
        holds this thread's number and how many there are; they share `progress`, an element for each stretch.
        """
        job, address = jobs[0], jobs.ctypes.data
        depth, x_tile, y_tile, x_skew, y_skew = tiling
        (fields, phases), rows, lead = layout, job.rows, VECTOR_BYTES // force.itemsize
        source_starts, source_cells, source_arrays, source_points, source_shares, source_weights = sources[:6]
        starts, cells, arrays, points, shares, weights = receivers[:6]
        job.force_first, span = sources[6:]
        all_rows = (len(starts) - 1) // phases
        control: int = _set_control(-1, _FLUSH_DENORMALS)
        for first in range(team[0] * depth, len(plan), team[1] * depth):
            count, stretch = min(depth, len(plan) - first), first // depth
            x_low = x_high = plan[first, 1]
            y_low = y_high = plan[first, 3]
            for level in range(count):
                x_low, x_high = min(x_low, plan[first + level, 1]), max(x_high, plan[first + level, 2] + level * x_skew)
                y_low, y_high = min(y_low, plan[first + level, 3]), max(y_high, plan[first + level, 4] + level * y_skew)
            for y_front in range(y_low - y_low % y_tile, y_high, y_tile):
                for x_front in range(x_low, x_high, x_tile):
                    if stretch:  # the stretch before must have left all that this tile's first pass touches
                        y_needed, x_needed = y_front + y_tile + depth * y_skew, x_front + x_tile + depth * x_skew
                        _await(progress, stretch - 1, -(-y_needed // y_tile) * _BAND + x_needed)
                    for level in range(count):
                        at = first + level
                        x_back, y_back = x_front - level * x_skew, y_front - level * y_skew
                        x_first, x_last = max(x_back, plan[at, 1]), min(x_back + x_tile, plan[at, 2])
                        y_first, y_last = max(y_back, plan[at, 3]), min(y_back + y_tile, plan[at, 4])
                        if x_first >= x_last or y_first >= y_last:
                            continue
                        step, base = plan[at, 0] // phases, plan[at, 0] % phases * all_rows
                        job.x_first, job.x_last, job.y_first, job.y_last = x_first, x_last, y_first, y_last
                        job.z_first, job.z_last, job.parity = plan[at, 5], plan[at, 6], plan[at, 0] & 1
                        job.snapshot = snapshots + plan[at, 7] if snapshots and plan[at, 7] >= 0 else 0
                        job.snapshot_row = plan[at, 6] - plan[at, 5]
                        job.snapshot_plane = job.snapshot_row * (plan[at, 4] - plan[at, 3])
                        corner = plan[at, 1] * job.snapshot_plane + plan[at, 3] * job.snapshot_row + plan[at, 5]
                        job.snapshot_origin = -corner

                        job.force_count = 0
                        for x in range(x_first, x_last):
                            shift = lead + (x - x_first) * job.force_plane - x * job.plane - y_first * job.row
                            row = base + x * rows
                            for entry in range(source_starts[row + y_first], source_starts[row + y_last]):
                                point, job.force_count = source_points[entry], span
                                cell = source_cells[entry] + shift + source_arrays[entry] * job.force_size
                                amount = source_shares[entry] * amounts[step, point]
                                _spread(force, cell, source_weights, point * FOOTPRINT, amount)

                        _call(kernel, address)

                        for x in range(x_first, x_last):
                            shift = lead + (x - x_first) * job.force_plane - x * job.plane - y_first * job.row
                            row = base + x * rows
                            for entry in range(source_starts[row + y_first], source_starts[row + y_last]):
                                _clear(force, source_cells[entry] + shift + source_arrays[entry] * job.force_size)
                            for field in range(fields):
                                present = 2 * field + job.parity if phases == 1 else 0
                                for entry in range(starts[row + y_first], starts[row + y_last]):
                                    point, cell = points[entry], cells[entry] + (arrays[entry] + present) * job.size
                                    value = _collect(state, cell, weights, point * FOOTPRINT)
                                    records[step, point] += shares[entry] * value
                    _publish(progress, stretch, (y_front // y_tile + 1) * _BAND + x_front + x_tile)
            if stretch:
                _await(progress, stretch - 1, _FINISHED)
            _publish(progress, stretch, _FINISHED)
        _set_control(0, control)

    return march


@functools.cache
def _loop(precision: np.dtype) -> Any:
    return compiled(functools.partial(numba.njit, nogil=True, error_model="numpy"), _define(), f"march_{precision}")


def time_loop(precision: np.dtype) -> Any:
    """Return the loop for a precision; it is compiled at its first call."""
    with _lock:
        return _loop(precision)
