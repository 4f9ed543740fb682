"""Measure one core's arithmetic peak and memory bandwidth, and set the acoustic gradient's rate against both."""

import argparse
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic
from with_invframe import Gradient
from workloads import SHOTS, WORKLOADS

_CHAINS, _LANES = 12, 16
_STREAMED = 50_000_000  # values of an array, far more than the caches hold


@intrinsic
def _multiply_add(context, rounds, seed):
    """Advance independent chains of vector multiply-adds, which stay in registers, and return one lane of their sum."""

    def generate(context, builder, signature, arguments):
        vector, lane = ir.VectorType(ir.FloatType(), _LANES), ir.IntType(32)(0)
        fused = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(vector, [vector] * 3), f"llvm.fmuladd.v{_LANES}f32"
        )
        spread = builder.insert_element(vector(None), arguments[1], lane)
        spread = builder.shuffle_vector(spread, spread, ir.VectorType(ir.IntType(32), _LANES)(None))
        starts = [vector([chain + each / _LANES for each in range(_LANES)]) for chain in range(_CHAINS)]
        chains = [cgutils.alloca_once_value(builder, start) for start in starts]
        with cgutils.for_range(builder, arguments[0]):
            for chain in chains:
                builder.store(builder.call(fused, [builder.load(chain), spread, spread]), chain)
        total = arguments[1]
        for chain in chains:
            for each in range(_LANES):
                total = builder.fadd(total, builder.extract_element(builder.load(chain), ir.IntType(32)(each)))
        return total

    return types.float32(types.int64, types.float32), generate


@njit(nogil=True)
def arithmetic(rounds, seed):
    """Do nothing but multiply and add."""
    return _multiply_add(rounds, seed)


@njit(nogil=True, fastmath=True)
def stream(old, now, factor):
    """Move what a step without time tiling must: three arrays in and one out."""
    for index in range(old.size):
        old[index] = factor[index] * now[index] - old[index]


def least_time(function, arguments: list[tuple]) -> float:
    """Return the least of several times that it takes to call `function` on a thread for each of `arguments`."""
    times = []
    with ThreadPoolExecutor(len(arguments)) as pool:
        for _ in range(5):
            start = time.perf_counter()
            list(pool.map(lambda each: function(*each), arguments))
            times.append(time.perf_counter() - start)
    return min(times)


def main() -> None:
    """Print the limits and the rates."""
    parser = argparse.ArgumentParser(description=__doc__)
    acoustic = [name for name, workload in WORKLOADS.items() if workload.physics == "acoustic" and workload.shots > 1]
    parser.add_argument("--cases", nargs="*", choices=acoustic, default=acoustic)
    parser.add_argument("--shrink", type=int, default=1, help="divide each axis by this, to try the script")
    options = parser.parse_args()
    rounds = 20_000_000
    peak = 2 * _CHAINS * _LANES * rounds / least_time(arithmetic, [(rounds, np.float32(0.5))] * SHOTS)
    arrays = [tuple(np.ones((3, _STREAMED), np.float32)) for _ in range(SHOTS)]
    bandwidth = 16 * _STREAMED / least_time(stream, arrays)
    del arrays
    print(f"each of {SHOTS} busy cores: {peak / 1e9:.0f} GFLOP/s in float32, {bandwidth / 1e9:.1f} GB/s from memory")
    for name in options.cases:
        workload = WORKLOADS[name].shrunk(options.shrink)
        gradient = Gradient(workload, None, list(range(SHOTS)), SHOTS)
        start = time.perf_counter()
        gradient.run(gradient.scheme.steps)
        seconds = time.perf_counter() - start
        rate = 2 * gradient.scheme.steps * np.prod(np.array(workload.shape) + 2 * gradient.scheme.layer) / seconds
        # On a cubic grid: add each ring of neighbours, weigh the rings and the centre, and take the step.
        operations = 8 * len(workload.shape) + 9
        print(
            f"{name}: {rate / 1e9:.2f} billion cell updates a second and core, counting cells that are skipped; "
            f"{rate * operations / peak:.0%} of the peak at {operations} operations each; "
            f"{rate * 16 / bandwidth:.0%} of what the memory could feed without time tiling"
        )


if __name__ == "__main__":
    main()
