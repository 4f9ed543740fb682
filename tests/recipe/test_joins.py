"""Units where nodes join, and null in any block."""

import numpy as np
import pytest

from invframe import Field, InputError
from invframe.config.resolving import resolve
from invframe.core.dimensions import dimension
from invframe.recipe.plan import Plan
from tests.support import grid_space
from tests.toys import driver_of

UNITS = {"speed": "m/s", "density": "kg/m3", "impedance": "kg/m2/s", "slowness": "s/m", "counts": "counts", "bare": "1"}
DATA = {name: Field(np.full(4, 2.0), grid_space(unit=unit, z=4)) for name, unit in UNITS.items()}
OPERATORS = {
    "smoothed": {"use": "smooth", "inputs": {"x": "m"}, "lengths": {"z": 10}},
    "inverse": {"use": "power", "inputs": {"x": "m"}, "exponent": -1},
    "product": {"use": "multiply", "inputs": {"x": "m", "y": "density"}},
    "smoothed_product": {"use": "smooth", "inputs": {"x": "product"}, "lengths": {"z": 10}},
    "stated": {"use": "multiply", "inputs": {"x": "m", "y": "density"}, "unit": "kg/m2/s"},
    "difference": {"use": "add", "inputs": {"x": "m", "y": "density"}, "y_factor": -1},
    "trend": {"use": "add", "inputs": {"x": "m", "y": "density"}, "y_factor": 0.3},
}


def join(predicted, observed, **more):
    sections = {"unknowns": {"m": {"start": "speed"}}, "operators": OPERATORS}
    return driver_of(
        DATA, **sections, misfits={"fit": {"predicted": predicted, "observed": observed}}, **more
    ).validate()


@pytest.mark.parametrize(
    "pair",
    [
        "m speed",
        "m counts",
        "m bare",
        "inverse slowness",
        "smoothed_product impedance",
        "stated impedance",
        "trend speed",
    ],
)
def test_like_and_arbitrary_units_join(pair):
    assert join(*pair.split()) == [20]


@pytest.mark.parametrize("pair", ["m density", "smoothed density", "inverse speed", "stated speed", "difference speed"])
def test_unlike_units_are_refused(pair):
    with pytest.raises(InputError, match="units do not join"):
        join(*pair.split())


@pytest.mark.parametrize(
    "more",
    [
        {"regularizers": {"near": {"of": "m", "reference": "density", "weight": 1}}},
        {"constraints": {"near": {"use": "bounds", "of": "m", "lower": "density"}}},
    ],
)
def test_a_reference_or_a_bound_of_another_kind_is_refused(more):
    with pytest.raises(InputError, match=r"near: units do not join: 'density' is in kg/m3, but 'm' is in m/s"):
        join("m", "speed", **more)


def test_dimensions():
    assert dimension("(m/s)^-1") == dimension("s/m") == dimension("ms/ft") == (-1, 0, 1)
    assert dimension("kg/m/s2") == dimension("Pa")
    assert {dimension(unit) for unit in ("", "1", "mV", "m/m", "counts/s")} == {None}


@pytest.mark.parametrize("each", [None, {"seed": None}])
def test_null_removes_an_entry_of_any_block(each):
    solver = {"use": "alternate", "groups": {"a": {"unknowns": ["m"]}, "b": None}}
    recipe = {
        "data": {"one": {"use": "constant", "axes": {"x": {"last": 1, "step": 1}, "z": None}}},
        "unknowns": {"m": {"start": "one", "preconditioners": None}},
        "misfits": {"fit": {"predicted": "m", "observed": "one", "through": None, "norm": None}},
        "stages": {"only": {"solver": solver, "each": each, "set": None}},
    }
    (solve,) = Plan.of(resolve(recipe)).solves
    assert list(solve.solver.groups) == ["a"]
    assert list(solve.recipe.data["one"].axes) == ["x"]
