"""What each gather adds to a migration. These run on the workers, and use only the contract of operators."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from invframe import Array, Arrays, Context, Field, Jacobian, Operator, OperatorPart

# Offsets are counted in bins 0.5% wide, so that gathers can add up their counts [m].
OFFSET_BINS = np.concatenate([[0.0], np.geomspace(0.01, 1e6, 3700)])


@dataclass(frozen=True)
class _Linearized:
    """One gather's reflections d, and Born modelling of the samples that they keep."""

    operator: Operator
    model: Arrays
    jacobian: Jacobian
    kept: Array
    reflections: Array
    correlation: float
    """Of all the observed and the modelled traces."""


@dataclass(frozen=True)
class Shots:
    """The nodes of the velocity, the wave equation and the data, and the `level` of the mute, if there is one."""

    velocity: str
    modelled: str
    observed: str
    level: float | None

    def _offsets(self, context: Context) -> Array:
        return np.abs(context.space(self.observed).coordinate("offset"))

    def _linearized(self, context: Context, farthest: float) -> _Linearized:
        operator, inputs = context.differentiable(self.modelled, ["vp"])
        model, observed = {port: field.values for port, field in inputs.items()}, context.field(self.observed)
        traces, matrix = operator.linearize(model, ["vp"])
        kept = (self._offsets(context) < farthest) * np.any(observed.values, axis=-1, keepdims=True)
        if self.level:
            mute = OperatorPart.model_validate({"use": "mute_direct", "level": self.level})
            ones = Field(np.ones(traces.shape), operator.output)
            kept = kept * mute.evaluate(x=ones, direct=Field(traces, operator.output)).values
        # The direct waves rule both norms, so their ratio brings the shot to the strength of the wavelet.
        size = float(np.linalg.norm(traces * np.any(observed.values, axis=-1, keepdims=True)))
        unit = observed.values / (np.linalg.norm(observed.values) or 1.0)
        jacobian = Jacobian.of(matrix, model, ["vp"], traces)
        return _Linearized(operator, model, jacobian, kept, size * kept * unit, np.vdot(unit, traces) / (size or 1.0))

    def describe(self, context: Context) -> Arrays:
        """Return the count of live traces in each of `OFFSET_BINS`, and the earth's inputs. Nothing is simulated."""
        operator, inputs = context.differentiable(self.modelled, ["vp"])
        inputs["vp"].space.require(context.space(self.velocity), f"'{self.velocity}'")
        operator.output.require(context.space(self.observed), f"'{self.observed}'")
        live = np.any(context.field(self.observed).values, axis=-1, keepdims=True)
        counts, _ = np.histogram(np.broadcast_to(self._offsets(context), live.shape)[live], OFFSET_BINS)
        earth = [field.values for field in inputs.values() if field.space.matches(inputs["vp"].space)]
        return {"counts": counts, "earth": np.stack(earth)}

    def migrate(self, edges: Array, context: Context) -> Arrays:
        """Return J'd for each class of offsets between `edges`, as [class, ...], and the source's illumination.

        `spectrum` is the energy of d and its first moment in frequency, and `polarity` a correlation and a count.
        """
        shot, offsets = self._linearized(context, edges[-1]), self._offsets(context)
        vp, classes = shot.model["vp"], np.searchsorted(edges, offsets, side="right") - 1
        images = np.zeros((edges.size - 1, *vp.shape))
        for index in range(len(images)):
            if np.any(weights := (classes == index) * shot.kept * shot.reflections):
                images[index] = vp * shot.jacobian.pull(weights)["vp"]
        time = shot.operator.output.axis("time")
        power = np.sum(np.abs(fft.rfft(shot.reflections.reshape(-1, time.size))) ** 2, axis=0)
        return {
            "images": images,
            "illumination": shot.operator.illumination(shot.model, ["vp"]).get("vp", np.ones(vp.shape)),
            "spectrum": np.array([power.sum(), power @ fft.rfftfreq(time.size, time.step)]),
            "polarity": np.array([shot.correlation, 1.0]),
        }

    def demigrate(self, image: Array, farthest: float, context: Context) -> Arrays:
        """Return <J m, d> and <J m, J m> for the image m = dvp/vp; their ratio is the factor that fits it to d."""
        shot = self._linearized(context, farthest)
        born = shot.kept * shot.jacobian.push({"vp": shot.model["vp"] * image})
        return {"products": np.array([np.vdot(born, shot.reflections), np.vdot(born, born)])}
