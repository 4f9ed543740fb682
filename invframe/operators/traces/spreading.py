"""Operators for what a 2D lossless model cannot give field records: their spreading in 3D, and their decay."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import PositiveFloat
from scipy import fft

from invframe.core.context import Context
from invframe.core.contracts import OperatorPart
from invframe.core.errors import InputError
from invframe.core.fields import Array, Space
from invframe.core.operator import Arrays, Jacobian, LinearMap, Operator
from invframe.core.registry import register
from invframe.operators.traces.measured import Focus, MeasuredWithin


def _distances(space: Space) -> Array:
    """Return the distance from source to receiver of each trace, with the axes (trace, 1)."""
    if len(space.axes) != 2 or space.index("time") != 1:
        raise InputError(f"its input must have the axes (trace, time), not {space}")
    names = [name for name in "xyz" if {f"source_{name}", f"receiver_{name}"} <= space.headers.keys()]
    if not names:
        return np.abs(space.coordinate("offset"))
    return np.sqrt(sum((space.coordinate(f"receiver_{n}") - space.coordinate(f"source_{n}")) ** 2 for n in names))


@register("line_source")
class LineSource(OperatorPart):
    """Turn the records of a point source into those of a line source, as a 2D model gives.

    Each trace is convolved with 1 / sqrt(t), which is sqrt(pi / (i w)) in frequency, and multiplied by sqrt(2 r v),
    for the distance r from the source and the velocity v of the wave. That is exact far from the source in a uniform
    medium. Without a `velocity`, v is r / t at each sample, which suits waves that travel directly.

    References:
        Forbriger, Groos and Schaefer (2014), Geophysical Journal International 197, 1507-1526.
    """

    linear_in = (("x",),)

    velocity: PositiveFloat | None = None
    """One phase velocity for all samples [m/s]."""
    fastest: PositiveFloat = 2000.0
    """The limit on r / t, which keeps the noise before the first arrival from being raised [m/s]."""
    delay: float = 0.0
    """The record time at which the source acts [s]."""

    def build(self, context: Context) -> LinearMap:
        space = context.space(self.inputs["x"])
        distances, time = _distances(space), space.axis("time")
        direct = np.minimum(distances / np.maximum(time.values - self.delay, 1e-12), self.fastest)
        gains = np.sqrt(2 * distances * (self.velocity or direct))
        # At a complex frequency the filter's long tail has faded before it wraps round.
        length = fft.next_fast_len(4 * time.size, real=True)
        rate = 9 / (length * time.step)
        fading = np.exp(-rate * time.step * np.arange(time.size))
        response = np.sqrt(np.pi / (rate + 2j * np.pi * fft.rfftfreq(length, time.step)))

        def filtered(values: Array, spectrum: Array) -> Array:
            return fft.irfft(spectrum * fft.rfft(values, length), length)[:, : time.size]

        return LinearMap.between(
            space,
            space,
            lambda x: gains / fading * filtered(fading * x, response),
            lambda y: fading * filtered(gains / fading * y, response.conj()),
        )


@register("offset_decay")
class OffsetDecay(MeasuredWithin):
    """Multiply each trace x of a gather by a r^b exp(c r), fitted to the sizes of the target's traces.

    r is the distance from the source. The fit is by least squares to ln(|W target| / |W x|), over the traces that
    are live in both; the others become zero. It stands for attenuation and spreading that the model lacks, and unlike
    `normalize_traces` it keeps how the amplitudes differ from that trend.

    References:
        Groos, Schaefer, Forbriger and Bohlen (2014), Geophysics 79, R247-R261.
    """

    ports = ("x", "target")

    law: Literal["power", "exponential", "both"] = "power"
    """Fit b, or c, or both."""

    def build(self, context: Context) -> Operator:
        space, focus = self.focus(context)
        distances = _distances(space)[:, 0]
        relative = distances / (distances.max() or 1.0)
        terms = {"power": np.log(np.where(relative > 0, relative, 1.0)), "exponential": relative}
        columns = [np.ones_like(relative), *(term for law, term in terms.items() if self.law in (law, "both"))]
        return _Decay(space, focus, np.column_stack(columns), relative > 0)


class _Decay(Operator):
    """ln gains = P (ln |W target| - ln |W x|), with P the projection onto the columns of `basis`."""

    def __init__(self, output: Space, focus: Focus, basis: Array, apart: Array) -> None:
        self.output, self.focus, self.basis, self.apart = output, focus, basis, apart

    def linearize(self, inputs: Arrays, wrt: Sequence[str]) -> tuple[Array, Jacobian]:
        seen = {port: self.focus.forward(np.asarray(values, float)) for port, values in inputs.items()}
        energies = {port: np.sum(values**2, axis=1) for port, values in seen.items()}
        live = self.apart & (energies["x"] != 0) & (energies["target"] != 0)
        energies = {port: np.where(live, energy, 1.0) for port, energy in energies.items()}
        basis = self.basis * live[:, None]
        solver = np.linalg.pinv(basis)
        gains = (live * np.exp(basis @ (solver @ np.log(energies["target"] / energies["x"]) / 2)))[:, None]
        value, signs = gains * inputs["x"], {"x": -1, "target": 1}
        slopes = {port: signs[port] * self.focus.adjoint(seen[port] / energies[port][:, None]) for port in wrt}

        def push(changes: Arrays) -> Array:
            moved = sum(np.sum(slopes[port] * changes[port], axis=1) for port in wrt)
            return gains * changes.get("x", 0.0) + value * (basis @ (solver @ moved))[:, None]

        def pull(weights: Array) -> Arrays:
            force = (np.sum(weights * value, axis=1) @ basis @ solver)[:, None]
            return {port: force * slopes[port] + (gains * weights if port == "x" else 0.0) for port in wrt}

        return value, Jacobian(inputs, wrt, value, push, pull)
