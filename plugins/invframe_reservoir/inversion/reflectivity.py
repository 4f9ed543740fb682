"""The operator `reflectivity`."""

from collections.abc import Collection, Sequence
from typing import Literal

import numpy as np

from invframe import (
    Array,
    Arrays,
    Axis,
    Context,
    InputError,
    Jacobian,
    LinearMap,
    Operator,
    OperatorPart,
    Reference,
    Space,
    register,
)
from invframe_reservoir import series
from invframe_reservoir.inversion.coefficients import (
    contrasts,
    exact_coefficients,
    exact_slopes,
    linear_coefficients,
    spread_contrasts,
)
from invframe_reservoir.survey import beneath, by_place, degrees, model_space

_WIDEST = 70.0  # degrees
_TREND = 8.0  # Hz


@register("reflectivity")
class Reflectivity(OperatorPart):
    """The P-P reflection coefficients of the interfaces halfway between the samples of a model in two-way time.

    For a stack x is ln impedance [place..., time], and r = dx / 2. For data with angles x holds ln vp, ln vs and
    ln density [place..., property, time], and r has the axes [place..., angle, time]. By Aki and Richards,

        r = (1 + tan^2) d(ln vp) / 2 - 4 k sin^2 d(ln vs) + (1 - 4 k sin^2) d(ln density) / 2,   k = (vs/vp)^2.

    Reference: Aki and Richards (2002), Quantitative Seismology, 2nd edition, section 5.2.
    """

    like: Reference
    """The seismic data, which give the angles of incidence."""
    method: Literal["aki_richards", "zoeppritz"] = "aki_richards"
    """For data with angles: the linear approximation, or the exact coefficients of plane waves."""
    background: Reference | None = None
    """The model that gives k. Zoeppritz's coefficients take only its frequencies below 8 Hz, which the data cannot
    tell; without it they take those from x too, and an inversion drifts toward a low vp/vs."""

    def is_linear(self, ports: Collection[str]) -> bool:
        return self.method == "aki_richards"

    def build(self, context: Context) -> Operator:
        seismic, model = context.space(self.like), context.space(self.inputs["x"])
        model_space(seismic).require(model, f"'{self.inputs['x']}'")
        time, angles, stack = model.axis("time"), degrees(seismic), "angle" not in seismic.names
        if angles.min() < 0 or angles.max() > _WIDEST:
            span = f"{angles.min():g} to {angles.max():g}"
            raise InputError(f"the angles of '{self.like}' run from {span} degrees; keep those from 0 to {_WIDEST:g}")
        between = Axis("time", time.values[:-1] + time.step / 2, time.unit)
        output = beneath(seismic, *([] if stack else [seismic.axis("angle")]), between)
        background = None
        if self.background:
            model.require(context.space(self.background), f"'{self.background}'")
            background = by_place(context.field(self.background).values, model)
        if self.method == "zoeppritz":
            if stack:
                raise InputError(f"'{self.like}' has no angles, which Zoeppritz's coefficients need; remove `method`")
            return _Zoeppritz(angles, model, output, background)
        if background is None and not stack:
            raise InputError("Aki and Richards's coefficients need vs/vp; give `background`")
        linear = linear_coefficients(angles, np.zeros((1, 1, time.size)) if background is None else background)

        def forward(values: Array) -> Array:
            return linear.forward(np.diff(by_place(values, model))).reshape(output.shape)

        def adjoint(weights: Array) -> Array:
            return -np.diff(linear.adjoint(by_place(weights, output)), prepend=0, append=0).reshape(model.shape)

        return LinearMap.between(model, output, forward, adjoint)


class _Zoeppritz(Operator):
    def __init__(self, angles: Array, model: Space, output: Space, background: Array | None) -> None:
        self.angles, self.model, self.output = angles, model, output
        self.width = 0.0 if background is None else series.gaussian_width(_TREND, model.axis("time").step)
        self.trend = (
            0.0 if background is None else contrasts(background)[-1] - self._detrended(contrasts(background))[-1]
        )
        self.memory = 8 * 28 * output.size  # four slopes, and a dozen complex terms while each is made

    def _detrended(self, jumps: list[Array]) -> list[Array]:
        """Take the low frequencies out of ln(vs/vp), which is its own adjoint."""
        from scipy.ndimage import gaussian_filter1d

        return [*jumps[:-1], jumps[-1] - gaussian_filter1d(jumps[-1], self.width)] if self.width else jumps

    def _contrasts(self, values: Array, trend: Array | float) -> list[Array]:
        *jumps, level = self._detrended(contrasts(by_place(np.asarray(values, float), self.model)))
        return [*jumps, level + trend]

    def apply(self, inputs: Arrays) -> Array:
        return exact_coefficients(self.angles, self._contrasts(inputs["x"], self.trend)).reshape(self.output.shape)

    def linearize(self, inputs: Arrays, wrt: Sequence[str]) -> tuple[Array, Jacobian]:
        value, slopes = self.apply(inputs), exact_slopes(self.angles, self._contrasts(inputs["x"], self.trend))

        def push(changes: Arrays) -> Array:
            terms = (slope * change for slope, change in zip(slopes, self._contrasts(changes["x"], 0.0), strict=True))
            return np.reshape(sum(terms), value.shape)

        def pull(weights: Array) -> Arrays:
            sums = [np.einsum("pat,pat->pt", slope, by_place(weights, self.output))[:, None] for slope in slopes]
            return {"x": spread_contrasts(self._detrended(sums)).reshape(self.model.shape)}

        return value, Jacobian(inputs, wrt, value, push, pull)
