"""The interior-point method, its gauge, cooling and multistart, on problems with known answers."""

import numpy as np
import pytest
from scipy.optimize import brentq, lsq_linear

from invframe import Axis, Field, InputError, Space
from invframe.execution.driver import RunState
from invframe.runs.checkpoint import load_run_state, save_run_state
from tests.solvers.test_descent import DATA, LINEAR, MATRIX, stage
from tests.support import grid_space
from tests.toys import driver_of, solve

OBSERVED = DATA["observed"].values
INTERIOR = {"use": "interior_point", "iterations": 100}
ROWS, COLUMNS = np.array([0.6, -0.8]), np.array([1.0, -2.0, 0.5])
PRODUCT = {
    "observed": Field(np.outer(ROWS, COLUMNS), grid_space(unit="1", x=2, z=3)),
    "guess": Field(np.array([2.0, -0.5]), grid_space(unit="1", x=2)),
    "depths": Field(np.zeros(3), grid_space(unit="1", z=3)),
}
BILINEAR = {
    "unknowns": {"s": {"start": "guess"}, "r": {"start": "depths"}},
    "operators": {
        "spread": {"use": "repeat", "inputs": {"x": "r"}, "axis": "x", "like": "observed"},
        "modelled": {"use": "multiply", "inputs": {"x": "spread", "y": "s"}},
    },
    "misfits": LINEAR["misfits"],
}
GAUGE = {"of": "s", "inverse": ["r"], "norm": 1}


def penalty(of, weight, **norm):
    return {"penalty": {"of": of, "weight": float(weight), "scaling": "absolute", "norm": norm or "l2"}}


@pytest.mark.parametrize("hessian", ["gauss_newton", "full"])
@pytest.mark.parametrize(("lower", "upper"), [(-0.5, 0.7), (0, None), (None, None)])
def test_bounded_least_squares_is_solved_from_within(hessian, lower, upper):
    bounds = {} if lower is None else {"range": {"use": "bounds", "of": "m", "lower": lower, "upper": upper}}
    limits = -np.inf if lower is None else lower, upper or np.inf
    driver = driver_of(DATA, **LINEAR, constraints=bounds, stages=stage(**INTERIOR, hessian=hessian))
    points = np.array([position.state.x for position in driver.steps(RunState()) if position.state])
    expected = lsq_linear(MATRIX, OBSERVED, limits, tol=1e-14)
    assert expected.active_mask.any() == bool(bounds)
    np.testing.assert_allclose(points[-1], expected.x, atol=1e-5)
    assert limits[0] < points.min() <= points.max() < limits[1]
    assert len(points) < 40


def test_l1_shrinks_each_value_within_its_bounds_and_frozen_ones_stay():
    constraints = {
        "range": {"use": "bounds", "of": "m", "lower": -2, "upper": 2},
        "held": {"use": "frozen", "of": "m", "region": {"x": [None, 0]}},
    }
    last = solve(
        DATA,
        unknowns=LINEAR["unknowns"],
        misfits={"fit": {"predicted": "m", "observed": "observed"}},
        regularizers=penalty("m", 2 / (OBSERVED @ OBSERVED), use="l1", threshold=1e-5),
        constraints=constraints,
        stages=stage(**INTERIOR),
    )
    expected = np.clip(np.sign(OBSERVED) * np.maximum(np.abs(OBSERVED) - 1, 0), -2, 2) * (np.arange(8) > 0)
    assert {0, 2} < set(np.abs(expected[1:]))
    np.testing.assert_allclose(last.values["m", None].values, expected, atol=2e-3)


@pytest.mark.parametrize("hessian", ["gauss_newton", "full"])
@pytest.mark.parametrize(
    ("polarity", "sign"),
    [
        ({"sign": "positive"}, -1),
        ({"sign": "negative"}, 1),
        ({"sign": "start"}, 1),
        ({"sign": "negative", "of": "r", "region": {"z": [20, 20]}}, -1),
    ],
)
def test_a_gauge_gives_a_product_its_norm_and_polarity(hessian, polarity, sign):
    solver = stage(**INTERIOR, hessian=hessian, gauge=GAUGE | {"polarity": polarity})
    last = solve(PRODUCT, **BILINEAR, regularizers=penalty("r", 0.5 / (COLUMNS @ COLUMNS)), stages=solver)
    np.testing.assert_allclose(last.values["s", None].values, sign * ROWS, atol=1e-3)
    np.testing.assert_allclose(last.values["r", None].values, sign * COLUMNS / 1.25, atol=1e-3)


def test_the_cross_term_speeds_up_a_product_that_leaves_a_large_residual():
    second = np.outer([0.8, 0.6], [2.0, 1.0, 0.0])
    data = PRODUCT | {"observed": Field(PRODUCT["observed"].values + 0.9 * second, PRODUCT["observed"].space)}
    steps = {}
    for hessian in ("gauss_newton", "full"):
        last = solve(data, **BILINEAR, stages=stage(**INTERIOR, hessian=hessian, gauge=GAUGE, tolerance=1e-11))
        assert abs(last.values["s", None].values @ ROWS) == pytest.approx(1, abs=1e-6)
        steps[hessian] = len(last.history)
    assert steps["full"] < steps["gauss_newton"] / 2


@pytest.mark.parametrize(
    ("solver", "sections", "message"),
    [
        ({}, {"unknowns": {"s": {"start": 0.0, "like": "guess"}, "r": {"start": "depths"}}}, "all start at zero"),
        ({"gauge": {"of": "r", "inverse": ["s"]}}, {}, "'r' starts at zero"),
        ({"gauge": GAUGE | {"inverse": ["spread"]}}, {}, "no unknown"),
        (
            {"gauge": GAUGE | {"polarity": {"sign": "positive"}}},
            {"constraints": {"range": {"use": "bounds", "of": "r", "lower": 0}}},
            "fix its sign already",
        ),
    ],
)
def test_what_cannot_work_is_refused_with_the_reason(solver, sections, message):
    with pytest.raises(InputError, match=message):
        solve(PRODUCT, **BILINEAR | sections, stages=stage(**INTERIOR | solver))


def cooled(**settings):
    cooling = stage(use="cooling", inner=INTERIOR | {"inner_tolerance": 1e-10}, **settings)
    return solve(DATA, **LINEAR, regularizers=penalty("m", 2.0), stages=cooling)


@pytest.mark.parametrize("target", [{"relative_noise": 0.2}, {"noise": 0.2 * float(np.sqrt(np.mean(OBSERVED**2)))}])
def test_cooling_stops_at_the_first_weight_that_fits(target):
    def model(weight):
        return np.linalg.solve(MATRIX.T @ MATRIX + weight * (OBSERVED @ OBSERVED) / 2 * np.eye(8), MATRIX.T @ OBSERVED)

    exact = brentq(
        lambda weight: np.linalg.norm(MATRIX @ model(weight) - OBSERVED) - 0.2 * np.linalg.norm(OBSERVED), 0, 2
    )
    last = cooled(**target, settle=1)
    weight = 2 * last.history[-1]["cooled"]
    assert exact / 2 < weight <= exact
    np.testing.assert_allclose(last.values["m", None].values, model(weight), atol=1e-7)


def test_cooling_says_when_the_target_is_out_of_reach():
    held = {"held": {"use": "frozen", "of": "m", "region": {"x": [None, 30]}}}
    cooling = stage(use="cooling", inner=INTERIOR, relative_noise=1e-3)
    last = solve(DATA, **LINEAR, regularizers=penalty("m", 2.0), constraints=held, stages=cooling)
    assert last.finished[0]["stop"] == "lower weights no longer lower the misfit, above the noise level"
    assert (
        cooled(relative_noise=1e-3, iterations=3).finished[0]["stop"]
        == "it reached the limit of 3 rounds, above the noise level"
    )
    with pytest.raises(InputError, match="no regularizer of this stage"):
        cooled(terms=["fit"])


def two_wells(starts, **settings):
    """m^2 = 1 has two roots, of which the penalty favours -1."""
    one = grid_space(unit="1", x=1)
    choices = Field(np.array(starts, float)[:, None], Space((Axis("start", np.arange(len(starts))), *one.axes)))
    return driver_of(
        {"observed": Field(np.ones(1), one), "choices": choices},
        unknowns={"m": {"start": "observed"}},
        operators={"modelled": {"use": "multiply", "inputs": {"x": "m", "y": "m"}}},
        misfits=LINEAR["misfits"],
        regularizers={"penalty": penalty("m", 0.1)["penalty"] | {"reference": -1.0}},
        stages=stage(use="multistart", starts={"m": "choices"}, **settings),
    )


@pytest.mark.parametrize(
    ("settings", "root", "number"), [({}, -1, 2), ({"iterations": 8}, -1, 2), ({"iterations": 1}, 0.973, 1)]
)
def test_multistart_keeps_the_best_of_those_it_has_not_screened_out(settings, root, number):
    *_, last = two_wells([1, -9], inner=INTERIOR, **settings).steps(RunState())
    assert last.values["m", None].values[0] == pytest.approx(root, abs=2e-3)
    assert last.history[-1]["start"] == number


def test_nested_strategies_resume_exactly_and_hand_the_target_down(tmp_path):
    settings = {"inner": {"use": "cooling", "inner": INTERIOR | {"iterations": 2}}, "relative_noise": 0.01}
    positions = list(two_wells([2, -9], **settings).steps(RunState()))
    assert positions[-1].finished[0]["stop"] == "start 2 was best: the misfit reached the noise level"
    for position in positions[1:-1:2]:
        save_run_state(tmp_path / "checkpoint.npz", position)
        *_, resumed = two_wells([2, -9], **settings).steps(load_run_state(tmp_path / "checkpoint.npz"))
        assert resumed.values["m", None].values == positions[-1].values["m", None].values
