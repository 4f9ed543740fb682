"""A kernel's view of its job: the loops over a block of cells, and the addresses within it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TypeAlias

import numpy as np
from llvmlite import ir
from numba.core import cgutils

from invframe_wave.codegen.scheme import JOB, ROWS_AT_ONCE, Variant
from invframe_wave.codegen.vectors import INTEGER, VECTOR_BYTES, Vector

Term: TypeAlias = ir.Value | int | tuple[ir.Value | int, ir.Value | int]

_AHEAD = 8


class Block:
    """The job at an address. Neighbouring rows along z advance together, and share the vectors that they load.

    `features` are those of the processor, as LLVM lists them.
    """

    def __init__(self, builder: ir.IRBuilder, job: ir.Value, variant: Variant, features: str) -> None:
        self.builder, self.variant, self._avx512 = builder, variant, "+avx512f" in features.split(",")
        self.real = ir.FloatType() if variant.precision == "float32" else ir.DoubleType()
        self.lanes = VECTOR_BYTES // np.dtype(variant.precision).itemsize
        words = builder.inttoptr(job, INTEGER.as_pointer())
        self.job = {name: builder.load(builder.gep(words, [INTEGER(at)])) for at, name in enumerate(JOB.names or ())}
        self.constants = [self.scalar("constants", at) for at in range(2)]
        self._loaded: dict[tuple[int, ...], Vector] = {}

    def branches(self) -> Iterator[bool]:
        """Branch on whether the step has a snapshot, telling of each branch whether it is that one."""
        if self.variant.task == "model":
            yield False
            return
        yield from self.either(self.builder.icmp_signed("!=", self.job["snapshot"], INTEGER(0)))

    def either(self, condition: ir.Value) -> Iterator[bool]:
        """Branch on a condition, telling of each branch whether it holds there."""
        with self.builder.if_else(condition) as branches:
            for holds, branch in zip((True, False), branches, strict=True):
                with branch:
                    self._loaded = {}
                    yield holds

    def _loop(self, axis: str, step: int) -> AbstractContextManager[tuple[ir.Value, ir.Value]]:
        return cgutils.for_range_slice(self.builder, self.job[f"{axis}_first"], self.job[f"{axis}_last"], INTEGER(step))

    @contextmanager
    def rows(self) -> Iterator[None]:
        """Loop over `x` and `y`, the place of the first of the rows that advance together."""
        along_y = self._loop("y", 1) if self.variant.dimensions == 3 else nullcontext((INTEGER(0), None))
        with self._loop("x", ROWS_AT_ONCE) as (self.x, _), along_y as (self.y, _):
            self._move_to(self.job["z_first"])
            yield

    @contextmanager
    def vectors(self) -> Iterator[None]:
        """Loop over `z`."""
        with self._loop("z", self.lanes) as (z, _):
            self._move_to(z)
            yield

    def _move_to(self, z: ir.Value) -> None:
        self.z, self._loaded = z, {}
        self._at = self.sum((self.x, self.job["plane"]), (self.y, self.job["row"]), z)

    def sum(self, *terms: Term) -> ir.Value:
        """Add integers and products of pairs of them."""
        total = INTEGER(0)
        for term in terms:
            pair = term if isinstance(term, tuple) else (term, 1)
            total = self.builder.add(total, self.builder.mul(*(INTEGER(x) if isinstance(x, int) else x for x in pair)))
        return total

    def within(self, span: str) -> ir.Value:
        """Tell whether z lies in one of the job's ranges."""
        past_first = self.builder.sub(self.z, self.job[f"{span}_first"])
        return self.builder.icmp_unsigned("<", past_first, self.job[f"{span}_count"])

    def pointer(self, array: str, *index: Term, element: ir.Type | None = None) -> ir.Value:
        """Return the address of an element of one of the job's arrays."""
        start = self.builder.inttoptr(self.job[array], (element or self.real).as_pointer())
        return self.builder.gep(start, [self.sum(*index)])

    def cell(self, array: str, position: ir.Value | int, x: int, y: int = 0, z: int = 0) -> ir.Value:
        """Return the address, in one array of a stack, of the cell at an offset from the loops' place."""
        job = self.job
        return self.pointer(array, (position, job["size"]), (x, job["plane"]), (y, job["row"]), z, self._at)

    def level(self, field: int, *, past: bool) -> ir.Value:
        """Return the position in the state of a field's present or past."""
        return self.sum(field, self.builder.xor(self.job["parity"], INTEGER(int(past))))

    def load(self, pointer: ir.Value) -> Vector:
        return Vector.load(self.builder, pointer, self.real, self.lanes)

    def scalar(self, array: str, *index: Term) -> Vector:
        """Return an element of one of the job's arrays in every lane."""
        return Vector.filled(self.builder, self.builder.load(self.pointer(array, *index)), self.lanes)

    def shifted(self, vectors: Sequence[Vector], distance: int) -> Vector:
        """Return the cells `distance` further along z than the middle one of three vectors."""
        above, middle, below = vectors
        upper, lower = (above, middle) if distance < 0 else (middle, below)
        first, kind = distance % self.lanes, middle.value.type
        if not (self._avx512 and first):
            return upper.shuffled(lower, range(first, first + self.lanes))
        # LLVM would choose a general permutation, which ties up a register for each distance.
        text = f"valignd $${first * 16 // self.lanes}, $1, $2, $0"
        signature = ir.FunctionType(kind, [kind, kind])
        return Vector(self.builder, self.builder.asm(signature, text, "=v,v,v", [upper.value, lower.value], False))

    def prefetch(self, pointer: ir.Value) -> None:
        """Ask for what lies a few vectors past an address to be brought into the nearest cache."""
        word, ahead = ir.IntType(32), self.builder.gep(pointer, [INTEGER(_AHEAD * self.lanes)])
        ahead = self.builder.bitcast(ahead, cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [ahead.type, word, word, word])
        function = cgutils.get_or_insert_function(self.builder.module, kind, "llvm.prefetch.p0")
        self.builder.call(function, [ahead, word(0), word(3), word(1)])

    def now(self, field: int, x: int, y: int = 0, z: int = 0) -> Vector:
        """Return the present of a field at an offset. Not for use within a branch."""
        if (key := (field, x, y, z)) not in self._loaded:
            self._loaded[key] = self.load(self.cell("state", self.level(field, past=False), x, y, z))
        return self._loaded[key]

    def single(self, position: int, x: int, y: int, z: int) -> Vector:
        """Return a single array of the state at an offset, as it was when first read in this pass."""
        if (key := (position, x, y, z)) not in self._loaded:
            self._loaded[key] = self.load(self.cell("state", position, x, y, z))
        return self._loaded[key]

    def along_z(self, profile: int) -> Vector:
        """Return one of the profiles along z. Not for use within a branch."""
        if (profile,) not in self._loaded:
            self._loaded[profile,] = self.load(self.pointer("z_profile", (profile, self.job["row"]), self.z))
        return self._loaded[profile,]
