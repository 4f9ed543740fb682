"""The loops over a block of cells, and what an equation may read and write at each vector of them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from llvmlite import ir
from numba.core import cgutils

from invframe_wave.scheme import JOB, STENCILS, Variant
from invframe_wave.vectors import INTEGER, VECTOR_BYTES, Vector


class Cells:
    """A vector of cells in the innermost loop of a kernel.

    The state is a stack of arrays: two time levels for each wave field, then single arrays. A field
    is named by the position of its first array. `snapshot_step` tells whether this is the code for
    the steps at which the variant's task is done.
    """

    def __init__(self, builder: ir.IRBuilder, job: ir.Value, variant: Variant) -> None:
        self.builder, self.task, self.parameters = builder, variant.task, variant.parameters
        self._variant, self._weights = variant, STENCILS[variant.order]
        self._real = ir.FloatType() if variant.precision == "float32" else ir.DoubleType()
        self._lanes = VECTOR_BYTES // np.dtype(variant.precision).itemsize
        words = builder.inttoptr(job, INTEGER.as_pointer())
        self._job = {name: builder.load(builder.gep(words, [INTEGER(at)])) for at, name in enumerate(JOB.names or ())}
        self.snapshot_step = False

    def emit(self, update: Callable[[Cells], None], vertical_field: int, components: int) -> None:
        """Write the loops that call `update`, which differentiates one field along z and snapshots `components`."""
        self._vertical_field, self._components = vertical_field, components
        if self.task == "model":
            self._block(update)
            return
        with self.builder.if_else(self.builder.icmp_signed("!=", self._job["snapshot"], INTEGER(0))) as branches:
            for self.snapshot_step, branch in zip((True, False), branches, strict=True):
                with branch:
                    self._block(update)

    def _block(self, update: Callable[[Cells], None]) -> None:
        builder, job = self.builder, self._job
        self._constants = [self._scalar("constants", INTEGER(at)) for at in range(2)]
        with cgutils.for_range_slice(builder, job["x_first"], job["x_last"], INTEGER(1)) as (x, _):
            if self._variant.dimensions == 2:
                self._row(update, x, INTEGER(0))
                return
            with cgutils.for_range_slice(builder, job["y_first"], job["y_last"], INTEGER(1)) as (y, _):
                self._row(update, x, y)

    def _row(self, update: Callable[[Cells], None], x: ir.Value, y: ir.Value) -> None:
        builder, job = self.builder, self._job
        start = self._sum((x, job["plane"]), (y, job["row"]))
        within = builder.sub(x, job["x_first"]), builder.sub(y, job["y_first"])
        force_start = self._sum((within[0], job["force_plane"]), (within[1], job["row"]), INTEGER(self._lanes))
        snapshot_start = self._sum((x, job["snapshot_plane"]), (y, job["snapshot_row"]), job["snapshot_origin"])
        self._read_profiles(x, y)

        # The vectors above and at the current one are carried from each pass to the next.
        self._at = builder.add(start, job["z_first"])
        middle = self.now(self._vertical_field)
        image = middle.shuffled(middle, [0, *range(self._lanes - 1, 0, -1)]) * self._constants[0]
        at_top = builder.icmp_signed("==", job["z_first"], INTEGER(0))
        above = builder.select(at_top, image.value, self.now(self._vertical_field, INTEGER(-self._lanes)).value)
        carried = [cgutils.alloca_once_value(builder, value) for value in (above, middle.value)]

        with cgutils.for_range_slice(builder, job["z_first"], job["z_last"], INTEGER(self._lanes)) as (z, _):
            self._z, self._at = z, builder.add(start, z)
            self._snapshot_at = builder.mul(builder.add(snapshot_start, z), INTEGER(self._components))
            self._column = [Vector(builder, builder.load(slot)) for slot in carried]
            self._column.append(self.now(self._vertical_field, INTEGER(self._lanes)))
            # Away from the sources, the force is read from a vector of zeros.
            forced = builder.icmp_unsigned("<", builder.sub(z, job["force_first"]), job["force_count"])
            self.force = self._load("force", builder.select(forced, builder.add(force_start, z), INTEGER(0)))
            self._kept = self._along_z(2) - self._loss * self._along_z(3)
            for slot, vector in zip(carried, self._column[1:], strict=True):
                builder.store(vector.value, slot)
            update(self)

    def _read_profiles(self, x: ir.Value, y: ir.Value) -> None:
        """Read the horizontal stencils and damping of a row."""
        axes = [("x_profile", x, "plane"), ("y_profile", y, "row")][: self._variant.dimensions - 1]
        count = len(self._weights) + 1
        rows = [
            [self._scalar(profile, self._sum((index, INTEGER(count)), INTEGER(at))) for at in range(count)]
            for profile, index, _ in axes
        ]
        self._taps = [(self._job[stride], row[1:-1]) for (_, _, stride), row in zip(axes, rows, strict=True)]
        self._centre, self._loss = rows[0][0], rows[0][-1]
        for row in rows[1:]:
            self._centre, self._loss = self._centre + row[0], self._loss + row[-1] - self._loss * row[-1]

    def _sum(self, *terms: ir.Value | tuple[ir.Value, ir.Value]) -> ir.Value:
        """Add integers and products of pairs of them."""
        total = INTEGER(0)
        for term in terms:
            total = self.builder.add(total, self.builder.mul(*term) if isinstance(term, tuple) else term)
        return total

    def _pointer(self, array: str, index: ir.Value, element: ir.Type | None = None) -> ir.Value:
        return self.builder.gep(self.builder.inttoptr(self._job[array], (element or self._real).as_pointer()), [index])

    def _load(self, array: str, index: ir.Value) -> Vector:
        return Vector.load(self.builder, self._pointer(array, index), self._real, self._lanes)

    def _scalar(self, array: str, index: ir.Value) -> Vector:
        return Vector.filled(self.builder, self.builder.load(self._pointer(array, index)), self._lanes)

    def _along_z(self, profile: int) -> Vector:
        return self._load("z_profile", self._sum((INTEGER(profile), self._job["row"]), self._z))

    def _in_stack(self, position: int | ir.Value) -> ir.Value:
        return self._sum((INTEGER(position) if isinstance(position, int) else position, self._job["size"]), self._at)

    def _level(self, field: int, other: int) -> ir.Value:
        return self._in_stack(self._sum(INTEGER(field), self.builder.xor(self._job["parity"], INTEGER(other))))

    def now(self, field: int, shift: ir.Value | None = None) -> Vector:
        """Return the present values of a field, `shift` elements further on."""
        return self._load("state", self._sum(self._level(field, 0), shift or INTEGER(0)))

    def _past(self, field: int, shift: int = 0) -> Vector:
        return self._load("state", self._sum(self._level(field, 1), INTEGER(shift)))

    def horizontal(self, field: int, plus: Vector) -> Vector:
        """Return `plus` and the second differences of a field along x and y."""
        total = plus + self._centre * self.now(field)
        for stride, weights in self._taps:
            for distance, weight in enumerate(weights, 1):
                ahead, behind = (self._sum((stride, INTEGER(side * distance))) for side in (1, -1))
                total = total + weight * (self.now(field, ahead) + self.now(field, behind))
        return total

    def vertical(self, plus: Vector) -> Vector:
        """Return `plus` and the second difference along z."""
        (above, middle, below), lanes = self._column, self._lanes
        pairs = [
            above.shuffled(middle, range(lanes - distance, 2 * lanes - distance))
            + middle.shuffled(below, range(distance, lanes + distance))
            for distance in range(1, len(self._weights))
        ]
        total = pairs[0]
        for pair, weight in zip(pairs[1:], self._weights[2:], strict=True):
            total = total + pair * (weight / self._weights[1])
        return plus + self._along_z(1) * middle + self._along_z(0) * total

    def advance(self, field: int, acceleration: Vector) -> None:
        """Overwrite the past of a field with its future: a leapfrog step, with the losses of the layers."""
        builder, job, past = self.builder, self._job, self._past(field)
        change = self.now(field) - past
        total = cgutils.alloca_once_value(builder, (2 * change + acceleration).value)
        above = cgutils.alloca_once(builder, change.value.type)  # the past there is overwritten by now
        with builder.if_then(builder.icmp_unsigned(">=", builder.sub(self._z, job["plain_first"]), job["plain_count"])):
            stored = [self.now(field, INTEGER(at)) - self._past(field, at) for at in (-self._lanes, self._lanes)]
            starting = builder.icmp_signed("==", self._z, job["z_first"])
            upper = Vector(builder, builder.select(starting, stored[0].value, builder.load(above)))
            builder.store(builder.fadd(builder.load(total), self._viscous(upper, change, stored[1]).value), total)
        builder.store(change.value, above)
        future = past + self._kept * Vector(builder, builder.load(total))
        future.store(self._pointer("state", self._level(field, 1)))

    def _viscous(self, above: Vector, middle: Vector, below: Vector) -> Vector:
        """Return the viscous force of the top and bottom layers, given the last step's change along z."""
        total, lanes = self._along_z(6) * middle, self._lanes
        for shift in (1, 2):
            total = total + self._along_z(6 - shift) * above.shuffled(middle, range(lanes - shift, 2 * lanes - shift))
            total = total + self._along_z(6 + shift) * middle.shuffled(below, range(shift, lanes + shift))
        return total

    def memory(self, position: int) -> Vector:
        """Return a single array of the state."""
        return self._load("state", self._in_stack(position))

    def remember(self, position: int, values: Vector) -> None:
        """Overwrite a single array of the state."""
        values.store(self._pointer("state", self._in_stack(position)))

    def coefficient(self, position: int) -> Vector:
        """Return one of the medium's arrays."""
        return self._load("coefficients", self._in_stack(position))

    def constant(self) -> Vector:
        """Return the medium's scalar."""
        return self._constants[1]

    def change(self, parameter: int) -> Vector:
        """Return the change of a parameter that scatters."""
        return self._load("parameters", self._in_stack(parameter))

    def image(self, parameter: int, values: Vector) -> None:
        """Add to the gradient of a parameter."""
        (self.change(parameter) + values).store(self._pointer("parameters", self._in_stack(parameter)))

    def _snapshot(self, component: int) -> tuple[ir.Value, ir.Type]:
        element = ir.IntType(16) if self._variant.compressed else self._real
        index = self._sum(self._snapshot_at, INTEGER(component * self._lanes))
        return self._pointer("snapshot", index, element), element

    def keep(self, component: int, values: Vector) -> None:
        """Write a component of this step's snapshot."""
        stored = values.shortened() if self._variant.compressed else values
        stored.store(self._snapshot(component)[0], streaming=True)

    def kept(self, component: int) -> Vector:
        """Read a component of this step's snapshot."""
        stored = Vector.load(self.builder, *self._snapshot(component), self._lanes)
        return stored.lengthened() if self._variant.compressed else stored

    def does(self, task: str) -> bool:
        """Tell whether `task` is to be done at this step."""
        return self.snapshot_step and self.task == task
