"""The gradient by Devito, written for speed and not taken from its examples.

Coefficients are computed beforehand, two time levels are updated in place, snapshots leave out the absorbing
layer, and their memory is touched before the clock starts. By reciprocity the adjoint run uses the forward stencil.
"""

import os
import time

import numpy as np
from devito import (
    Buffer,
    ConditionalDimension,
    Eq,
    Function,
    Grid,
    Operator,
    SparseTimeFunction,
    SubDomain,
    TimeFunction,
    clear_cache,
    configuration,
)
from workloads import SPACING, Scheme, Workload, relaxation

_BLOCKS = [{"x": x, "y": y} for x, y in ((8, 8), (16, 16), (32, 8), (64, 16), (32, 32), (64, 64))]


def _block_sizes(operator: Operator, blocks: dict[str, int]) -> dict[str, int]:
    """Return the arguments that give every loop nest of an operator these cache blocks."""
    names = (each.name for each in operator.parameters if each.name.endswith("_blk0_size"))
    return {name: blocks[name[0]] for name in names if name[0] in blocks}


class _Inside(SubDomain):
    name = "inside"

    def __init__(self, layer: int, grid: Grid) -> None:
        self.layer = layer
        super().__init__(grid=grid)

    def define(self, dimensions):
        return dict.fromkeys(dimensions, ("middle", self.layer, self.layer))


class Gradient:
    """Half the squared residual of `shots`, one after another, each on `threads` OpenMP threads."""

    def __init__(self, workload: Workload, scheme: Scheme, shots: list[int], threads: int) -> None:
        configuration["log-level"] = "ERROR"
        configuration["language"] = "openmp" if threads > 1 else "C"
        self.workload, self.scheme, self.model = workload, scheme, workload.model()
        self.observed = {shot: workload.observed(shot).T.copy() for shot in shots}
        self.arguments = {"nthreads": threads, "nthreads_nonaffine": threads} if threads > 1 else {}
        shape = np.array(workload.shape) + 2 * scheme.layer
        origin = (-scheme.layer * SPACING,) * shape.size
        self.grid = Grid(tuple(shape), tuple(SPACING * (shape - 1)), origin)
        self.inside = _Inside(scheme.layer, self.grid)
        self.kept = ConditionalDimension("kept", parent=self.grid.time_dim, factor=scheme.stride)
        self.source, self.traces = self._points("source", workload.source(0)[None]), self._points("traces")
        self.source.data[:, 0] = workload.wavelet()
        self.coefficients = {name: self._padded(name, values) for name, values in self._coefficients().items()}
        self.decay = Function(name="decay", grid=self.grid, space_order=0)
        self.decay.data[:] = 1 / (1 + self._damping())
        self.memory = TimeFunction(name="memory", grid=self.grid, time_order=1, space_order=1, save=Buffer(1))
        self.fields, self.kept_names, images = self._layout()
        self.sums = [Function(name=f"sum_{name}", grid=self.inside, space_order=0) for name in images]
        symbols = self._snapshots(scheme.steps)
        self.forward, self.adjoint = self._operators(symbols)
        for operator in (self.forward, self.adjoint):  # each has a compiler of its own
            operator._compiler.cflags += os.environ.get("BENCH_CFLAGS", "").split()
        self.snapshots: list[TimeFunction] = []
        self.tuned, self.blocks = self.grid.dim < 3, {}

    def _layout(self) -> tuple[list[TimeFunction], list[str], list[str]]:
        """Return the wave fields, and the names of the snapshots and of the images."""
        names = ["p", "q"] if self.workload.physics == "vti" else ["p"]
        options = {"grid": self.grid, "time_order": 2, "space_order": 8, "save": Buffer(2)}
        return [TimeFunction(name=name, **options) for name in names], names, list(self.workload.unknowns)

    def _points(self, name: str, cells: np.ndarray | None = None) -> SparseTimeFunction:
        cells = self.workload.receivers() if cells is None else cells
        options = {"npoint": len(cells), "nt": self.scheme.steps, "coordinates": SPACING * cells}
        return SparseTimeFunction(name=name, grid=self.grid, **options)

    def _snapshots(self, steps: int) -> list[TimeFunction]:
        options = {"save": steps // self.scheme.stride + 1, "time_dim": self.kept, "space_order": 0}
        return [TimeFunction(name=f"kept_{name}", grid=self.inside, **options) for name in self.kept_names]

    def _padded(self, name: str, values: np.ndarray) -> Function:
        function = Function(name=name, grid=self.grid, space_order=1)
        function.data[:] = np.pad(values, self.scheme.layer, "edge")
        return function

    def _damping(self) -> np.ndarray:
        """Return half the step times the rate of a cubic sponge."""
        layer = self.scheme.layer
        depths = np.meshgrid(
            *(np.pad(np.zeros(size), layer, "linear_ramp", end_values=1) for size in self.workload.shape),
            indexing="ij",
            sparse=True,
        )
        rate = 16 * np.pad(self.model["vp"], layer, "edge") / (layer * SPACING)
        return self.scheme.step / 2 * rate * sum(depth**3 for depth in depths)

    def _coefficients(self) -> dict[str, np.ndarray]:
        model, step = self.model, self.scheme.step
        c33 = (step * model["vp"]) ** 2
        if self.workload.physics == "vti":
            return {"c11": c33 * (1 + 2 * model["epsilon"]), "c13": c33 * np.sqrt(1 + 2 * model["delta"]), "c33": c33}
        if self.workload.physics == "acoustic":
            return {"c33": c33}
        relaxed, tau, lag = relaxation(model["vp"].astype(float), model["q"].astype(float))
        fading, mean = np.exp(-step / lag), -np.expm1(-step / lag) * lag / step
        modulus = (step * relaxed) ** 2
        return {"c33": modulus * (1 + tau * mean), "loss": modulus * tau * mean * (1 - fading), "fading": fading}

    def _strains(self) -> list:
        p, *others = self.fields
        return [p.dx2, others[0].dy2] if others else [p.laplace]

    def _stresses(self, strains: list) -> list:
        c = self.coefficients
        if len(strains) == 2:
            return [c["c11"] * strains[0] + c["c13"] * strains[1], c["c13"] * strains[0] + c["c33"] * strains[1]]
        return [c["c33"] * strains[0]]

    def _step(self, points: SparseTimeFunction, sense: int) -> list:
        """Return the equations of one step forwards or backwards in time, driven at `points`."""
        c, now, strains = self.coefficients, self.grid.stepping_dim, self._strains()
        stresses, equations = self._stresses(strains), []
        if "loss" in c:
            stresses = [stresses[0] - c["loss"] * self.memory]
        force = points / (SPACING**self.grid.dim * len(self.fields))
        injections = []
        for field, stress, push in zip(self.fields, stresses, self._stresses([force] * len(strains)), strict=True):
            new, old = field.subs(now, now + sense), field.subs(now, now - sense)
            equations.append(Eq(new, old + self.decay * (2 * (field - old) + stress)))
            injections += points.inject(new, push)
        if "loss" in c:
            new = self.memory.subs(now, now + sense)
            equations.append(Eq(new, c["fading"] * self.memory + strains[0]))
            injections += points.inject(new, force)
        return equations + injections

    def _operators(self, snapshots: list[TimeFunction]) -> tuple[Operator, Operator]:
        c, inside = self.coefficients, {"subdomain": self.inside}
        keep = [Eq(kept, strain, **inside) for kept, strain in zip(snapshots, self._strains(), strict=True)]
        record = self.traces.interpolate(sum(self.fields) / len(self.fields))
        products = [sum(field * kept for field, kept in zip(self.fields, snapshots, strict=True))]
        if len(self.sums) == 2:
            products.append((c["c33"] * self.fields[0] - c["c13"] * self.fields[1]) * snapshots[0])
        image = [Eq(total, total + product, **inside) for total, product in zip(self.sums, products, strict=True)]
        options = {"subs": self.grid.spacing_map, "opt": "advanced"}
        forward = Operator(self._step(self.source, 1) + keep + record, name="forward", **options)
        return forward, Operator(self._step(self.traces, -1) + image, name="adjoint", **options)

    def prepare(self, steps: int) -> None:
        self.snapshots = self._snapshots(steps)
        for function in self.snapshots + self.sums:
            function.data[:] = 0
        if not self.tuned:
            self.tuned = True
            self.blocks = min(_BLOCKS, key=self._trial)

    def _trial(self, blocks: dict[str, int]) -> float:
        """Return the time of the stencil over a few steps with these cache blocks."""
        kept = {kept.name: kept for kept in self.snapshots}
        self.forward.cfunction  # noqa: B018 (compiles)
        start = time.perf_counter()
        self.forward.apply(time_m=1, time_M=4, **self.arguments, **kept, **_block_sizes(self.forward, blocks))
        return time.perf_counter() - start

    def run(self, steps: int) -> dict[str, np.ndarray]:
        arguments = self.arguments | {kept.name: kept for kept in self.snapshots} | {"time_m": 1, "time_M": steps - 1}
        for shot, observed in self.observed.items():
            self.source.coordinates.data[:] = SPACING * self.workload.source(shot)
            self._apply(self.forward, arguments)
            self.traces.data[:] -= observed
            self._apply(self.adjoint, arguments)
        return self._chained()

    def _apply(self, operator: Operator, arguments: dict) -> None:
        for field in self.fields + [self.memory] * ("loss" in self.coefficients):
            field.data[:] = 0
        operator.apply(**arguments, **_block_sizes(operator, self.blocks))

    def _chained(self) -> dict[str, np.ndarray]:
        model, factor = self.model, 2 * self.scheme.stride * SPACING**self.grid.dim
        sums = [factor * np.asarray(total.data) for total in self.sums]
        gradient = {"vp": sums[0] / model["vp"]}
        if len(sums) == 2:
            gradient["epsilon"] = sums[1] / (
                2 * (self.scheme.step * model["vp"]) ** 2 * (model["epsilon"] - model["delta"])
            )
        return gradient

    def release(self) -> None:
        """Free the snapshots, to make room for the next program."""
        self.snapshots = []
        clear_cache()
