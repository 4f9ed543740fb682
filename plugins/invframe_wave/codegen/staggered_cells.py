"""What a first-order system may read and write at a vector of cells: first differences on a staggered grid."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from numba.core import cgutils

from invframe_wave.codegen.blocks import Block
from invframe_wave.codegen.cells import Row
from invframe_wave.codegen.scheme import (
    CENTRED,
    MIDPOINT,
    ROWS_AT_ONCE,
    STAGGERED,
    TABLE_RADIUS,
    VELOCITY,
    Component,
    Staggering,
)
from invframe_wave.codegen.vectors import INTEGER, Vector

Shifted = Callable[[int], Vector]
"""Gives a field at a distance along an axis."""


def emit_staggered(
    block: Block, update: Callable[[StaggeredCells], None], staggering: Staggering, components: tuple[int, ...]
) -> None:
    """Write the loops that call `update` for each phase of a step, whose snapshots have `components` arrays."""
    builder = block.builder
    for phase in block.either(builder.icmp_signed("==", block.job["parity"], INTEGER(VELOCITY))):
        idle = not components[phase] if block.variant.task != "illuminate" else phase == VELOCITY
        for snapshot_step in [False] if idle else block.branches():
            with block.rows():
                places = range(ROWS_AT_ONCE)
                rows = [StaggeredCells(block, row, snapshot_step, components, int(phase), staggering) for row in places]
                with block.vectors():
                    for plain in block.either(block.within("plain")):
                        for cells in rows:
                            cells.plain = plain
                            update(cells)


def _sum(terms: Iterable[Vector]) -> Vector:
    first, *others = terms
    return sum(others, first)


def _pairs(order: int, from_half: bool) -> list[tuple[int, int]]:
    """Return the nodes on either side of a point midway between two, from the nearest pair outwards."""
    return [(distance + 1 - from_half, -distance - from_half) for distance in range(order // 2)]


class StaggeredCells(Row):
    """A row along z in one phase of a step, which advances the stresses or the velocities in place.

    The differences of the velocity phase are the negative transposes of those of the stress phase. Along z they
    are constant in `plain` vectors; near a free surface and in the layers they come from the tables of the mesh.
    """

    plain = False

    def __init__(
        self,
        block: Block,
        row: int,
        snapshot_step: bool,
        components: tuple[int, ...],
        phase: int,
        staggering: Staggering,
    ) -> None:
        super().__init__(block, row, snapshot_step, components[phase])
        self.phase, self.staggering, self._order = phase, staggering, block.variant.order
        # The viscous fields' vectors above, before this step overwrote them.
        self._above = {
            field: cgutils.alloca_once_value(block.builder, self._at(field, "z", -block.lanes).value)
            for field in staggering.viscous
            if field.phase == phase
        }

    def _at(self, field: Component, axis: str = "x", distance: int = 0, z: int = 0) -> Vector:
        x, y, down = (distance * (axis == name) for name in "xyz")
        return self._block.single(field.position, self._row + x, y, z + down)

    def _prefetch(self, field: Component, axis: str, distance: int) -> None:
        """Ask ahead for a row that no pass before this one has read."""
        x, y = (distance * (axis == name) for name in "xy")
        self._block.prefetch(self._block.cell("state", field.position, self._row + x, y))

    def difference(self, field: Component, axis: str) -> Vector:
        """Return the derivative of a field along an axis, half a cell from its nodes, with the z step as the unit."""
        if axis == "z":
            self._prefetch(field, "x", 0)
            return self._vertical(lambda z: self._at(field, z=z), "z" in field.half, "z" not in field.half)
        weights, from_half = STAGGERED[self._order], axis in field.half
        pairs = _pairs(self._order, from_half)
        self._prefetch(field, axis, pairs[-1][0])
        total, *further = (self._at(field, axis, ahead) - self._at(field, axis, behind) for ahead, behind in pairs)
        for weight, change in zip(weights[1:], further, strict=True):
            total = total + change * (weight / weights[0])
        if self._block.variant.sloped:
            total = total - self._sheared(field, axis)
        return self._profiles["xy".index(axis)][not from_half] * total

    def _sheared(self, field: Component, axis: str) -> Vector:
        """Return the slope of the ground times the derivative along z, since the rows of the mesh follow the ground."""
        pairs = _pairs(self._order, axis in field.half)
        weights: dict[int, Vector | float] = {
            distance: weight for weight, pair in zip(MIDPOINT[self._order], pairs, strict=True) for distance in pair
        }
        if self.phase == VELOCITY:  # the slope belongs to the nodes of the stress
            weights = {at: self._slope(axis, set(field.half), at) * weight for at, weight in weights.items()}

        def midway(z: int) -> Vector:
            return _sum(self._at(field, axis, distance, z) * weight for distance, weight in weights.items())

        derivative = self._vertical(midway, "z" in field.half, "z" in field.half)
        return derivative if self.phase == VELOCITY else self._slope(axis, set(field.half) ^ {axis}, 0) * derivative

    def _slope(self, axis: str, half: set[str], distance: int) -> Vector:
        block = self._block
        x, y = block.sum(self._x, distance * (axis == "x")), block.sum(block.y, distance * (axis == "y"))
        row = block.sum((x, block.job["rows"]), y)
        return block.scalar("slopes", (row, 8), 4 * (axis == "y") + 2 * ("x" in half) + ("y" in half))

    def _vertical(self, vector: Shifted, from_half: bool, to_half: bool) -> Vector:
        block = self._block
        vectors = [vector(z) for z in (-block.lanes, 0, block.lanes)]
        if not self.plain:
            radius = TABLE_RADIUS[self._order]
            table = 4 * self.phase + 2 * from_half + to_half
            return self._tabled(vectors, 12 + table * (2 * radius + 1), radius)
        weights, pairs = STAGGERED[self._order], _pairs(self._order, from_half)
        if from_half == to_half:
            weights, pairs = CENTRED[self._order], [(z, -z) for z in range(1, self._order // 2 + 1)]
        changes = (block.shifted(vectors, ahead) - block.shifted(vectors, behind) for ahead, behind in pairs)
        return _sum(change * weight for change, weight in zip(changes, weights, strict=True))

    def _tabled(self, vectors: list[Vector], first: int, radius: int) -> Vector:
        """Return the product with a banded matrix whose diagonals are the profiles along z from `first`."""
        block, distances = self._block, range(-radius, radius + 1)
        return _sum(block.along_z(first + radius + z) * block.shifted(vectors, z) for z in distances)

    def source(self, field: Component) -> Vector:
        """Return the source term of a field."""
        return self.force(field.position)

    def advance(self, field: Component, increment: Vector) -> Vector:
        """Add to a field, with the losses of the layers, and return its new values."""
        block, old = self._block, self._at(field)
        block.prefetch(block.cell("state", field.position, self._row))
        total = old + increment
        if field in self._above and not self.plain:
            above = Vector(block.builder, block.builder.load(self._above[field]))
            block.builder.store(old.value, self._above[field])
            vectors = [above, old, self._at(field, z=block.lanes)]
            total = total + self._tabled(vectors, 2 + 5 * ("z" in field.half), 2)
        new = (block.along_z(0) - self._loss * block.along_z(1)) * total
        new.store(block.cell("state", field.position, self._row))
        return new
