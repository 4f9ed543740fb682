"""The reflectivity of one elastic quantity, from those of vp, vs and density."""

from typing import Literal

import numpy as np

from invframe import Context, LinearMap, OperatorPart, Space, register
from invframe_taup.model import PARAMETERS

# The powers of vp, vs and density in each quantity.
_POWERS = {
    "vp": (1, 0, 0),
    "vs": (0, 1, 0),
    "density": (0, 0, 1),
    "impedance": (1, 0, 1),
    "vp_vs": (1, -1, 0),
    "shear_modulus": (0, 2, 1),
    "p_modulus": (2, 0, 1),
}


@register("elastic_reflectivity")
class ElasticReflectivity(OperatorPart):
    """The relative perturbation of an elastic quantity, from those of vp, vs and density along the axis `parameter`.

    It is a weighted sum of dvp/vp, dvs/vs and drho/rho, such as dZ/Z = dvp/vp + drho/rho, and turns [..., parameter, z]
    into [..., z] (Minkoff and Symes, 1997).
    """

    linear_in = (("x",),)

    quantity: Literal["vp", "vs", "density", "impedance", "vp_vs", "shear_modulus", "p_modulus"]
    """The quantity. vp_vs is the ratio of the velocities, and p_modulus is lambda + 2 mu."""

    def build(self, context: Context) -> LinearMap:
        space = context.space(self.inputs["x"])
        position, powers = space.index(PARAMETERS.name), np.array(_POWERS[self.quantity], float)
        space.with_axis(PARAMETERS.name, PARAMETERS).require(space, f"'{self.inputs['x']}'")
        return LinearMap.between(
            space,
            Space(space.axes[:position] + space.axes[position + 1 :], space.unit),
            lambda values: np.moveaxis(values, position, -1) @ powers,
            lambda weights: np.moveaxis(weights[..., None] * powers, -1, position),
        )
