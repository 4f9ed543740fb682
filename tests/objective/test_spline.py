import numpy as np
import pytest

from invframe import Field, InputError
from invframe.core.checks import dot_test
from invframe.unknowns.legendre import Legendre
from invframe.unknowns.spline import Spline
from tests.support import grid_space, random_field

START = random_field(grid_space(x=9, y=3, z=21), mean=2000, spread=100)
X, Z = START.space.coordinate("x"), START.space.coordinate("z")
FREE = np.full(START.space.shape, -np.inf), np.full(START.space.shape, np.inf)
CUBICS = {"z": {"count": 6, "first": 40, "last": 160}, "x": {"count": 4}}


@pytest.mark.parametrize("relative", [False, True])
def test_splines_hold_any_cubic_and_are_constant_beyond_their_ends(relative):
    variables = Spline(axes=CUBICS, relative=relative).build(START, *FREE)
    values, jacobian = variables.expand(variables.start.values)
    assert variables.start.space.shape == (4, 3, 6)
    assert np.array_equal(values, START.values)
    assert dot_test(jacobian) < 1e-12
    change = (X / 80) ** 2 * (np.clip(Z, 40, 160) / 160) ** 3 * (START.values if relative else np.ones(values.shape))
    coefficients = np.linalg.lstsq(jacobian.todense(), change.ravel())[0].reshape(4, 3, 6)
    assert np.allclose(variables.expand(coefficients)[0], START.values + change)


@pytest.mark.parametrize("count", [1, 2, 3, 7])
def test_equal_coefficients_scale_a_relative_spline(count):
    variables = Spline(axes={"z": {"count": count}}, relative=True).build(START, *FREE)
    assert np.allclose(variables.expand(variables.start.values + 0.1)[0], 1.1 * START.values)


@pytest.mark.parametrize("relative", [False, True])
def test_bounded_coefficients_keep_bounds_and_frozen_values(relative):
    lower, upper = (np.where(Z <= 40, START.values, limit) for limit in (1500.0, 2500.0))
    variables = Spline(axes=CUBICS, relative=relative).build(START, lower, upper)
    least, greatest = variables.bounds(lower, upper)
    assert np.array_equal((least < greatest).all((0, 1)), [False] + [True] * 5)
    for share in (0, 1, np.random.default_rng(0).integers(2, size=least.shape)):
        values = variables.expand(least + share * (greatest - least))[0]
        assert np.all((values >= lower - 1e-9) & (values <= upper + 1e-9))


@pytest.mark.parametrize(
    ("knots", "message"),
    [({"count": 30}, "use fewer"), ({"count": 8, "last": 9000}, "use fewer"), ({"count": 4, "first": 900}, "rise")],
)
def test_splines_that_miss_the_axis_are_refused(knots, message):
    with pytest.raises(InputError, match=message):
        Spline(axes={"z": knots}).build(START, *FREE)


def test_a_legendre_series_starts_from_the_best_polynomial(caplog):
    variables = Legendre(axis="z", terms=4).build(START, *FREE)
    values, jacobian = variables.expand(variables.start.values)
    assert np.allclose(values[2, 1], np.polyval(np.polyfit(Z.ravel(), START.values[2, 1], 3), Z.ravel()))
    assert dot_test(jacobian) < 1e-12
    assert "the rest is dropped" in caplog.text


def test_many_legendre_terms_stay_well_conditioned_on_tiny_coordinates(caplog):
    start = Field(np.ones(48), grid_space(5e-6, slowness=48))
    variables = Legendre(axis="slowness", terms=31).build(start, *(np.full(48, s * np.inf) for s in (-1, 1)))
    assert np.allclose(variables.start.values, np.arange(31) == 0)
    assert np.linalg.cond(variables.expand(variables.start.values)[1].todense()) < 1.001
    assert not caplog.text


def test_a_legendre_series_refuses_bounds_and_too_many_terms():
    with pytest.raises(InputError, match="cannot be bounded"):
        Legendre(axis="z", terms=2).build(START, 0 * START.values, FREE[1])
    with pytest.raises(InputError, match="only 3 distinct"):
        Legendre(axis="y", terms=4).build(START, *FREE)
