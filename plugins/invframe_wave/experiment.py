"""One gather at one value of the inputs: its forward run, its Born run, and the adjoint of that."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from invframe import Array, Arrays, InfeasibleError
from invframe_wave.planning import ShotPlan
from invframe_wave.propagation import Propagator, Run
from invframe_wave.scheme import Task
from invframe_wave.shot import stable_step
from invframe_wave.storage import History


def plain_plan(boxes: Array) -> Array:
    """Return the time loop's plan for a run without snapshots."""
    return np.column_stack([np.arange(len(boxes)), boxes, np.full(len(boxes), -1)])


def _peak(values: Array) -> float:
    """Return what to divide by, so that any unit stays within single precision's range."""
    return float(max(values.max(), -values.min())) or 1.0


class Experiment:
    """One gather at one value of the inputs. The kernels see the wavelet divided by `strength`."""

    def __init__(self, operator: ShotPlan, inputs: Arrays) -> None:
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
        self.propagator = Propagator(mesh, shot.variant, step, coefficients, shot.medium.constant(step))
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
        return Run(self.propagator, variant, self.source, amounts, self.receivers, len(self.shot.receivers))

    def oriented(self, values: Array) -> Array:
        """Swap between the output's order of axes and (time, trace)."""
        return values.T if self.operator.output.index("time") else values

    def traces(self, records: Array) -> Array:
        """Return the output, given the records of the forward run."""
        samples = self.oriented(self.shot.timing.traces.to_samples(records))
        return np.multiply(samples, self.strength * self.density, dtype=float, order="C")


class Linearization(Experiment):
    """An experiment that keeps its forward field, for the derivatives with respect to the inputs `wrt`."""

    def __init__(self, operator: ShotPlan, inputs: Arrays, wrt: Sequence[str]) -> None:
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
        storage = self.operator.storage(self.count, self.boxes)
        self.compressed = storage.compressed
        run = self.forward("store", self.count, self.compressed)
        self.history = History(run, self.boxes, self.operator.marked(), storage, self.operator.pool)
        return self.traces(self.history.record())

    def _march(self, run: Run, *, backwards: bool) -> None:
        if self.history:
            self.history.replay(run, backwards=backwards)
        else:
            run.march(plain_plan(self.boxes)[:: -1 if backwards else 1])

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
        run = Run(self.propagator, variant, self.receivers, amounts, self.source, 1)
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
