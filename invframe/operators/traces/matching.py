"""Operators that fit a gather's source to the observed data: a scale, a delay or a short filter.

Each solves its small problem afresh at every evaluation, and its Jacobian includes how the solution
moves. In a misfit's `through`, the input `target` is the observed data at that step.
"""

from collections.abc import Sequence

import numpy as np
from pydantic import PositiveFloat
from scipy import fft

from invframe.core.context import Context
from invframe.core.errors import InputError, warn
from invframe.core.fields import Array, Space
from invframe.core.operator import Arrays, Jacobian, Operator
from invframe.core.registry import register
from invframe.core.settings import Multiple
from invframe.operators.traces.measured import Focus, MeasuredWithin

_MOST_LAGS = 20  # on each side of zero, unless the recipe gives a step


@register("least_squares_scale")
class LeastSquaresScale(MeasuredWithin):
    """Multiply a gather x by <W x, W target> / <W x, W x>, the factor that fits it best to the target."""

    ports = ("x", "target")

    def build(self, context: Context) -> Operator:
        return _Filter(*self.focus(context), lags=np.array([0]), damping=0.0)


@register("source_filter")
class SourceFilter(MeasuredWithin):
    """Convolve a gather x with the filter f that minimises |W (f * x - target)|^2 + lambda |f|^2."""

    ports = ("x", "target")

    half_length: PositiveFloat | Multiple
    """The greatest lag of the filter on either side of zero [s]."""
    step: PositiveFloat | Multiple | None = None
    """The spacing of its coefficients; by default the finest that gives at most 41 [s]."""
    damping: PositiveFloat = 0.01
    """lambda, as a fraction of the energy of W x."""
    zero_phase: bool = False
    """Keep f even and never let it reverse the polarity, so that it shapes the spectrum but hides no error in time."""

    def build(self, context: Context) -> Operator:
        space, focus = self.focus(context)
        reach = _reach(space, context.number(self.half_length), "half_length")
        stride = round(context.number(self.step) / space.axis("time").step) if self.step else -(-reach // _MOST_LAGS)
        lags = np.arange(0, reach + 1, max(stride, 1))
        return _Filter(
            space, focus, lags if self.zero_phase else np.union1d(-lags, lags), self.damping, self.zero_phase
        )


@register("source_delay")
class SourceDelay(MeasuredWithin):
    """Delay a gather x by the time, to a fraction of a sample, that best correlates it with W'W target."""

    ports = ("x", "target")

    limit: PositiveFloat
    """The greatest delay or advance [s]."""

    def build(self, context: Context) -> Operator:
        space, focus = self.focus(context)
        return _Delay(space, focus, _reach(space, self.limit, "limit"))


def _reach(space: Space, duration: float, key: str) -> int:
    time = space.axis("time")
    samples = round(duration / time.step)
    if not 1 <= samples < time.size:
        raise InputError(f"`{key}` must be from one sample, {time.step:g} s, to the length of the record")
    return samples


def _delayed(traces: Array, lag: int) -> Array:
    if not lag:
        return traces
    moved = np.zeros_like(traces)
    if lag > 0:
        moved[..., lag:] = traces[..., :-lag]
    else:
        moved[..., :lag] = traces[..., -lag:]
    return moved


class _Filter(Operator):
    """With A = W [x delayed by each lag], f = (A'A + lambda)^-1 A' W target and lambda = damping |W x|^2.

    An `even` filter has one coefficient for each lag and its negative.
    """

    def __init__(self, output: Space, focus: Focus, lags: Array, damping: float, even: bool = False) -> None:
        self.output, self.focus, self.lags, self.damping, self.even = output, focus, lags, damping, even
        self.memory = 8 * output.size * lags.size

    def _tap(self, traces: Array, lag: int) -> Array:
        return (_delayed(traces, lag) + _delayed(traces, -lag)) / 2 if self.even else _delayed(traces, lag)

    def _columns(self, traces: Array) -> Array:
        return np.stack([self.focus.forward(self._tap(traces, lag)).ravel() for lag in self.lags])

    def _convolve(self, coefficients: Array, traces: Array, sign: int = 1) -> Array:
        pairs = zip(coefficients, self.lags, strict=True)
        return np.asarray(sum(coefficient * self._tap(traces, sign * lag) for coefficient, lag in pairs))

    def linearize(self, inputs: Arrays, wrt: Sequence[str]) -> tuple[Array, Jacobian]:
        traces, shape = np.asarray(inputs["x"], float), self.output.shape
        columns, target = self._columns(traces), self.focus.forward(inputs["target"]).ravel()
        normal, middle = columns @ columns.T, np.abs(self.lags).argmin()
        damped = normal + self.damping * normal[middle, middle] * np.eye(self.lags.size)
        inverse = np.linalg.inv(damped) if 0 < normal[middle, middle] < np.inf else 0 * normal
        coefficients = inverse @ (columns @ target)
        sign = -1.0 if self.even and coefficients @ normal[middle] < 0 else 1.0
        residual, value = target - coefficients @ columns, sign * self._convolve(coefficients, traces)
        if self.lags.size == 1 and coefficients[0] < 0:
            warn("the best scale of some gather is negative: check the wavelet's polarity and the starting model")

        def push(changes: Arrays) -> Array:
            change = np.asarray(changes.get("x", np.zeros(shape)), float)
            moved = self._columns(change)
            force = moved @ residual - columns @ (coefficients @ moved)
            force -= 2 * self.damping * (columns[middle] @ moved[middle]) * coefficients
            if "target" in changes:
                force += columns @ self.focus.forward(changes["target"]).ravel()
            return sign * (self._convolve(coefficients, change) + self._convolve(inverse @ force, traces))

        def pull(weights: Array) -> Arrays:
            force = inverse @ np.array([np.vdot(weights, self._tap(traces, lag)) for lag in self.lags])
            on_residual, on_fit = (self.focus.adjoint(each.reshape(shape)) for each in (residual, force @ columns))
            pulled = self._convolve(coefficients, weights - on_fit, -1) + self._convolve(force, on_residual, -1)
            pulled -= 2 * self.damping * (force @ coefficients) * self.focus.adjoint(columns[middle].reshape(shape))
            return {"x": sign * pulled, "target": sign * on_fit}

        return value, Jacobian(inputs, wrt, value, push, pull)


class _Delay(Operator):
    """The delay T makes c'(T) = 0 for c(T) = <x(t - T), W'W target>, so dT = -dc'/c''."""

    def __init__(self, output: Space, focus: Focus, reach: int) -> None:
        self.output, self.focus, self.reach = output, focus, reach
        self.length = fft.next_fast_len(output.shape[-1] + reach + 8, real=True)
        self.rates = -2j * np.pi * fft.rfftfreq(self.length)

    def _shift(self, traces: Array, delay: float, order: int = 0) -> Array:
        """Return the traces delayed by `delay` samples, or a derivative of them with respect to it."""
        spectrum = fft.rfft(np.asarray(traces, float), self.length) * self.rates**order * np.exp(self.rates * delay)
        return fft.irfft(spectrum, self.length)[..., : traces.shape[-1]]

    def _weigh(self, traces: Array) -> Array:
        return self.focus.adjoint(self.focus.forward(np.asarray(traces, float)))

    def _best_delay(self, traces: Array, target: Array) -> float:
        cross = fft.rfft(np.asarray(traces, float), self.length) * np.conj(fft.rfft(target, self.length))
        cross = cross.reshape(-1, self.rates.size).sum(axis=0)

        def correlation(delay: float, order: int = 0) -> float:
            return float(fft.irfft(cross * self.rates**order * np.exp(self.rates * delay), self.length)[0])

        delay = float(max(sorted(range(-self.reach, self.reach + 1), key=abs), key=correlation))
        for _ in range(8):
            if (curvature := correlation(delay, 2)) < 0:
                delay -= float(np.clip(correlation(delay, 1) / curvature, -0.5, 0.5))
        return float(np.clip(delay, -self.reach, self.reach))

    def linearize(self, inputs: Arrays, wrt: Sequence[str]) -> tuple[Array, Jacobian]:
        traces, target = inputs["x"], self._weigh(inputs["target"])
        delay = self._best_delay(traces, target)
        value, slope, curvature = (self._shift(traces, delay, order) for order in range(3))
        bend = np.vdot(curvature, target)
        gain = -1 / bend if bend < 0 and abs(delay) < self.reach else 0.0
        sensitivity = {"x": -gain * self._shift(target, -delay, 1), "target": gain * self._weigh(slope)}

        def push(changes: Arrays) -> Array:
            moved = slope * sum(np.vdot(sensitivity[port], changes[port]) for port in wrt)
            return moved + self._shift(changes["x"], delay) if "x" in wrt else moved

        def pull(weights: Array) -> Arrays:
            pulled = {port: np.vdot(slope, weights) * each for port, each in sensitivity.items()}
            return pulled | {"x": pulled["x"] + self._shift(weights, -delay)}

        return value, Jacobian(inputs, wrt, value, push, pull)
