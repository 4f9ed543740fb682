"""The operator `synthetic`."""

import numpy as np

from invframe import Array, Context, Field, InputError, LinearMap, Operator, OperatorPart, Reference, Space, register
from invframe_reservoir import series
from invframe_reservoir.survey import by_place, degrees


def sampled_wavelet(wavelet: Field, name: str, seismic: Space) -> Array:
    """Return the wavelet of each angle on the data's samples, as [angle, lag] with lag zero in the middle."""
    space, step, angles = wavelet.space, seismic.axis("time").step, degrees(seismic)
    lags = space.axes[-1] if space.axes else None
    if lags is None or lags.unit != "s" or any(axis.size > 1 and axis.name != "angle" for axis in space.axes[:-1]):
        raise InputError(f"'{name}' must be one wavelet along time, or one for each angle, not {space}")
    if not lags.values[0] <= 0 <= lags.values[-1] or not lags.step or not wavelet.values.any():
        raise InputError(f"'{name}' must be a wavelet about time zero, but it has {space} or is zero; check it")
    rows = wavelet.values.reshape(-1, lags.size)
    if len(rows) > 1 and not np.array_equal(degrees(space), angles):
        raise InputError(f"'{name}' has {space}, which are not the angles of the data; give one wavelet for each")
    reach = round(np.abs(lags.values).max() / step)
    resampled = rows @ series.interpolation(lags.values, step * np.arange(-reach, reach + 1), step).T
    return np.broadcast_to(resampled, (angles.size, 2 * reach + 1))


def convolution_matrix(wavelet: Array, times: Array, interfaces: Array) -> Array:
    """Return the wavelet at each time less each interface's, as [time, interface]. Both are one step apart."""
    lags = np.arange(1 - interfaces.size, times.size) + (times[0] - interfaces[0]) / (times[1] - times[0])
    taps = series.lanczos(lags[:, None] - (np.arange(wavelet.size) - wavelet.size // 2)) @ wavelet
    return np.lib.stride_tricks.sliding_window_view(taps, interfaces.size)[:, ::-1]


@register("synthetic")
class Synthetic(OperatorPart):
    """The convolutional model: d(t) = the sum over the interfaces of x(u) w(t - u), at each place and angle.

    x holds reflection coefficients, one sample apart. The result lies on the axes of `like`, in the wavelet's unit.
    It is zero where those data are dead or muted, so that such samples are not fitted.
    """

    linear_in = (("x",),)

    wavelet: Reference
    """w, along time about zero at any even sampling: one for all angles, or one for each."""
    like: Reference
    """The seismic data."""

    def build(self, context: Context) -> Operator:
        seismic, source = context.field(self.like), context.space(self.inputs["x"])
        output, time, interfaces = seismic.space, seismic.space.axis("time"), source.axis("time")
        output.with_axis("time", interfaces).require(source, f"'{self.inputs['x']}'")
        if not np.isclose(interfaces.step, time.step):
            raise InputError(f"'{self.inputs['x']}' must be sampled like the data, every {time.step:g} s; resample it")
        wavelets = sampled_wavelet(context.field(self.wavelet), self.wavelet, output)
        matrices = [convolution_matrix(each, time.values, interfaces.values) for each in wavelets]
        convolve, correlate = series.Banded(matrices), series.Banded([matrix.T for matrix in matrices])
        live = live_samples(seismic.values)
        muted = not live.all()

        def forward(values: Array) -> Array:
            traces = convolve(by_place(values, source)).reshape(output.shape)
            return traces * live if muted else traces

        def adjoint(weights: Array) -> Array:
            return correlate(by_place(weights * live if muted else weights, output)).reshape(source.shape)

        return LinearMap.between(source, output, forward, adjoint)


def live_samples(traces: Array) -> Array:
    """Return which samples lie between the first and the last of their trace that are not zero."""
    recorded = traces != 0
    if recorded.all():
        return recorded
    before, after = (np.logical_or.accumulate(recorded[..., ::way], axis=-1)[..., ::way] for way in (1, -1))
    return np.asarray(before & after)
