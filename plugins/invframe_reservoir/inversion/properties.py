"""The operator `elastic_property`."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from invframe import Array, Arrays, Context, InputError, Jacobian, Operator, OperatorPart, Space, register
from invframe_reservoir.survey import PROPERTY, beneath, by_place

Quantity = Literal["impedance", "vp_vs", "vp", "vs", "density", "shear_impedance"]

UNITS = {"impedance": "kg/m2/s", "vp_vs": "1", "vp": "m/s", "vs": "m/s", "density": "kg/m3"}
UNITS |= {"shear_impedance": "kg/m2/s"}
_EXPONENTS = {"impedance": (1, 0, 1), "vp_vs": (1, -1, 0), "vp": (1, 0, 0), "vs": (0, 1, 0), "density": (0, 0, 1)}
_EXPONENTS |= {"shear_impedance": (0, 1, 1)}


def exponents(quantity: str, properties: int) -> Array:
    """Return the weights on the properties of a model that sum to the logarithm of a quantity."""
    if properties == 1 and quantity != "impedance":
        raise InputError(f"a stack gives only the impedance, not {quantity}; give data with angles")
    return np.ones(1) if properties == 1 else np.array(_EXPONENTS[quantity], float)


@register("elastic_property")
class ElasticProperty(OperatorPart):
    """A quantity in SI units on [place..., time], from a model x of ln impedance or of ln vp, ln vs and ln density."""

    quantity: Quantity = "impedance"
    """The quantity."""

    def build(self, context: Context) -> Operator:
        model = context.space(self.inputs["x"])
        weights = exponents(self.quantity, PROPERTY.size if PROPERTY.name in model.names else 1)
        return _Exponential(weights, model, beneath(model, model.axis("time"), unit=UNITS[self.quantity]))


class _Exponential(Operator):
    def __init__(self, weights: Array, model: Space, output: Space) -> None:
        self.weights, self.model, self.output = weights, model, output

    def _sum(self, values: Array) -> Array:
        return (self.weights @ by_place(values, self.model)).reshape(self.output.shape)

    def linearize(self, inputs: Arrays, wrt: Sequence[str]) -> tuple[Array, Jacobian]:
        value = np.exp(self._sum(inputs["x"]))

        def pull(weights: Array) -> Arrays:
            return {"x": (self.weights[:, None] * by_place(value * weights, self.output)).reshape(self.model.shape)}

        return value, Jacobian(inputs, wrt, value, lambda changes: value * self._sum(changes["x"]), pull)
