"""The response of flat layers at zero offset (Arntsen and Ursin, 1993)."""

from collections.abc import Collection, Sequence
from typing import Literal

import numpy as np
import pydantic

from invframe import (
    Array,
    Arrays,
    Context,
    InfeasibleError,
    InputError,
    Jacobian,
    Operator,
    OperatorPart,
    Reference,
    Space,
    register,
    warn,
)
from invframe_zero_offset.spreading import Velocity, path_lengths, time_of

# The first time may miss a multiple of the step by this fraction of it.
_TOLERANCE = 0.01
_FARTHEST = 200.0  # m: more offset than this is far from zero


@register("zero_offset_response")
class ZeroOffsetResponse(OperatorPart):
    """The spikes that reflection coefficients r along two-way time return: primaries and first surface multiples.

    Interface k has the amplitude A_k = r_k prod_{j<k} (1 - r_j^2) and the path d_k = t_k Vrms_k^2 / c1. It puts
    A_k / d_k at t_k, and each ordered pair puts surface A_l A_m / (d_l + d_m) at t_l + t_m. Convolve the result
    with the pulse at 1 m. Time runs from the surface, and samples at or before zero reflect nothing.

    r and the result are [time] (Arntsen and Ursin, 1993, with the Jacobian of their appendix corrected).
    """

    ports = ("reflectivity",)

    spreading: Literal[False] | Velocity | Reference
    """The rms velocity, as a node along two-way time or a number; false for plane waves, which do not spread [m/s]."""
    water_velocity: Velocity = 1500.0
    """c1, the velocity at the source [m/s]."""
    surface: float = pydantic.Field(-1.0, ge=-1, le=1)
    """The reflection coefficient of the surface: -1 for pressure under a calm sea."""
    multiples: bool = True
    """Whether to model the multiples; false leaves the primaries only."""
    transmission: bool = True
    """Whether each interface dims those beneath it."""

    def is_linear(self, ports: Collection[str]) -> bool:
        return not (self.transmission or (self.multiples and self.surface))

    def build(self, context: Context) -> Operator:
        name = self.inputs["reflectivity"]
        space = context.space(name)
        time, step = time_of(space, name), space.axes[-1].step
        delay, surface = round(time[0] / step), self.surface * self.multiples
        if surface and abs(time[0] / step - delay) > _TOLERANCE:
            raise InputError(
                f"multiples need samples at whole steps from time zero, but '{name}' has {space}; resample"
            )
        if surface and 2 * time[0] > time[-1]:
            warn(
                f"'{name}' starts at {time[0]:g} s, too late to hold the cause of any multiple; start above the seabed"
            )
        below = np.broadcast_to(time > _TOLERANCE * step, space.shape)
        if not below.any():
            raise InputError(f"'{name}' has {space}, and no time after zero; check the delay of the data")
        if self.spreading is False:
            paths, factors = np.full(space.shape, 0.5), np.ones(space.shape)
        else:
            if "offset" in space.headers and np.abs(space.headers["offset"].values).max() > _FARTHEST:
                warn(f"traces with offsets beyond {_FARTHEST:g} m are modelled as if they had none; select near traces")
            paths = np.where(below, path_lengths(context, space, self.spreading, self.water_velocity), 1.0)
            factors = 1 / paths
        return _Response(space.with_unit("1"), (below * 1.0, paths, factors), delay, surface, self.transmission)


class _Response(Operator):
    def __init__(self, output: Space, arrays: Sequence[Array], delay: int, surface: float, transmission: bool) -> None:
        self.output, self.delay, self.surface, self.transmission = output, delay, surface, transmission
        self.below, self.paths, self.factors = map(self._rows, arrays)

    def _rows(self, values: Array) -> Array:
        return np.array(values, float, order="C").reshape(-1, values.shape[-1])

    def _layers(self, inputs: Arrays) -> tuple[Array, Array, Array]:
        """Return the two-way transmission T to each interface, its amplitude A, and -d ln(1 - r^2) / dr."""
        coefficients = self._rows(inputs["reflectivity"]) * self.below
        if not self.transmission:
            return self.below, coefficients, np.zeros(coefficients.shape)
        passed = 1 - coefficients**2
        if not passed.min() > 0:
            raise InfeasibleError("a reflection coefficient lies outside -1 to 1; check the scale of pulse and data")
        transmitted = self.below * np.cumprod(passed, axis=1) / passed
        return transmitted, coefficients * transmitted, 2 * coefficients / passed

    def linearize(self, inputs: Arrays, wrt: Sequence[str]) -> tuple[Array, Jacobian]:
        from invframe_zero_offset import kernels

        layers, shape, pairs = self._layers(inputs), self.output.shape, (self.paths, self.delay)
        amplitudes = layers[1]
        bounced = 2 * self.surface * amplitudes  # either leg of a multiple may change

        def push(changes: Arrays) -> Array:
            change = kernels.transmit(self._rows(changes["reflectivity"]), *layers)
            return (self.factors * change + kernels.spread_pairs(bounced, change, *pairs)).reshape(shape)

        def pull(weights: Array) -> Arrays:
            rows = self._rows(weights)
            pulled = self.factors * rows + kernels.collect_pairs(bounced, rows, *pairs)
            return {"reflectivity": kernels.transmit_back(pulled, *layers).reshape(shape)}

        value = (self.factors * amplitudes + kernels.spread_pairs(bounced, amplitudes, *pairs) / 2).reshape(shape)
        return value, Jacobian(inputs, wrt, value, push, pull)

    def illumination(self, inputs: Arrays, ports: Sequence[str]) -> Arrays:
        return {"reflectivity": ((self.factors * self._layers(inputs)[0]) ** 2).reshape(self.output.shape)}
