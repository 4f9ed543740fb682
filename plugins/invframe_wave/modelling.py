"""The wave operator of one gather: its traces, their Born change, and the adjoint of that."""

from __future__ import annotations

import logging
import math
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from invframe import Array, Arrays, Context, InfeasibleError, InputError, Jacobian, Operator
from invframe_wave.equations import EQUATIONS
from invframe_wave.propagation import Run, Stage
from invframe_wave.reach import growing_boxes, overlap, volumes, whole_boxes
from invframe_wave.scheme import FOOTPRINT, Task
from invframe_wave.shot import Shot, stable_step
from invframe_wave.storage import History, Schedule, least_bytes, schedule

if TYPE_CHECKING:
    from invframe_wave.parts import Wave


class Storage(NamedTuple):
    """How the forward field is kept, and the bytes that the runs need beside it."""

    compressed: bool
    schedule: Schedule
    working: int


class Modelling(Operator):
    """Traces from a model and a wavelet."""

    def __init__(self, part: Wave, context: Context) -> None:
        self.shot = shot = Shot.build(part, context)
        self.output = context.space(part.survey).with_unit("1")
        self.time_step, self.stride = shot.timing.step, shot.timing.stride
        self._budget = context.memory
        varying = [port for port in part.ports if context.varies(part.inputs[port])]
        speeds = tuple(np.full(shot.mesh.shape[2], speed) for speed in shot.fastest)
        count = self.parameter_count(varying)
        storage = self.storage(count, self.boxes(speeds))
        self.memory = storage.working + storage.schedule.bytes
        self.capacity = storage.schedule.snapshot_bytes
        if count:
            choice = self._describe(storage)
            context.once((choice, part.fingerprint()), lambda: logging.getLogger("invframe").info(choice))

    def _describe(self, storage: Storage) -> str:
        every = "every step" if self.stride == 1 else f"one step in {self.stride}"
        kept = f"{'16-bit' if storage.compressed else self.shot.variant.precision} snapshots of {every}"
        how = "recomputed from checkpoints" if storage.schedule.repeats else "all in memory"
        return f"{self.shot.medium.equation}: time step {1e3 * self.time_step:.3g} ms; {kept}, {how}"

    def parameter_count(self, ports: Collection[str]) -> int:
        """Return how many of the equation's parameters the derivatives for `ports` need."""
        return max((self.shot.medium.parameters.get(port, 0) for port in ports), default=0)

    def boxes(self, speeds: tuple[Array, ...], onset: int = 0, *, to_receivers: bool = True) -> Array:
        """Return the cells to advance at each step, for a source that is silent until the step `onset`."""
        shot, steps = self.shot, self.shot.timing.steps
        if shot.variant.precision == "float64":
            return whole_boxes(shot.mesh, steps)
        limits = (speeds[0], speeds[1]), self.time_step
        boxes = np.zeros((steps, 6), np.int64)
        boxes[onset:] = growing_boxes(shot.mesh, shot.source, *limits, steps - onset)
        return overlap(boxes, growing_boxes(shot.mesh, shot.receivers, *limits, steps)[::-1]) if to_receivers else boxes

    def marked(self) -> Array:
        """Tell of each step whether it has a snapshot."""
        return np.arange(self.shot.timing.steps) % self.stride == 0

    def storage(self, count: int, boxes: Array) -> Storage:
        """Choose how to keep the forward field for the derivatives of `count` parameters."""
        shot, equation = self.shot, EQUATIONS[self.shot.medium.equation]
        itemsize, cells = np.dtype(shot.variant.precision).itemsize, volumes(boxes)
        array, states = math.prod(shot.mesh.shape) * itemsize, equation.states("store", count)
        points = len(shot.receivers) * (shot.timing.steps * itemsize + 32 * FOOTPRINT ** (shot.mesh.dimensions - 1))
        working = points + array * (equation.coefficients + max(states, equation.states("image", count)) + count)
        components = equation.components(count) if count else 0
        # Where the stride has given up exactness already, 16 bits lose nothing more that matters, and are quicker.
        options = [False] if itemsize == 8 else [True] if self.stride > 1 else [False, True]
        for compressed in options:
            width = 2 if compressed else itemsize
            sizes, checkpoint = cells * self.marked() * components * width, int(cells.max()) * states * width + 1
            if working + sizes.sum() <= self._budget:
                return Storage(compressed, Schedule((0, len(sizes)), 0, int(sizes.sum()), 0), working)
        whole = working + int(sizes.sum())
        working += array * states  # the forward run lives on beside the adjoint
        if count and (found := schedule(sizes, checkpoint, self._budget - working)):
            return Storage(compressed, found, working)
        needed = min(whole, working + least_bytes(sizes, checkpoint))
        raise InputError(
            f"modelling one gather needs at least {math.ceil(needed / 1e6)} MB, but a worker has "
            f"{self._budget // 10**6} MB; raise executor.memory, set an `aperture` or coarsen the grid"
        )

    def apply(self, inputs: Arrays) -> Array:
        experiment = Experiment(self, inputs)
        run = experiment.forward("model")
        run.march(_plan(self.boxes(experiment.speeds, experiment.onset)))
        return experiment.traces(run.records)

    def linearize(self, inputs: Arrays, wrt: Sequence[str]) -> tuple[Array, Jacobian]:
        linearized = Linearization(self, inputs, wrt)
        value = linearized.record()
        return value, Jacobian(inputs, wrt, value, linearized.push, linearized.pull)

    def illumination(self, inputs: Arrays, ports: Sequence[str]) -> Arrays:
        """Return the energy of p_tt, for each of `ports` that is a part of the model."""
        if not self.parameter_count(ports):
            return {}
        experiment, shot = Experiment(self, inputs), self.shot
        run = experiment.forward("illuminate", 1)
        run.stop_recording()
        plan = _plan(self.boxes(experiment.speeds, experiment.onset, to_receivers=False))
        plan[self.marked(), -1] = 0
        run.march(plan, run.state.flat)  # this task reads no snapshot
        energy = np.zeros(shot.grid.space.shape)
        shot.grid.arranged(energy)[shot.mesh.window] = run.parameters.arrays[0][shot.mesh.inside]
        energy *= (experiment.strength * experiment.density) ** 2 * self.stride / self.time_step**3
        return {port: energy for port in ports if port in shot.medium.parameters}


def _plan(boxes: Array) -> Array:
    """Return the time loop's plan for a run without snapshots."""
    return np.column_stack([np.arange(len(boxes)), boxes, np.full(len(boxes), -1)])


def _peak(values: Array) -> float:
    """Return what to divide by, so that any unit stays within single precision's range."""
    return float(max(values.max(), -values.min())) or 1.0


class Experiment:
    """One gather at one value of the inputs. The kernels see the wavelet divided by `strength`."""

    def __init__(self, operator: Modelling, inputs: Arrays) -> None:
        self.operator, self.inputs = operator, inputs
        self.shot = shot = operator.shot
        mesh, step = shot.mesh, operator.time_step
        self.precision = np.dtype(shot.variant.precision)
        model = self.model()
        shot.medium.check(model)
        ranges = {port: (values.min((0, 1)), values.max((0, 1))) for port, values in model.items()}
        horizontal, vertical = shot.medium.speeds(ranges)
        longest = stable_step(shot.grid, mesh.order, horizontal, vertical).min()
        if not step <= 0.995 * longest:
            raise InfeasibleError(
                f"waves of up to {max(horizontal.max(), vertical.max()):.0f} m/s need a time step under "
                f"{0.995 * longest:.3g} s, not {step:.3g} s; bound the unknowns, or shorten `time_step`"
            )
        self.speeds = mesh.lines[2].extended(horizontal), mesh.lines[2].extended(vertical)
        coefficients = shot.medium.coefficients(model, mesh, step)
        self.stage = Stage(mesh, shot.variant, step, coefficients, shot.medium.constant(step))
        self.source, self.receivers = (each.entries(mesh, self.precision) for each in (shot.source, shot.receivers))
        self.density = mesh.unit**2 / math.prod(shot.grid.steps.values())
        """Turns a point source into the kernels' force."""
        force = self.force(inputs["wavelet"])
        self.strength = _peak(force)
        self.amounts = force / self.strength
        self.onset = int(np.argmax(np.abs(self.amounts) > 1e-5))

    def model(self) -> Arrays:
        """Return the inputs other than the wavelet, on the mesh's window and in its precision."""
        return {port: self.cropped(self.inputs[port]) for port in self.shot.medium.parameters}

    def cropped(self, values: Array) -> Array:
        """Return a model on the mesh's window and in its precision."""
        return np.asarray(self.shot.grid.arranged(values)[self.shot.mesh.window], self.precision)

    def force(self, wavelet: Array) -> Array:
        """Return a wavelet at the steps, with the axes (step, 1)."""
        return self.shot.timing.wavelet.to_steps(np.asarray(wavelet, float)[:, None])

    def forward(self, task: Task, count: int = 0, compressed: bool = False, amounts: Array | None = None) -> Run:
        """Return a run from the source to the receivers, driven by the wavelet unless `amounts` are given."""
        variant = self.shot.variant._replace(task=task, parameters=count, compressed=compressed)
        amounts = self.amounts if amounts is None else amounts
        return Run(self.stage, variant, self.source, amounts, self.receivers, len(self.shot.receivers))

    def oriented(self, values: Array) -> Array:
        """Swap between the output's order of axes and (time, trace)."""
        return values.T if self.operator.output.index("time") else values

    def traces(self, records: Array) -> Array:
        """Return the output, given the records of the forward run."""
        samples = self.oriented(self.shot.timing.traces.to_samples(records))
        return np.multiply(samples, self.strength * self.density, dtype=float, order="C")


class Linearization(Experiment):
    """An experiment that keeps its forward field, for the derivatives with respect to the inputs `wrt`."""

    def __init__(self, operator: Modelling, inputs: Arrays, wrt: Sequence[str]) -> None:
        super().__init__(operator, inputs)
        self.wrt, self.count = wrt, operator.parameter_count(wrt)
        self.ports = [port for port in wrt if port != "wavelet"]
        self.boxes = operator.boxes(self.speeds, 0 if "wavelet" in wrt else self.onset)
        self.history: History | None = None
        self.compressed = False

    def record(self) -> Array:
        """Make the forward run and return its traces."""
        if not self.count:
            run = self.forward("model")
            self._march(run, backwards=False)
            return self.traces(run.records)
        self.compressed, plan, _ = self.operator.storage(self.count, self.boxes)
        run = self.forward("store", self.count, self.compressed)
        capacity = 0 if plan.repeats else self.operator.capacity
        self.history = History(run, self.boxes, self.operator.marked(), plan, capacity, compressed=self.compressed)
        records, self.history.records = self.history.records, run.records
        return self.traces(records)

    def _march(self, run: Run, *, backwards: bool) -> None:
        if self.history:
            self.history.replay(run, backwards=backwards)
        else:
            run.march(_plan(self.boxes)[:: -1 if backwards else 1])

    def push(self, changes: Arrays) -> Array:
        """Return the Born change of the traces."""
        shot, model = self.shot, self.model()
        force = self.force(changes["wavelet"]) / self.strength if "wavelet" in self.wrt else 0 * self.amounts
        scatterers = np.zeros((self.count, *model["vp"].shape))
        for port in self.ports:
            change = shot.grid.arranged(changes[port])[shot.mesh.window]
            for parameter, slope in shot.medium.slopes(port, model, shot.mesh, shot.timing.step):
                scatterers[parameter] += shot.timing.stride * slope * change
        size = max(np.abs(force).max(), np.abs(scatterers).max(initial=0)) or 1.0
        run = self.forward("scatter" if self.count else "model", self.count, self.compressed, force / size)
        for position, target in enumerate(run.parameters.arrays):
            shot.mesh.extend(scatterers[position] / size, target)
        del model, scatterers
        self._march(run, backwards=False)
        samples = self.oriented(shot.timing.changes.to_samples(run.records))
        return np.multiply(samples, size * self.strength * self.density, dtype=float, order="C")

    def pull(self, weights: Array) -> Arrays:
        """Return the adjoint of `push`, from one run backwards in time."""
        shot, size = self.shot, _peak(weights)
        amounts = shot.timing.changes.to_steps((self.oriented(weights) / size).astype(self.precision))
        task: Task = "image" if self.count else "model"
        variant = shot.variant._replace(task=task, parameters=self.count, compressed=self.compressed)
        run = Run(self.stage, variant, self.receivers, amounts, self.source, 1)
        self._march(run, backwards=True)
        records, images = run.records.astype(float), [shot.mesh.fold(image) for image in run.parameters.arrays]
        del run, amounts
        pulled, model = {}, self.model()
        if "wavelet" in self.wrt:
            pulled["wavelet"] = size * self.density * shot.timing.wavelet.to_samples(records)[:, 0]
        for port in self.ports:
            pulled[port] = np.zeros(shot.grid.space.shape)
            window = shot.grid.arranged(pulled[port])[shot.mesh.window]
            for parameter, slope in shot.medium.slopes(port, model, shot.mesh, shot.timing.step):
                window += slope * images[parameter]
            window *= size * self.strength * self.density * shot.timing.stride
        return pulled
