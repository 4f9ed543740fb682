"""The gradient methods and the augmented Lagrangian, against direct solutions."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear, minimize

from invframe import Field, InputError
from invframe.core.context import FixedContext
from invframe.unknowns.projections import NotBelow, TotalVariationBall
from tests.support import grid_space, random_field
from tests.toys import solve

SPACE = grid_space(x=8, unit="1")
MATRIX = np.random.default_rng(3).standard_normal((8, 8)) + 3 * np.eye(8)
DATA = {"observed": random_field(SPACE, 4, spread=3), "matrix": Field(MATRIX, grid_space(row=8, column=8))}
LINEAR = {
    "unknowns": {"m": {"start": 0.0, "like": "observed"}},
    "operators": {"modelled": {"use": "pylops.MatrixMult", "inputs": {"x": "m"}, "arrays": {"A": "matrix"}}},
    "misfits": {"fit": {"predicted": "modelled", "observed": "observed"}},
}
each_method = pytest.mark.parametrize("use", ["lbfgs", "nlcg"])


def stage(**solver):
    return {"only": {"solver": solver}}


@each_method
@pytest.mark.parametrize("preconditioners", [{}, {"smooth": {"use": "smoothing", "lengths": {"x": 4}}}])
def test_bounded_least_squares(use, preconditioners):
    recipe = LINEAR | {"unknowns": {"m": LINEAR["unknowns"]["m"] | {"preconditioners": preconditioners}}}
    bounds = {"range": {"use": "bounds", "of": "m", "lower": -0.5, "upper": 0.7}}
    last = solve(DATA, **recipe, constraints=bounds, stages=stage(use=use, iterations=300, tolerance=1e-14))
    expected = lsq_linear(MATRIX, DATA["observed"].values, (-0.5, 0.7), tol=1e-14)
    assert expected.active_mask.any()
    np.testing.assert_allclose(last.values["m", None].values, expected.x, atol=1e-5)
    assert np.all(np.diff([step["objective"] for step in last.history]) <= 0)


@each_method
@pytest.mark.parametrize(
    "section",
    [
        {"constraints": {"held": {"use": "frozen", "of": "m", "region": {"x": [None, 20]}}}},
        {
            "unknowns": {
                "m": LINEAR["unknowns"]["m"] | {"preconditioners": {"m": {"use": "mask", "region": {"x": [30, None]}}}}
            }
        },
    ],
)
def test_frozen_and_masked_values_stay(use, section):
    values = solve(DATA, **LINEAR | section, stages=stage(use=use, iterations=60)).values["m", None].values
    assert not values[:3].any()
    np.testing.assert_allclose(values[3:], np.linalg.lstsq(MATRIX[:, 3:], DATA["observed"].values)[0], atol=1e-3)


@each_method
def test_trials_where_the_physics_fails_are_rejected(use):
    last = solve(
        {"observed": Field(np.full(8, -1.0), SPACE)},
        unknowns={"m": {"start": 0.01, "like": "observed"}},
        operators={"root": {"use": "power", "inputs": {"x": "m"}, "exponent": 0.5}},
        misfits={"fit": {"predicted": "root", "observed": "observed"}},
        stages=stage(use=use, iterations=200, tolerance=0),
    )
    assert 0 < last.values["m", None].values.max() < 1e-4
    assert "line search" in last.finished[0]["stop"]
    assert "needs positive values" in last.finished[0]["stop"]


def test_it_stops_at_the_noise_level():
    last = solve(DATA, **LINEAR, stages=stage(iterations=99, relative_noise=0.1))
    assert last.history[-1]["relative_residual"] <= 0.1 < last.history[-2]["relative_residual"]


def test_reciprocal_variables_reach_the_same_answer():
    truth = random_field(SPACE, 1, mean=40, spread=5)
    last = solve(
        {"observed": truth},
        unknowns={"q": {"start": 30, "like": "observed", "parameterization": {"use": "reciprocal"}}},
        misfits={"fit": {"predicted": "q", "observed": "observed"}},
        constraints={"range": {"use": "bounds", "of": "q", "lower": 10, "upper": 42}},
        stages=stage(iterations=100),
    )
    np.testing.assert_allclose(last.values["q", None].values, np.minimum(truth.values, 42), rtol=1e-4)


EQUALITY = LINEAR | {
    "operators": LINEAR["operators"] | {"ends": {"use": "crop", "inputs": {"x": "m"}, "region": {"x": [50, None]}}},
    "constraints": {"well": {"use": "equality", "of": "ends", "target": 2.0}},
}


@pytest.mark.parametrize("rounds", ["within a stage", "over stages"])
def test_augmented_lagrangian_matches_the_kkt_solution(rounds):
    solver = {"use": "augmented_lagrangian", "penalty": 1, "inner": {"iterations": 60, "tolerance": 1e-15}}
    stages = (
        stage(**solver, iterations=25)
        if rounds == "within a stage"
        else {"a": {"solver": solver, "each": {"seed": [0] * 25}}}
    )
    last = solve(DATA, **EQUALITY, stages=stages)
    picker = np.eye(8)[5:]
    system = np.block([[MATRIX.T @ MATRIX, picker.T], [picker, np.zeros((3, 3))]])
    expected = np.linalg.solve(system, np.append(MATRIX.T @ DATA["observed"].values, [2, 2, 2]))[:8]
    np.testing.assert_allclose(last.values["m", None].values, expected, atol=1e-5)
    assert last.history[-1]["violation_well"] < 1e-6
    assert last.history[-1]["penalty_well"] > last.history[0]["penalty_well"]


@pytest.mark.parametrize(
    ("recipe", "message"),
    [
        (EQUALITY, "cannot honour the equality constraints.well"),
        (
            LINEAR | {"regularizers": {"few": {"of": "m", "weight": 1, "norm": {"use": "l1", "threshold": 0}}}},
            "exact l1",
        ),
    ],
)
def test_a_solver_refuses_what_it_cannot_honour(recipe, message):
    with pytest.raises(InputError, match=message):
        solve(DATA, **recipe)


def test_total_variation_ball_matches_a_general_optimiser():
    given = random_field(SPACE, 7)
    projector = TotalVariationBall(of="m", radius=0.3, relative_to="m", iterations=3000).projector(
        FixedContext({"m": given})
    )
    radius, difference = 0.3 * np.abs(np.diff(given.values)).sum(), np.diff(np.eye(8), axis=0)
    limits = [
        {"type": "ineq", "fun": lambda v: np.append(v[8:] - difference @ v[:8], v[8:] + difference @ v[:8])},
        {"type": "ineq", "fun": lambda v: radius - v[8:].sum()},
    ]
    expected = minimize(lambda v: np.sum((v[:8] - given.values) ** 2), np.zeros(15), constraints=limits, tol=1e-14)
    np.testing.assert_allclose(projector({"m": given.values})["m"], expected.x[:8], atol=1e-4)


def test_not_below_moves_only_what_may_move():
    space = grid_space(x=2)
    fields = {"epsilon": Field(np.array([0.0, 0.3]), space), "delta": Field(np.array([0.1, 0.1]), space)}
    project = NotBelow(of="epsilon", other="delta").projector(FixedContext(fields))
    values = {name: field.values for name, field in fields.items()}
    np.testing.assert_allclose(project({"epsilon": values["epsilon"]})["epsilon"], [0.1, 0.3])
    np.testing.assert_allclose(project({"delta": values["delta"]})["delta"], [0.0, 0.1])
    np.testing.assert_allclose(list(project(values).values()), [[0.05, 0.3], [0.05, 0.1]])
