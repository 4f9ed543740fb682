"""What an equation may read and write at a vector of cells: stencils, the leapfrog step, snapshots and images."""

from __future__ import annotations

from collections.abc import Callable

from llvmlite import ir
from numba.core import cgutils

from invframe_wave.codegen.blocks import Block
from invframe_wave.codegen.scheme import ROWS_AT_ONCE, STENCILS
from invframe_wave.codegen.vectors import INTEGER, Vector


def emit(block: Block, update: Callable[[Cells], None], vertical_field: int, components: int) -> None:
    """Write the loops that call `update`, which differentiates one field along z and snapshots `components`."""
    for snapshot_step in block.branches():
        with block.rows():
            rows = [Cells(block, row, snapshot_step, vertical_field, components) for row in range(ROWS_AT_ONCE)]
            with block.vectors():
                for cells in rows:
                    update(cells)


class Row:
    """A row along z, made before the innermost loop and used within it, a vector at a time.

    `snapshot_step` tells whether this is the code for the steps at which the variant's task is done.
    """

    def __init__(self, block: Block, row: int, snapshot_step: bool, components: int) -> None:
        self.task, self.parameters, self.snapshot_step = block.variant.task, block.variant.parameters, snapshot_step
        self._block, self._row, self._components, self._x = block, row, components, block.sum(block.x, row)
        places = [("x_profile", self._x), ("y_profile", block.y)][: block.variant.dimensions - 1]
        self._profiles = [[block.scalar(name, (index, 3), column) for column in range(3)] for name, index in places]
        self._loss = self._profiles[0][2]
        for _, _, loss in self._profiles[1:]:
            self._loss = self._loss + loss - self._loss * loss

    def does(self, task: str) -> bool:
        """Tell whether `task` is to be done at this step."""
        return self.snapshot_step and self.task == task

    def force(self, position: int = 0) -> Vector:
        """Return one array of the source term. Away from the sources, it is read from a vector of zeros."""
        block, job = self._block, self._block.job
        x, y = block.builder.sub(self._x, job["x_first"]), block.builder.sub(block.y, job["y_first"])
        index = block.sum((position, job["force_size"]), (x, job["force_plane"]), (y, job["row"]), block.z, block.lanes)
        return block.load(block.pointer("force", block.builder.select(block.within("force"), index, INTEGER(0))))

    def _streamed(self, address: ir.Value) -> Vector:
        self._block.prefetch(address)
        return self._block.load(address)

    def coefficient(self, position: int) -> Vector:
        """Return one of the medium's arrays."""
        return self._streamed(self._block.cell("coefficients", position, self._row))

    def constant(self) -> Vector:
        """Return the medium's scalar."""
        return self._block.constants[1]

    def change(self, parameter: int) -> Vector:
        """Return the change of a parameter that scatters."""
        return self._streamed(self._block.cell("parameters", parameter, self._row))

    def image(self, parameter: int, values: Vector) -> None:
        """Add to the gradient of a parameter."""
        (self.change(parameter) + values).store(self._block.cell("parameters", parameter, self._row))

    def _snapshot(self, component: int) -> tuple[ir.Value, ir.Type]:
        block, job = self._block, self._block.job
        element = ir.IntType(16) if block.variant.compressed else block.real
        cell = block.sum(
            job["snapshot_origin"], (self._x, job["snapshot_plane"]), (block.y, job["snapshot_row"]), block.z
        )
        return block.pointer("snapshot", (cell, self._components), component * block.lanes, element=element), element

    def keep(self, component: int, values: Vector) -> None:
        """Write a component of this step's snapshot."""
        stored = values.shortened() if self._block.variant.compressed else values
        stored.store(self._snapshot(component)[0], streaming=True)

    def kept(self, component: int) -> Vector:
        """Read a component of this step's snapshot."""
        address, element = self._snapshot(component)
        self._block.prefetch(address)
        stored = Vector.load(self._block.builder, address, element, self._block.lanes)
        return stored.lengthened() if self._block.variant.compressed else stored


class Cells(Row):
    """A row of a second-order equation.

    The state is a stack of arrays: two time levels for each wave field, then single arrays. A field
    is named by the position of its first array.
    """

    def __init__(self, block: Block, row: int, snapshot_step: bool, vertical_field: int, components: int) -> None:
        super().__init__(block, row, snapshot_step, components)
        builder, self._vertical_field = block.builder, vertical_field
        self._scales, self._centre = [profile[1] for profile in self._profiles], self._profiles[0][0]
        for centre, _, _ in self._profiles[1:]:
            self._centre = self._centre + centre

        # The vector above is carried from each pass to the next. Above the mesh lies nothing, or a mirror image.
        first = self.now(vertical_field)
        image = first.shuffled(first, [0, *range(block.lanes - 1, 0, -1)]) * block.constants[0]
        at_top = builder.icmp_signed("==", block.z, INTEGER(0))
        above = builder.select(at_top, image.value, block.now(vertical_field, row, z=-block.lanes).value)
        self._above = cgutils.alloca_once_value(builder, above)

    def now(self, field: int) -> Vector:
        """Return the present values of a field."""
        return self._block.now(field, self._row)

    def _off_centre(self, neighbour: Callable[[int], Vector]) -> Vector:
        """Return a second difference without its middle term, and with 1 as the weight of the nearest pair."""
        weights, total = STENCILS[self._block.variant.order], neighbour(1) + neighbour(-1)
        for distance, weight in enumerate(weights[2:], 2):
            total = total + (neighbour(distance) + neighbour(-distance)) * (weight / weights[1])
        return total

    def horizontal(self, field: int, plus: Vector) -> Vector:
        """Return `plus` and the second differences of a field along x and y."""
        now, row = self._block.now, self._row
        total = plus + self._centre * self.now(field)
        neighbours = (lambda x: now(field, row + x), lambda y: now(field, row, y))
        for scale, neighbour in zip(self._scales, neighbours, strict=False):
            total = total + scale * self._off_centre(neighbour)
        return total

    def vertical(self, plus: Vector) -> Vector:
        """Return `plus` and the second difference along z."""
        block, middle = self._block, self.now(self._vertical_field)
        above = Vector(block.builder, block.builder.load(self._above))
        below = block.now(self._vertical_field, self._row, z=block.lanes)
        block.builder.store(middle.value, self._above)
        total = self._off_centre(lambda z: block.shifted((above, middle, below), z))
        return plus + block.along_z(1) * middle + block.along_z(0) * total

    def advance(self, field: int, acceleration: Vector) -> None:
        """Overwrite the past of a field with its future: a leapfrog step, with the losses of the layers."""
        block, builder = self._block, self._block.builder
        address = block.cell("state", block.level(field, past=True), self._row)
        past = self._streamed(address)
        block.prefetch(block.cell("state", block.level(field, past=False), self._row + block.variant.order // 2))
        change = self.now(field) - past
        total = cgutils.alloca_once_value(builder, (2 * change + acceleration).value)
        above = cgutils.alloca_once(builder, change.value.type)  # the past there is overwritten by now
        with builder.if_then(builder.not_(block.within("plain"))):
            builder.store(builder.fadd(builder.load(total), self._viscous(field, above, change).value), total)
        builder.store(change.value, above)
        kept = block.along_z(2) - self._loss * block.along_z(3)
        (past + kept * Vector(builder, builder.load(total))).store(address)

    def where_singular(self, there: Vector, elsewhere: Vector) -> Vector:
        """Choose between two values by the job's singular range."""
        builder = self._block.builder
        return Vector(builder, builder.select(self._block.within("singular"), there.value, elsewhere.value))

    def advance_where_singular(self, field: int, acceleration: Vector) -> None:
        """Advance a field within the job's singular range alone. It must be the row's last act."""
        with self._block.builder.if_then(self._block.within("singular")):
            self.advance(field, acceleration)

    def _viscous(self, field: int, carried: ir.Value, change: Vector) -> Vector:
        """Return the viscous force of the top and bottom layers: a fourth difference of the last step's change."""
        block, builder = self._block, self._block.builder
        levels = block.level(field, past=False), block.level(field, past=True)
        sides = [[block.cell("state", at, self._row, z=z) for at in levels] for z in (-block.lanes, block.lanes)]
        above, below = (block.load(now) - block.load(past) for now, past in sides)
        starting = builder.icmp_signed("==", block.z, block.job["z_first"])
        above = Vector(builder, builder.select(starting, above.value, builder.load(carried)))
        weights = {z: block.load(block.pointer("z_profile", (6 + z, block.job["row"]), block.z)) for z in range(-2, 3)}
        terms = [weight * block.shifted((above, change, below), z) for z, weight in weights.items()]
        return sum(terms[1:], terms[0])

    def memory(self, position: int) -> Vector:
        """Return a single array of the state."""
        return self._streamed(self._block.cell("state", position, self._row))

    def remember(self, position: int, values: Vector) -> None:
        """Overwrite a single array of the state."""
        values.store(self._block.cell("state", position, self._row))
