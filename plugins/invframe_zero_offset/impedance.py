"""From reflection coefficients to impedance."""

from collections.abc import Sequence

import numpy as np
from pydantic import PositiveFloat

from invframe import Array, Arrays, Context, InfeasibleError, Jacobian, Operator, OperatorPart, Space, register, warn
from invframe_zero_offset.spreading import time_of

_STRONGEST = 0.6  # only bare rock under water reflects more


@register("layer_impedance")
class LayerImpedance(OperatorPart):
    """The impedance beneath each interface, Z_k = top prod_{j<=k} (1 + r_j) / (1 - r_j), from the coefficients r.

    It lacks whatever frequencies the coefficients lack, so from seismic data alone it has no trend.

    r and Z are [time], with r_k = (Z_k - Z_(k-1)) / (Z_k + Z_(k-1)) as in Arntsen and Ursin (1993).
    """

    ports = ("reflectivity",)

    top: PositiveFloat = 1.5375e6
    """The impedance above the first sample; by default that of sea water [kg/m2/s]."""

    def build(self, context: Context) -> Operator:
        space = context.space(self.inputs["reflectivity"])
        time_of(space, self.inputs["reflectivity"])
        return _Recursion(space.with_unit("kg/m2/s"), self.top)


class _Recursion(Operator):
    def __init__(self, output: Space, top: float) -> None:
        self.output, self.top = output, top

    def linearize(self, inputs: Arrays, wrt: Sequence[str]) -> tuple[Array, Jacobian]:
        coefficients = np.asarray(inputs["reflectivity"], float)
        if not np.abs(coefficients).max() < 1:
            raise InfeasibleError("a reflection coefficient lies outside -1 to 1; check the scale of pulse and data")
        if np.abs(coefficients).max() > _STRONGEST:
            warn(f"reflection coefficients exceed {_STRONGEST}; are the pulse and the data in the same unit?")
        value, slopes = self.top * np.exp(2 * np.arctanh(coefficients).cumsum(-1)), 2 / (1 - coefficients**2)

        def push(changes: Arrays) -> Array:
            return value * np.cumsum(slopes * changes["reflectivity"], -1)

        def pull(weights: Array) -> Arrays:
            return {"reflectivity": slopes * np.cumsum((value * weights)[..., ::-1], -1)[..., ::-1]}

        return value, Jacobian(inputs, wrt, value, push, pull)
