"""Arithmetic on 64-byte vectors that writes LLVM instructions as it goes.

The types are portable: LLVM splits a vector to suit the processor that it compiles for.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from llvmlite import ir

VECTOR_BYTES = 64
INTEGER = ir.IntType(64)
_LANE = ir.IntType(32)


@dataclass(frozen=True)
class Vector:
    """The values of neighbouring cells along z. A product and a sum may fuse, but nothing is reordered."""

    builder: ir.IRBuilder
    value: ir.Value

    @classmethod
    def load(cls, builder: ir.IRBuilder, pointer: ir.Value, element: ir.Type, lanes: int) -> Vector:
        """Read `lanes` elements from memory."""
        kind = ir.VectorType(element, lanes)
        return cls(builder, builder.load(builder.bitcast(pointer, kind.as_pointer()), align=1))

    @classmethod
    def filled(cls, builder: ir.IRBuilder, scalar: ir.Value, lanes: int) -> Vector:
        """Repeat a scalar in every lane."""
        one = cls(builder, builder.insert_element(ir.VectorType(scalar.type, 1)(ir.Undefined), scalar, _LANE(0)))
        return one.shuffled(one, [0] * lanes)

    @property
    def lanes(self) -> int:
        return self.value.type.count

    def store(self, pointer: ir.Value, *, streaming: bool = False) -> None:
        """Write to memory; with `streaming`, past the caches and to an address aligned to the vector's size."""
        kind, builder = self.value.type, self.builder
        instruction = builder.store(self.value, builder.bitcast(pointer, kind.as_pointer()), align=1)
        if streaming:
            instruction.align = self.lanes * {"i16": 2, "float": 4, "double": 8}[str(kind.element)]
            instruction.set_metadata("nontemporal", builder.module.add_metadata([_LANE(1)]))

    def shuffled(self, other: Vector, picks: Sequence[int]) -> Vector:
        """Return the lanes `picks` of this vector followed by `other`."""
        mask = ir.VectorType(_LANE, len(picks))(list(picks))
        return Vector(self.builder, self.builder.shuffle_vector(self.value, other.value, mask))

    def total(self) -> ir.Value:
        """Return the sum of the lanes."""
        if self.lanes == 1:
            return self.builder.extract_element(self.value, _LANE(0))
        half = self.lanes // 2
        return (self.shuffled(self, range(half)) + self.shuffled(self, range(half, self.lanes))).total()

    def shortened(self) -> Vector:
        """Round single precision to its upper 16 bits, which keep its range and 8 bits of its precision."""
        builder, words = self.builder, ir.VectorType(_LANE, self.lanes)
        rounded = builder.add(builder.bitcast(self.value, words), words([0x8000] * self.lanes))
        upper = builder.lshr(rounded, words([16] * self.lanes))
        return Vector(builder, builder.trunc(upper, ir.VectorType(ir.IntType(16), self.lanes)))

    def lengthened(self) -> Vector:
        """Undo `shortened`."""
        builder, words = self.builder, ir.VectorType(_LANE, self.lanes)
        bits = builder.shl(builder.zext(self.value, words), words([16] * self.lanes))
        return Vector(builder, builder.bitcast(bits, ir.VectorType(ir.FloatType(), self.lanes)))

    def _combine(self, operation: str, other: Vector | float) -> Vector:
        value = other.value if isinstance(other, Vector) else self.value.type([float(other)] * self.lanes)
        return Vector(self.builder, getattr(self.builder, operation)(self.value, value, flags=["contract"]))

    def __add__(self, other: Vector | float) -> Vector:
        return self._combine("fadd", other)

    def __sub__(self, other: Vector | float) -> Vector:
        return self._combine("fsub", other)

    def __mul__(self, other: Vector | float) -> Vector:
        return self._combine("fmul", other)

    __rmul__ = __mul__
