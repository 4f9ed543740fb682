"""Compiling a variant of the block kernel when a run first needs it, and keeping it on disk."""

import functools
import hashlib
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding, ir
from numba import extending

import invframe
from invframe_wave.codegen.blocks import Block
from invframe_wave.codegen.cells import emit
from invframe_wave.codegen.equations import equation_of
from invframe_wave.codegen.scheme import Variant
from invframe_wave.codegen.staggered_cells import emit_staggered

intrinsic: Callable[..., Any] = extending.intrinsic
"""Untyped, since numba supplies the first argument of what it decorates."""

_SOURCES = ("scheme", "vectors", "blocks", "cells", "equations", "staggered_cells", "staggered_equations")
_variants: dict[str, Variant] = {}
_lock = threading.Lock()


def compiled(decorator: Callable[..., Any], function: Callable[..., Any], name: str) -> Any:
    """Apply a numba decorator with its disk cache, or without if no folder can be written.

    numba watches only the function's own file, and processes that share an index race on it. So each
    function gets a cache of its own, named for it and for the code that writes its instructions.
    """
    function.__name__ = function.__qualname__ = f"{name}_{_digest()}"
    return invframe.compiled(function, decorator=decorator)


@functools.cache
def _digest() -> str:
    sources = ((Path(__file__).parent / f"{name}.py").read_bytes() for name in _SOURCES)
    return hashlib.sha256(b"".join(sources)).hexdigest()[:10]


def write_kernel(builder: ir.IRBuilder, job: ir.Value, variant: Variant, features: str) -> None:
    """Write the instructions that advance the block at the address `job`, for a processor with LLVM's `features`."""
    block, equation = Block(builder, job, variant, features), equation_of(variant)
    components = equation.components(variant.parameters)
    if equation.staggering:
        emit_staggered(block, equation.update, equation.staggering, components)
    else:
        emit(block, equation.update, 2 * equation.fields - 2, components[0])


@intrinsic(prefer_literal=True)
def _advance_block(typing: Any, name: Any, job: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        binding.initialize_native_asmparser()
        write_kernel(builder, arguments[1], _variants[name.literal_value], context.codegen().magic_tuple()[2])

    return numba.void(name, job), generate


def _name(variant: Variant) -> str:
    return "_".join(map(str, variant)).replace(" ", "_")


def block_function(variant: Variant) -> Callable[[int], None]:
    """Return the function, for numba to compile, that advances the block described at an address."""
    name = _name(variant)
    _variants[name] = variant

    def advance(job: int) -> None:
        _advance_block(name, job)

    return advance


@functools.cache
def _kernel(variant: Variant) -> Any:
    as_function = functools.partial(numba.cfunc, numba.void(numba.int64))
    return compiled(as_function, block_function(variant), _name(variant))


def kernel_address(variant: Variant) -> int:
    """Return the address of a compiled kernel, which takes the address of a `JOB`."""
    with _lock:
        return _kernel(variant).address
