"""One gather at one value of the inputs: its forward run, its Born run, and the adjoint of that."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from invframe import Array, Arrays, InfeasibleError
from invframe_wave.codegen.scheme import Task
from invframe_wave.discretization.stability import SURFACE_ROWS
from invframe_wave.simulation.planning import ShotPlan
from invframe_wave.simulation.propagation import Propagator, Run
from invframe_wave.simulation.storage import History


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
        longest = shot.stability.step(horizontal, vertical, at_surface=np.arange(vertical.size) < SURFACE_ROWS).min()
        if not step <= 0.995 * longest:
            raise InfeasibleError(
                f"waves of up to {max(horizontal.max(), vertical.max()):.0f} m/s need a time step under "
                f"{0.995 * longest:.3g} s, not {step:.3g} s; bound the unknowns, or shorten `time_step`"
            )
        self.speeds = mesh.lines[2].extended(horizontal), mesh.lines[2].extended(vertical)
        coefficients, constant = shot.medium.coefficients(model, mesh, step), shot.medium.constant(step)
        self.propagator = Propagator(mesh, shot.variant, step, coefficients, constant, operator.threads)
        phases, both = operator.equation.phases, (shot.source, shot.receivers)
        self.source, self.receivers = (each.entries(mesh, self.precision, phases) for each in both)
        self.gains = shot.signs * mesh.unit ** (2 // phases) / math.prod(shot.grid.steps.values())
        """The factor on all records, or on each: that from a point source to the kernels' force."""
        if shot.explosions:
            self.gains = self.gains * step / model["density"][shot.explosions].astype(float)
        force = self.force(inputs["wavelet"])
        self.strength = _peak(force)
        self.amounts = force / self.strength
        self.onset = int(np.argmax(np.abs(self.amounts) > 1e-5))

    def model(self) -> Arrays:
        """Return the inputs other than the wavelet, on the mesh's window and in its precision."""
        return {port: self.shot.cropped(self.inputs[port], self.precision) for port in self.shot.medium.ports}

    def force(self, wavelet: Array) -> Array:
        """Return a wavelet at the steps, with the axes (step, 1). An explosion injects its running sum."""
        force = self.shot.timing.wavelet.to_steps(np.asarray(wavelet, float)[:, None])
        return force.cumsum(0) if self.shot.explosions else force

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
        return self.scaled(self.shot.timing.traces.to_samples(records), self.strength * self.gains)

    def scaled(self, samples: Array, factors: Array | float) -> Array:
        """Return samples (time, trace) times a factor for all traces or for each, laid out as the output."""
        return np.multiply(self.oriented(samples), self.oriented(np.atleast_2d(factors)), dtype=float, order="C")


class Linearization(Experiment):
    """An experiment that keeps its forward field, for the derivatives with respect to the inputs `wrt`."""

    def __init__(self, operator: ShotPlan, inputs: Arrays, wrt: Sequence[str]) -> None:
        super().__init__(operator, inputs)
        self.wrt, self.count = wrt, operator.parameter_count(wrt)
        self.ports = [port for port in wrt if port != "wavelet"]
        self.boxes = operator.boxes(self.speeds, 0 if "wavelet" in wrt else self.onset)
        self.history: History | None = None
        self.compressed = False
        self.by_source: Array | None = None
        """The derivative of the traces (time, trace) by the density at their explosion, if that varies."""

    def record(self) -> Array:
        """Make the forward run and return its traces."""
        if not self.count:
            run = self.forward("model")
            self._march(run, backwards=False)
            return self.traces(run.records)
        storage = self.operator.storage(self.count, self.boxes)
        self.compressed = storage.compressed
        run = self.forward("store", self.count, self.compressed)
        self.history = History(run, self.boxes, self.operator.components(self.count), storage, self.operator.pool)
        traces = self.traces(self.history.record())
        if self.shot.explosions and "density" in self.wrt:
            self.by_source = -self.oriented(traces) / self.shot.cropped(self.inputs["density"])[self.shot.explosions]
        return traces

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
            change = shot.timing.stride * shot.cropped(changes[port])
            for slope in shot.medium.slopes(port, model, shot.mesh, shot.timing.step):
                scatterers[slope.parameter] += slope.push(change)
        size = max(np.abs(force).max(), np.abs(scatterers).max(initial=0)) or 1.0
        run = self.forward("scatter" if self.count else "model", self.count, self.compressed, force / size)
        for position, target in enumerate(run.parameters.arrays):
            shot.mesh.extend(scatterers[position] / size, target)
        del model, scatterers
        self._march(run, backwards=False)
        traces = self.scaled(shot.timing.changes.to_samples(run.records), size * self.strength * self.gains)
        if self.by_source is not None:
            traces += self.scaled(self.by_source, shot.cropped(changes["density"])[shot.explosions])
        return traces

    def pull(self, weights: Array) -> Arrays:
        """Return the adjoint of `push`, from one run backwards in time, in which velocities have the other sign."""
        shot, weights = self.shot, self.oriented(weights)
        amounts = weights * (self.gains * (1 - 2 * shot.receivers.phases))
        size = _peak(amounts)
        amounts = shot.timing.changes.to_steps((amounts / size).astype(self.precision))
        task: Task = "image" if self.count else "model"
        variant = shot.variant._replace(task=task, parameters=self.count, compressed=self.compressed)
        run = Run(self.propagator, variant, self.receivers, amounts, self.source, 1)
        self._march(run, backwards=True)
        halves = grid.halves if (grid := shot.medium.staggering) else [""] * self.count
        records, images = run.records.astype(float), list(map(shot.mesh.fold, run.parameters.arrays, halves))
        del run, amounts
        pulled, model = {}, self.model()
        if "wavelet" in self.wrt:
            records = records[::-1].cumsum(0)[::-1] if shot.explosions else records
            pulled["wavelet"] = size * shot.timing.wavelet.to_samples((1 - 2 * shot.source.phases) * records)[:, 0]
        for port in self.ports:
            window = np.zeros(model[port].shape)
            for slope in shot.medium.slopes(port, model, shot.mesh, shot.timing.step):
                window += slope.pull(images[slope.parameter])
            window *= size * self.strength * shot.timing.stride
            if port == "density" and self.by_source is not None:
                *nodes, sums = np.broadcast_arrays(*shot.explosions or (), (weights * self.by_source).sum(0))
                np.add.at(window, tuple(nodes), sums)
            pulled[port] = shot.uncropped(window)
        return pulled
