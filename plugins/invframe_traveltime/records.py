"""Shot records around their first breaks: their period, their mean shape, and the part of them worth modelling."""

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat
from pylops import MatrixMult
from scipy import fft, sparse

from invframe import (
    Array,
    Axis,
    Context,
    DataPart,
    Field,
    InputError,
    LinearMap,
    Multiple,
    OperatorPart,
    Reference,
    Space,
    register,
)
from invframe_traveltime.picks import Picks, inverted_gathers
from invframe_traveltime.stations import positions

# Measurements are made on at most this many gathers, and leave out the nearest third of the picks.
_GATHERS, _NEAR = 24, 1 / 3
# An arrival is taken over these periods about its pick.
_PHASES = np.linspace(-1.0, 2.0, 97)
_ARRIVAL = np.sin(np.pi / 2 * np.interp(_PHASES, [-0.75, -0.25, 1.0, 1.5], [0, 1, 1, 0])) ** 2
# The half-length of the sinc that resamples, in new samples.
_LOBES = 8


def _picked_traces(context: Context, records: str, picks: str) -> list[tuple[Array, Array]]:
    """Return the time after its pick and the samples of each picked trace, but those near the source or left out."""
    gathers, picked = context.gathers(records), context.gathers(picks)
    nearest, traces = np.quantile(Picks.inverted(context, picks).distances, _NEAR), []
    inverted = [index for index in inverted_gathers(context, gathers) if picked.read(index).values.any()]
    for index in inverted[:: -(-len(inverted) // _GATHERS)]:
        gather, times = gathers.read(index), picked.read(index)
        row_at = {tuple(place): row for row, place in enumerate(positions([gather.space], "receiver"))}
        ends = positions([times.space], "source"), positions([times.space], "receiver")
        for time, source, receiver in zip(times.values, *ends, strict=True):
            if np.linalg.norm(receiver - source) >= nearest and (row := row_at.get(tuple(receiver))) is not None:
                traces.append((gather.space.axis("time").values - time, gather.values[row]))
    if not traces:
        raise InputError(f"no pick of '{picks}' lies at a receiver of '{records}'; make them from `matched_picks`")
    return traces


def _arrivals(traces: list[tuple[Array, Array]], period: float) -> Array:
    """Return the first arrivals as (trace, phase): tapered, without a mean, and of unit norm."""
    rows = np.array([np.interp(_PHASES * period, lags, samples) for lags, samples in traces])
    rows = _ARRIVAL * (rows - np.average(rows, axis=1, weights=_ARRIVAL)[:, None])
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)


def dominant_period(context: Context, records: str, picks: str) -> float:
    """Return the period [s] at which the spectrum of the first arrivals peaks, in a window that suits that period.

    The window starts short and grows to fit, so that later and stronger waves stay out of it.
    """
    traces = _picked_traces(context, records, picks)
    lags = traces[0][0]
    shortest, longest = 4 * (lags[1] - lags[0]), np.ptp(lags)
    period = max(2 * shortest, 0.05 * float(np.median(Picks.inverted(context, picks).times)))
    cycles = fft.rfftfreq(2048, _PHASES[1] - _PHASES[0])[1:]
    for _ in range(30):
        power = np.mean(np.abs(fft.rfft(_arrivals(traces, period), 2048)[:, 1:]) ** 2, axis=0)
        if not power.any():
            raise InputError(f"'{records}' is flat around its picks; check the times of both")
        peak = np.average(cycles, weights=(power / power.max()) ** 4)
        period = float(np.clip(period / np.clip(peak, 0.7, 1.4), shortest, longest))
        if abs(peak - 1) < 0.005:
            break
    return float(f"{period:.2g}")


@register("mean_arrival")
class MeanArrival(DataPart):
    """The mean shape of the first arrivals of the inverted shots, against the time after the pick."""

    records: Reference
    """The shot records."""
    picks: Reference
    """The gathers of picks."""
    period: PositiveFloat | Multiple
    """The arrivals' period [s]."""

    def load(self, context: Context) -> Field:
        period = context.number(self.period)
        mean = _arrivals(_picked_traces(context, self.records, self.picks), period).mean(axis=0)
        return Field(mean, Space((Axis("time", _PHASES * period, "s"),)))


@register("delayed_wavelet")
class DelayedWavelet(OperatorPart):
    """A gather whose traces are one wavelet, each delayed by its own time: the least that a traveltime predicts."""

    ports = ("wavelet",)
    linear_in = (("wavelet",),)

    times: Reference
    """The delay of each trace [s]."""
    like: Reference
    """The gathers whose axes to take."""

    def build(self, context: Context) -> LinearMap:
        space, lags = context.space(self.like), context.space(self.inputs["wavelet"]).axis("time")
        Space(space.axes[:1]).require(context.space(self.times), f"'{self.times}'")
        places = (space.coordinate("time") - context.field(self.times).values[:, None] - lags.values[0]) / lags.step
        rows = np.flatnonzero((places >= 0) & (places < lags.size - 1))
        below, shares = np.divmod(places.ravel()[rows], 1)
        entries = np.append(1 - shares, shares), (np.tile(rows, 2), np.append(below, below + 1).astype(int))
        return LinearMap(MatrixMult(sparse.csr_matrix(entries, (space.size, lags.size))), space.with_unit("1"))


@register("trim")
class Trim(OperatorPart):
    """Keep a gather up to a little past its latest pick, sampled no more finely than is needed, to save time."""

    tracks_unit = True
    linear_in = (("x",),)

    picks: Reference
    """The gathers of picks."""
    after: list[NonNegativeFloat | Multiple] = []
    """Lengths of time, whose sum is kept after the latest pick [s]."""
    step: PositiveFloat | Multiple
    """The longest sample interval; a whole multiple of the gather's is taken [s]."""

    def build(self, context: Context) -> LinearMap:
        space = context.space(self.inputs["x"])
        old, last = space.axis("time"), context.field(self.picks).values.max() + sum(map(context.number, self.after))
        if space.names[-1] != "time":
            raise InputError(f"time must be the last axis of its input, which has {space}")
        stride = max(int(context.number(self.step) / old.step), 1)
        kept = np.arange(0, np.clip(np.sum(old.values <= last), stride + 1, old.size), stride)
        lags = (np.arange(min(kept[-1] + _LOBES * stride, old.size))[:, None] - kept) / stride
        kernel = np.sinc(lags) * np.sinc(lags / _LOBES) * (np.abs(lags) < _LOBES)
        kernel /= kernel.sum(axis=0)

        def adjoint(weights: Array) -> Array:
            result = np.zeros(space.shape)
            result[..., : len(kernel)] = weights @ kernel.T
            return result

        output = space.with_axis("time", Axis("time", old.values[kept], old.unit))
        return LinearMap.between(space, output, lambda values: values[..., : len(kernel)] @ kernel, adjoint)


@register("impulse")
class Impulse(DataPart):
    """A Gaussian at lag 0 whose samples add up to 1, as the start of an unknown filter for some records."""

    like: Reference
    """The records."""
    half_length: PositiveFloat | Multiple
    """The greatest lag on either side of zero [s]."""
    width: PositiveFloat | Multiple
    """The standard deviation [s]."""

    def load(self, context: Context) -> Field:
        step = context.gathers(self.like).space(0).axis("time").step
        reach = round(context.number(self.half_length) / step)
        lags = step * np.arange(-reach, reach + 1)
        values = np.exp(-((lags / context.number(self.width)) ** 2) / 2)
        return Field(values / values.sum(), Space((Axis("lag", lags, "s"),)))
