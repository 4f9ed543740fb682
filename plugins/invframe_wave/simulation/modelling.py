"""The wave operator of one gather."""

from collections.abc import Sequence

import numpy as np

from invframe import Array, Arrays, Jacobian, Operator
from invframe_wave.simulation.experiment import Experiment, Linearization, plain_plan
from invframe_wave.simulation.planning import ShotPlan


class Modelling(ShotPlan, Operator):
    """Traces [trace, time] from a model [x, (y,) z] and a wavelet [time]. Its Jacobian is Born modelling."""

    def apply(self, inputs: Arrays) -> Array:
        experiment = Experiment(self, inputs)
        run = experiment.forward("model")
        run.march(plain_plan(self.boxes(experiment.speeds, experiment.onset)))
        return experiment.traces(run.records)

    def linearize(self, inputs: Arrays, wrt: Sequence[str]) -> tuple[Array, Jacobian]:
        linearized = Linearization(self, inputs, wrt)
        value = linearized.record()
        return value, Jacobian(inputs, wrt, value, linearized.push, linearized.pull)

    def illumination(self, inputs: Arrays, ports: Sequence[str]) -> Arrays:
        """Return the energy of p_tt (or of a staggered grid's stress rate) for each of `ports` in the model."""
        if not self.parameter_count(ports):
            return {}
        experiment, shot = Experiment(self, inputs), self.shot
        run = experiment.forward("illuminate", 1)
        run.stop_recording()
        plan = plain_plan(self.boxes(experiment.speeds, experiment.onset, to_receivers=False))
        plan[self.marked(), -1] = 0
        run.march(plan, run.state.flat)  # this task reads no snapshot
        energy = shot.uncropped(run.parameters.arrays[0][shot.mesh.inside])
        energy *= (experiment.strength * np.abs(experiment.gains).mean()) ** 2 * self.stride / self.time_step**3
        return {port: energy for port in ports if port in shot.medium.ports}
