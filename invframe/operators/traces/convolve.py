"""Convolution along time, in which the traces and the kernel may both be unknown."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from invframe.core.context import Context
from invframe.core.contracts import OperatorPart
from invframe.core.errors import InputError
from invframe.core.fields import Array, Axis, Space
from invframe.core.operator import Arrays, Jacobian, Operator
from invframe.core.registry import register

# Lags may miss the samples of x by this fraction of a step.
_TOLERANCE = 0.01


@register("convolve")
class Convolve(OperatorPart):
    """y(t) = sum over lags of kernel(lag) x(t - lag), on the axes of x, which counts as zero beyond its ends.

    The last axis of x is `time`, and that of the kernel `lag` or `time`, with the same step. The kernel may
    also have any of the other axes of x, and then varies along them.
    """

    ports = ("x", "kernel")
    linear_in = (("x",), ("kernel",))

    def build(self, context: Context) -> Operator:
        space, kernel = (context.space(self.inputs[port]) for port in self.ports)
        for port, each, names in (("x", space, ("time",)), ("kernel", kernel, ("lag", "time"))):
            if not each.axes or each.names[-1] not in names:
                raise InputError(f"the last axis of '{self.inputs[port]}' must be {' or '.join(names)}; it has {each}")
        shared = (axis for axis in space.axes[:-1] if axis.name in kernel.names)
        Space((*shared, kernel.axes[-1])).require(kernel, f"'{self.inputs['kernel']}'")
        units = [unit for unit in (space.unit, kernel.unit) if unit not in ("", "1")]
        shifts = _in_samples(kernel.axes[-1], space.axes[-1].step, self.inputs["kernel"])
        return _Convolution(space.with_unit(" ".join(units) or "1"), kernel, shifts)


def _in_samples(lag: Axis, step: float, name: str) -> Array:
    shifts = round(lag.values[0] / step) + np.arange(lag.size)
    if np.abs(lag.values / step - shifts).max() > _TOLERANCE:
        raise InputError(f"'{name}' must be sampled every {step:g} s, at multiples of that, but has {lag}; resample it")
    return shifts


class _Convolution(Operator):
    def __init__(self, output: Space, kernel: Space, shifts: Array) -> None:
        self.output, self.kernel_shape, self.samples = output, kernel.shape, output.shape[-1]
        self.length = fft.next_fast_len(max(self.samples + int(np.abs(shifts).max()), shifts.size), real=True)
        self.places = shifts % self.length
        self.missing = tuple(index for index, name in enumerate(output.names[:-1]) if name not in kernel.names)
        self.spread = tuple(1 if index in self.missing else size for index, size in enumerate(output.shape[:-1]))

    def _transform(self, port: str, values: Array) -> Array:
        if port == "x":
            padded = np.zeros((*values.shape[:-1], self.length))
            padded[..., : self.samples] = values
        else:
            padded = np.zeros((*self.spread, self.length))
            padded[..., self.places] = values.reshape(*self.spread, -1)
        return np.fft.rfft(padded)

    def _restore(self, port: str, spectrum: Array) -> Array:
        if port == "x":
            return np.fft.irfft(spectrum, self.length)[..., : self.samples]
        return np.fft.irfft(spectrum.sum(self.missing), self.length)[..., self.places].reshape(self.kernel_shape)

    def linearize(self, inputs: Arrays, wrt: Sequence[str]) -> tuple[Array, Jacobian]:
        factors = {"x": self._transform("kernel", inputs["kernel"]), "kernel": self._transform("x", inputs["x"])}
        value = self._restore("x", factors["x"] * factors["kernel"])
        conjugates = {port: factors[port].conj() for port in wrt}

        def push(changes: Arrays) -> Array:
            first, *rest = (factors[port] * self._transform(port, changes[port]) for port in wrt)
            return self._restore("x", sum(rest, first))

        def pull(weights: Array) -> Arrays:
            spectrum = self._transform("x", weights)
            return {port: self._restore(port, conjugates[port] * spectrum) for port in wrt}

        return value, Jacobian(inputs, wrt, value, push, pull)
