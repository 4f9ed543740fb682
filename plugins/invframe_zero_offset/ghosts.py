"""The pulse as it is recorded under a reflecting surface."""

import functools
import math

import numpy as np
import pydantic
from pydantic import PositiveFloat
from pylops import MatrixMult
from scipy import sparse, special

from invframe import Axis, Context, InputError, LinearMap, OperatorPart, Reference, Space, register, warn
from invframe_zero_offset.spreading import Velocity

# Delays are made with a Kaiser-windowed sinc of this half-width in samples, and this shape.
_HALF_WIDTH, _SHAPE = 12, 6.0
_DEEPEST = 100.0  # m: more than this is suspect in a header


@register("ghosts")
class Ghosts(OperatorPart):
    """g(t) = x(t + s + r) + R x(t + s - r) + R x(t - s + r) + R^2 x(t - s - r): a pulse with both its ghosts.

    R is `surface`, and s and r are the vertical times from it to the source and the receiver. g begins before
    x does, since reflections are timed from the surface. It lies on a `lag` axis with the step of the data.

    x is [time] and g is [lag] (Arntsen and Ursin, 1993, equation 2).
    """

    linear_in = (("x",),)

    like: Reference
    """The data, which give the step and, unless they are set here, the depths."""
    source_depth: PositiveFloat | None = None
    """The depth of the source under the surface; by default the header `source_z` [m]."""
    receiver_depth: PositiveFloat | None = None
    """The depth of the receiver under the surface; by default the header `receiver_z` [m]."""
    water_velocity: Velocity = 1500.0
    """The velocity above the source and the receiver [m/s]."""
    surface: float = pydantic.Field(-1.0, ge=-1, le=1)
    """The reflection coefficient of the surface."""

    def build(self, context: Context) -> LinearMap:
        pulse, data = context.space(self.inputs["x"]), context.space(self.like)
        if pulse.names not in (("time",), ("lag",)):
            raise InputError(f"'{self.inputs['x']}' must be one pulse along time; it has {pulse}")
        source, receiver = (self._depth(end, data) / self.water_velocity for end in ("source", "receiver"))
        given = float(pulse.axes[0].values[0]), pulse.axes[0].step, pulse.size
        lag, matrix = _ghosting(given, data.axis("time").step, source, receiver, self.surface)
        return LinearMap(MatrixMult(matrix), Space((lag,), pulse.unit))

    def _depth(self, end: str, data: Space) -> float:
        if given := getattr(self, f"{end}_depth"):
            return float(given)
        depths = data.headers[f"{end}_z"].values if f"{end}_z" in data.headers else np.zeros(1)
        if depths.min() <= 0 or np.ptp(depths) > 0.01:
            raise InputError(f"the headers of '{self.like}' give no single {end} depth; set `{end}_depth`, in metres")
        if depths.max() > _DEEPEST:
            warn(f"the headers put a {end} deeper than {_DEEPEST:g} m; if that is wrong, set `{end}_depth`")
        return float(depths.mean())


@functools.lru_cache(maxsize=8)
def _ghosting(
    given: tuple[float, float, int], step: float, source: float, receiver: float, surface: float
) -> tuple[Axis, sparse.csr_array]:
    """Return lags `step` apart, and the matrix that puts the four copies of a pulse there; most traces share both."""
    time, heights = Axis.regular("time", *given), surface ** np.array([0, 1, 1, 2])
    delays = np.array([-source - receiver, receiver - source, source - receiver, source + receiver])
    coarse = max(step, time.step)  # a finer pulse is filtered against aliasing
    reach = math.ceil(_HALF_WIDTH * coarse / step)
    arrivals = (delays[:, None] + time.values)[..., None]
    rows = np.rint(arrivals / step).astype(int) + np.arange(-reach, reach + 1)
    distances = (rows * step - arrivals) / coarse
    window = special.i0(_SHAPE * np.sqrt(np.maximum(1 - (distances / _HALF_WIDTH) ** 2, 0))) / special.i0(_SHAPE)
    window[np.abs(distances) >= _HALF_WIDTH] = 0
    entries = heights[:, None, None] * np.sinc(distances) * window * time.step / coarse
    columns = np.broadcast_to(np.arange(time.size)[:, None], rows.shape)
    matrix = sparse.csr_array((entries.ravel(), ((rows - rows.min()).ravel(), columns.ravel())))
    return Axis.regular("lag", rows.min() * step, step, matrix.shape[0], "s"), matrix
