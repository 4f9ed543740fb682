"""Arithmetic on 64-byte vectors that writes LLVM instructions as it goes.

The types are portable: LLVM splits a vector to suit the processor that it compiles for.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from llvmlite import ir
from numba.core import cgutils

VECTOR_BYTES = 64
INTEGER = ir.IntType(64)
_LANE = ir.IntType(32)


@dataclass(frozen=True)
class Vector:
    """The values of neighbouring cells along z.

    Which products fuse with a sum is fixed here, not by the compiler, so that all variants of a kernel round alike.
    """

    builder: ir.IRBuilder
    value: ir.Value
    factors: tuple[ir.Value, ir.Value] | None = None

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

    def __add__(self, other: Vector) -> Vector:
        product, rest = (other, self) if other.factors else (self, other)
        if product.factors is None:
            return Vector(self.builder, self.builder.fadd(self.value, other.value))
        kind = self.value.type
        name = f"llvm.fmuladd.v{self.lanes}{kind.element.intrinsic_name}"
        fused = cgutils.get_or_insert_function(self.builder.module, ir.FunctionType(kind, [kind] * 3), name)
        return Vector(self.builder, self.builder.call(fused, [*product.factors, rest.value]))

    def __sub__(self, other: Vector | float) -> Vector:
        return self + -self._like(other)

    def __neg__(self) -> Vector:
        negative = self.builder.fneg
        factors = (negative(self.factors[0]), self.factors[1]) if self.factors else None
        return Vector(self.builder, negative(self.value), factors)

    def __mul__(self, other: Vector | float) -> Vector:
        factors = self.value, self._like(other).value
        return Vector(self.builder, self.builder.fmul(*factors), factors)

    def __truediv__(self, other: Vector) -> Vector:
        return Vector(self.builder, self.builder.fdiv(self.value, other.value))

    def _like(self, other: Vector | float) -> Vector:
        return (
            other if isinstance(other, Vector) else Vector(self.builder, self.value.type([float(other)] * self.lanes))
        )

    __rmul__ = __mul__
