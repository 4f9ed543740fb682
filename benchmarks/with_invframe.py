"""The gradient by invframe, through a recipe over files, as a solver asks for it."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
from workloads import FREQUENCY, SPACING, Scheme, Workload

from invframe import Axis, Field, GatherList, Header, Space, write_file
from invframe.execution.driver import Driver
from invframe.execution.executors import start_workers
from invframe.execution.solves import JointSolve
from invframe.recipe.inputs import locate_input
from invframe.recipe.plan import Plan

# Records are sampled every few steps, as field records are. The peers compare theirs at every step.
_STEPS_A_SAMPLE = 3
_OPTIONS = {"acoustic": {}, "vti": {"elliptic_cells": 0}, "viscoacoustic": {"frequency": FREQUENCY}}
_OPTIONS |= {"density": {"use": "acoustic"}, "elastic": {"source": "explosion", "receiver": "pressure"}}
_UNITS = {"vp": "m/s", "vs": "m/s", "density": "kg/m3"}


def write_survey(workload: Workload, folder: Path) -> dict:
    """Write the workload's files, and return a recipe whose one stage evaluates the gradient at the start."""
    names = "xz" if len(workload.shape) == 2 else "xyz"
    axes = tuple(Axis.regular(name, 0.0, SPACING, size, "m") for name, size in zip(names, workload.shape, strict=True))
    model = workload.model()
    fields = {name: Field(values, Space(axes, _UNITS.get(name, "1"))) for name, values in model.items()}
    write_file(folder / "start.nc", fields)
    write_file(folder / "wavelet.csv", Field(workload.wavelet(), Space((Axis("time", workload.times, "s"),))))
    write_file(folder / "observed.sgy", GatherList([_gather(workload, shot, names) for shot in range(workload.shots)]))
    data = {f"start_{name}": {"use": "grid", "path": "${input}/start.nc", "variable": name} for name in model}
    data["observed"] = {"use": "traces", "path": "${input}/observed.sgy"}
    data["wavelet"] = {"use": "table", "path": "${input}/wavelet.csv"}
    inputs = {name: name if name in workload.unknowns else f"start_{name}" for name in model} | {"wavelet": "wavelet"}
    modelled = {"use": workload.physics, "inputs": inputs, "survey": "observed", **_OPTIONS[workload.physics]}
    return {
        "input": str(folder),
        "data": data,
        "unknowns": {name: {"start": f"start_{name}"} for name in workload.unknowns},
        "operators": {"modelled": modelled | {"time_step": workload.interval, "dispersion_correction": False}},
        "misfits": {"waveform": {"predicted": "modelled", "observed": "observed"}},
        "stages": {"gradient": {"solver": {"use": "lbfgs", "iterations": 0}}},
    }


def _gather(workload: Workload, shot: int, names: str) -> Field:
    receivers = SPACING * workload.receivers()
    ends = {"source": np.broadcast_to(SPACING * workload.source(shot), receivers.shape), "receiver": receivers}
    headers = {
        f"{end}_{name}": Header("trace", places[:, axis], "m")
        for end, places in ends.items()
        for axis, name in enumerate(names)
    }
    offsets = receivers - ends["source"]
    headers["offset"] = Header("trace", offsets[:, 0] if names == "xz" else np.linalg.norm(offsets, axis=1), "m")
    axes = Axis("trace", np.arange(len(receivers))), Axis("time", workload.times[::_STEPS_A_SAMPLE], "s")
    return Field(workload.observed(shot)[:, ::_STEPS_A_SAMPLE], Space(axes, "1", headers))


@contextmanager
def driving(recipe: dict) -> Iterator[Driver]:
    """Provide the driver of a recipe, set up as `invframe run` does."""
    plan = Plan.of(locate_input(recipe))
    with start_workers(plan.recipe.executor) as workers:
        driver = Driver(plan, workers)
        driver.validate()
        yield driver


def first_solve(driver: Driver) -> JointSolve:
    """Return the first solve with its weights calibrated. Its `begin` evaluates one gradient."""
    solve = driver.plan.solves[0]
    graph = driver.graph(solve.assembly, {}, solve)
    return JointSolve.calibrated(solve, graph, range(graph.gather_count), driver.workers, {})


class Gradient:
    """The misfit of all the workload's shots and its gradient, on `threads` workers."""

    def __init__(self, workload: Workload, scheme: None, shots: list[int], threads: int) -> None:
        self._held, self.workload = ExitStack(), workload
        recipe = write_survey(workload, Path(self._held.enter_context(tempfile.TemporaryDirectory())))
        self.solve = first_solve(self._held.enter_context(driving(recipe | {"executor": {"workers": threads}})))
        graph = self.solve.problem.graph
        self.operator = graph.context(0).operator("modelled")
        layer = graph.wiring.nodes["modelled"].part.absorbing_cells
        self.scheme = Scheme(self.operator.time_step, workload.times.size, self.operator.stride, layer)
        self.run(self.scheme.steps)  # compiles

    def prepare(self, steps: int) -> None:
        """Nothing is done outside the clock."""

    def run(self, steps: int) -> dict[str, np.ndarray]:
        problem, evaluation = self.solve.problem, self.solve.begin().evaluation
        gradient = evaluation.gradient * (_STEPS_A_SAMPLE / problem.terms["waveform"].weight)
        return {
            name: gradient[where].reshape(self.workload.shape) for (name, _), where in problem.layout.slices.items()
        }

    def release(self) -> None:
        """The workers keep their buffers, as they do in an inversion."""
