"""Variable projection and alternation on a small separable problem, against direct solutions."""

import copy

import numpy as np
import pytest
from scipy.optimize import least_squares

from invframe import Field, InputError
from invframe.core.checks import taylor_test
from invframe.solvers.solver import Solver
from tests.support import grid_space, random_field
from tests.toys import problem_of, solve

# observed(x, z) = amplitude(x) / shape(z), with the shape kept near 1 and the amplitude damped.
ROWS, COLUMNS = grid_space(x=5, unit="1"), grid_space(z=4, unit="1")
OBSERVED = np.outer([1, -2, 3, 0.5, 2], [1.2, 0.7, 1, 1.5]) + random_field(grid_space(x=5, z=4), spread=0.1).values
DATA = {"observed": Field(OBSERVED, grid_space(x=5, z=4)), "rows": random_field(ROWS), "columns": random_field(COLUMNS)}
RECIPE = {
    "unknowns": {"amplitude": {"start": 0.0, "like": "rows"}, "shape": {"start": 1.0, "like": "columns"}},
    "operators": {
        "inverse": {"use": "power", "inputs": {"x": "shape"}, "exponent": -1},
        "repeated": {"use": "repeat", "inputs": {"x": "inverse"}, "axis": "x", "like": "rows"},
        "modelled": {"use": "multiply", "inputs": {"x": "repeated", "y": "amplitude"}},
    },
    "misfits": {"fit": {"predicted": "modelled", "observed": "observed"}},
    "regularizers": {
        "near": {"of": "shape", "reference": 1.0, "weight": 0.1, "scaling": "absolute"},
        "small": {"of": "amplitude", "weight": 0.001, "scaling": "absolute"},
    },
}
EXACT = {"use": "conjugate_residuals", "tolerance": 1e-12}
PROJECTION = {"use": "variable_projection", "linear": ["amplitude"], "inner": EXACT, "iterations": 60}
GROUPS = {"first": {"unknowns": ["amplitude"], "solver": EXACT}, "second": {"unknowns": ["shape"]}}
ALTERNATION = {"use": "alternate", "groups": GROUPS, "iterations": 60, "tolerance": 1e-10}
each_strategy = pytest.mark.parametrize(
    "solver",
    [
        PROJECTION,
        PROJECTION | {"warm_start": True, "outer": {"use": "nlcg"}},
        PROJECTION | {"outer": {"use": "alternate", "groups": {"only": {"unknowns": ["shape"]}}}},
        ALTERNATION,
    ],
)


def residuals(x):
    misfit = (np.outer(x[:5], 1 / x[5:]) - OBSERVED).ravel() * np.sqrt(2) / np.linalg.norm(OBSERVED)
    return np.concatenate([misfit, np.sqrt(0.1) * (x[5:] - 1), np.sqrt(0.001) * x[:5]])


def run(solver, **sections):
    return solve(DATA, **RECIPE, **sections, stages={"only": {"solver": solver}})


@each_strategy
@pytest.mark.parametrize("upper", [1.1, 9.0])
def test_it_finds_the_joint_minimum_within_bounds(solver, upper):
    last = run(solver, constraints={"range": {"use": "bounds", "of": "shape", "upper": upper}})
    expected = least_squares(residuals, np.ones(9), bounds=(-np.inf, [np.inf] * 5 + [upper] * 4), ftol=1e-14)
    assert expected.active_mask.any() == (upper < 2)
    found = np.concatenate([last.values[name, None].values for name in ("amplitude", "shape")])
    np.testing.assert_allclose(found, expected.x, atol=5e-3)
    assert last.history[-1]["objective"] == pytest.approx(expected.cost, rel=1e-4)


@each_strategy
def test_a_saved_state_goes_on_in_a_new_problem_to_the_same_bits(solver):
    method, problem = Solver.model_validate(solver), problem_of(DATA, **RECIPE)
    state = method.advance(problem, method.begin(problem, problem.layout.start))
    saved = copy.deepcopy(state)
    assert np.array_equal(method.advance(problem, state).x, method.advance(problem_of(DATA, **RECIPE), saved).x)
    assert np.array_equal(state.x, saved.x)


def test_the_reduced_objective_is_the_minimum_and_has_its_gradient():
    problem, shape, direction = problem_of(DATA, **RECIPE), np.array([1.3, 0.6, 1, 2]), np.array([1, -2, 0.5, 1])
    reduced = Solver.model_validate(PROJECTION).reduced(problem, problem.layout.start)
    evaluation = reduced.evaluate(shape)
    assert evaluation.objective == pytest.approx(least_squares(lambda x: residuals(np.r_[x, shape]), np.ones(5)).cost)
    assert (
        taylor_test(lambda x: reduced.evaluate(x).objective, shape, direction, evaluation.gradient @ direction) < 1e-7
    )
    assert "positive" in reduced.evaluate(-shape).failure


def test_alternation_keeps_the_norm_of_one_factor_and_finds_the_best_product():
    operators = RECIPE["operators"] | {"inverse": {"use": "add", "inputs": {"x": "shape"}}}
    groups = {name: {"unknowns": [name], "solver": EXACT} for name in ("amplitude", "shape")}
    solver = ALTERNATION | {"groups": groups, "gauge": {"of": "shape", "inverse": ["amplitude"], "norm": 7}}
    last = solve(DATA, **RECIPE | {"operators": operators, "regularizers": {}}, stages={"only": {"solver": solver}})
    amplitude, shape = (last.values[name, None].values for name in groups)
    left, singular, right = np.linalg.svd(OBSERVED)
    assert np.linalg.norm(shape) == pytest.approx(7)
    np.testing.assert_allclose(np.outer(amplitude, shape), singular[0] * np.outer(left[:, 0], right[0]), atol=1e-6)


def test_iterations_count_outer_steps_and_rounds():
    for solver, metric in ((PROJECTION, "inner_iterations"), (ALTERNATION, "iterations_first")):
        last = run(solver | {"iterations": 2})
        assert last.finished[0]["iterations"] == 2
        assert last.history[-1][metric] >= 1


@pytest.mark.parametrize(
    ("solver", "message"),
    [
        (PROJECTION | {"linear": ["amplitudes"]}, "Did you mean 'amplitude'"),
        (PROJECTION | {"linear": ["shape"]}, "not linear in shape"),
        (PROJECTION | {"linear": ["shape", "amplitude"]}, "nothing to the outer"),
        (PROJECTION | {"outer": {"iterations": 3}}, "up a level"),
        (PROJECTION | {"outer": {"use": "gauss_newton"}}, "gradients only"),
        (ALTERNATION | {"groups": {"first": GROUPS["first"]}}, "'shape' is in none"),
        (ALTERNATION | {"groups": GROUPS | {"third": {"unknowns": ["shapes"]}}}, "Did you mean 'shape'"),
        (ALTERNATION | {"groups": GROUPS | {"second": {"unknowns": ["shape"], "solver": EXACT}}}, "not linear"),
    ],
)
def test_mistakes_are_named(solver, message):
    with pytest.raises(InputError, match=message):
        run(solver)
