"""The Krylov methods, Gauss-Newton and FISTA, against direct solutions."""

import numpy as np
import pytest
from pylops import MatrixMult
from scipy.optimize import least_squares, lsq_linear, minimize
from scipy.sparse.linalg import lsqr, minres

from invframe import Field, GatherList, InputError, OperatorPart
from invframe.execution.driver import RunState
from invframe.graph.workers import OneWorker
from invframe.runs.checkpoint import load_run_state, save_run_state
from invframe.solvers.krylov import cgls, conjugate_gradients
from invframe.solvers.scaling import column_norms
from tests.plugins.wave.surveys import gather, grid, ricker
from tests.support import grid_space, random_field
from tests.toys import driver_of, problem_of, solve

SPACE = grid_space(x=8, unit="1")
MATRIX = np.random.default_rng(3).standard_normal((8, 8)) + 3 * np.eye(8)
OBSERVED = random_field(SPACE, 4, spread=3).values
DATA = {"observed": Field(OBSERVED, SPACE), "matrix": Field(MATRIX, grid_space(row=8, column=8))}
UNKNOWN = {"start": 0.0, "like": "observed"}
LINEAR = {
    "unknowns": {"m": UNKNOWN},
    "operators": {"modelled": {"use": "pylops.MatrixMult", "inputs": {"x": "m"}, "arrays": {"A": "matrix"}}},
    "misfits": {"fit": {"predicted": "modelled", "observed": "observed"}},
}
SQUARED = LINEAR | {
    "unknowns": {"m": UNKNOWN | {"start": 1.0}},
    "operators": {
        "square": {"use": "power", "inputs": {"x": "m"}, "exponent": 2},
        "modelled": LINEAR["operators"]["modelled"] | {"inputs": {"x": "square"}},
    },
}
BOUNDS = {"range": {"use": "bounds", "of": "m", "lower": -0.5, "upper": 0.7}}
EXACT_L1 = {"of": "m", "weight": 0.05, "scaling": "absolute", "norm": {"use": "l1", "threshold": 0}}
KRYLOV = ["cgls", "lsqr", "conjugate_residuals"]
TIGHT = {"use": "gauss_newton", "iterations": 100, "tolerance": 1e-15, "inner_tolerance": 1e-10}
each_krylov = pytest.mark.parametrize("use", KRYLOV)
each_method = pytest.mark.parametrize("use", [*KRYLOV, "gauss_newton", "fista"])


def stage(**solver):
    return {"only": {"solver": solver}}


def found(last, name="m"):
    return last.values[name, None].values


def test_plain_iterations_solve_their_systems():
    expected = np.linalg.solve(MATRIX, OBSERVED)
    normal = MATRIX.T @ MATRIX
    for x, count in (
        cgls(MatrixMult(MATRIX), OBSERVED, 50, 1e-12),
        conjugate_gradients(normal.__matmul__, MATRIX.T @ OBSERVED, 50, 1e-12),
    ):
        np.testing.assert_allclose(x, expected, atol=1e-8)
        assert 8 <= count < 20
    assert not cgls(MatrixMult(MATRIX), np.zeros(8), 5)[0].any()


@pytest.mark.parametrize(("diagonal", "taken"), [([3.0, 2.0, -1.0], 2), ([-1.0, -2.0, -3.0], 1)])
def test_conjugate_gradients_stop_on_negative_curvature_with_a_descent(diagonal, taken):
    x, count = conjugate_gradients(lambda vector: diagonal * vector, np.ones(3), 10)
    assert count == taken
    assert x.sum() > 0


@each_krylov
def test_early_iterates_match_scipy(use):
    expected = lsqr(MATRIX, OBSERVED, iter_lim=3)[0]
    if use == "conjugate_residuals":
        expected = minres(MATRIX.T @ MATRIX, MATRIX.T @ OBSERVED, maxiter=3)[0]
    last = solve(DATA, **LINEAR, stages=stage(use=use, iterations=3))
    np.testing.assert_allclose(found(last), expected, atol=1e-10)
    normal = np.linalg.norm(MATRIX.T @ (MATRIX @ expected - OBSERVED)) / np.linalg.norm(MATRIX.T @ OBSERVED)
    assert last.history[-1]["normal_residual"] == pytest.approx(normal)


@each_krylov
@pytest.mark.parametrize("weight", [0.0, 0.1])
def test_the_objective_kept_by_recurrence_is_the_true_one(use, weight):
    small = {"small": {"of": "m", "reference": 0.3, "weight": weight, "scaling": "absolute"}}
    problem = problem_of(DATA, **LINEAR, regularizers=small)
    solver = driver_of(DATA, **LINEAR, stages=stage(use=use, iterations=4)).plan.solves[0].solver
    state = solver.solve(problem, np.full(8, 0.1))
    true = problem.evaluate(state.x)
    for name in ("objective", "terms", "norms", "relative_residual"):
        assert getattr(state.evaluation, name) == pytest.approx(getattr(true, name))


@pytest.mark.parametrize("use", [*KRYLOV, "gauss_newton"])
def test_preconditioners_change_the_path_and_frozen_values_stay(use):
    smooth = {"s": {"use": "smoothing", "lengths": {"x": 4}, "plus": {"wide": {"lengths": {"x": 20}}}}}
    recipe = LINEAR | {"unknowns": {"m": UNKNOWN | {"preconditioners": smooth}}}
    held = {"held": {"use": "frozen", "of": "m", "region": {"x": [None, 20]}}}
    last, plain = (solve(DATA, **r, constraints=held, stages=stage(use=use, tolerance=1e-13)) for r in (recipe, LINEAR))
    assert not found(last)[:3].any()
    np.testing.assert_allclose(found(last)[3:], np.linalg.lstsq(MATRIX[:, 3:], OBSERVED)[0], atol=1e-6)
    assert last.history[1]["objective"] != pytest.approx(plain.history[1]["objective"], rel=1e-8)


@each_method
def test_it_stops_at_the_noise_level(use):
    last = solve(DATA, **LINEAR, stages=stage(use=use, relative_noise=0.2))
    assert last.history[-1]["relative_residual"] <= 0.2 < last.history[-2]["relative_residual"]


@each_method
def test_a_solved_start_is_left_alone(use):
    recipe = LINEAR | {"unknowns": {"m": {"start": "observed"}}, "operators": {}}
    recipe["misfits"] = {"fit": {"predicted": "m", "observed": "observed"}}
    last = solve(DATA, **recipe, stages=stage(use=use))
    np.testing.assert_array_equal(found(last), OBSERVED)
    assert last.finished[0]["iterations"] <= 1


@each_method
def test_a_saved_state_goes_on_to_the_same_result(use, tmp_path):
    solver = {"inner_iterations": 2, "scaling": "columns"} if use == "gauss_newton" else {}
    recipe = LINEAR | {"stages": stage(use=use, iterations=6, **solver)}
    positions = list(driver_of(DATA, **recipe).steps(RunState()))
    save_run_state(tmp_path / "saved.npz", positions[3])
    *_, last = driver_of(DATA, **recipe).steps(load_run_state(tmp_path / "saved.npz"))
    np.testing.assert_array_equal(found(last), found(positions[-1]))


@pytest.mark.parametrize("solver", [TIGHT, TIGHT | {"scaling": "columns"}, {"use": "fista", "tolerance": 1e-9}])
def test_bounded_least_squares(solver):
    last = solve(DATA, **LINEAR, constraints=BOUNDS, stages=stage(**solver))
    np.testing.assert_allclose(found(last), lsq_linear(MATRIX, OBSERVED, (-0.5, 0.7), tol=1e-14).x, atol=1e-5)
    assert np.all(np.diff([step["objective"] for step in last.history]) <= 0)


@pytest.mark.parametrize("solver", [TIGHT, {"use": "fista", "iterations": 2000, "tolerance": 1e-9}])
def test_a_robust_norm_matches_scipy(solver):
    fit = LINEAR["misfits"]["fit"] | {"norm": {"use": "huber", "magnitude": 1, "threshold": 0.5}}
    last = solve(DATA, **LINEAR | {"misfits": {"fit": fit}}, constraints=BOUNDS, stages=stage(**solver))
    options = {"bounds": (-0.5, 0.7), "loss": "huber", "f_scale": 0.5, "ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15}
    expected = least_squares(lambda m: MATRIX @ m - OBSERVED, np.zeros(8), lambda m: MATRIX, **options)
    np.testing.assert_allclose(found(last), expected.x, atol=1e-4)


def test_gauss_newton_converges_in_few_steps_past_trials_that_fail():
    truth = np.geomspace(0.01, 9, 8)  # the first full step makes some values negative
    last = solve(
        {"observed": Field(np.sqrt(truth), SPACE)},
        unknowns=SQUARED["unknowns"],
        operators={"modelled": {"use": "power", "inputs": {"x": "m"}, "exponent": 0.5}},
        misfits=LINEAR["misfits"],
        stages=stage(**TIGHT | {"iterations": 15}),
    )
    np.testing.assert_allclose(found(last), truth, rtol=1e-8)


def test_gauss_newton_honours_a_projection():
    ball = {"flat": {"use": "total_variation_ball", "of": "m", "radius": 0.02}}
    last = solve(DATA, **LINEAR, constraints=ball, stages=stage(use="gauss_newton"))
    assert np.abs(np.diff(found(last))).sum() / 10 / 8 == pytest.approx(0.02, rel=1e-2)
    assert last.history[-1]["objective"] < 0.9


def test_damping_that_is_not_adaptive_stays():
    last = solve(DATA, **LINEAR, stages=stage(use="gauss_newton", iterations=3, damping=0.5, adaptive=False))
    assert [step["damping"] for step in last.history[1:]] == [0.5] * 3


@pytest.mark.parametrize("memory", [2**31, 0])
@pytest.mark.parametrize("scaling", ["unknowns", "columns"])
def test_gauss_newton_finds_two_factors_of_unlike_size_from_a_zero(scaling, memory):
    shape = random_field(SPACE, 1).values
    workers = OneWorker()
    workers.memory = memory  # with none, each product linearises the gathers afresh
    last = solve(
        {
            "observed": GatherList([Field(size * shape, SPACE) for size in (1e4, -3e4)]),
            "one": random_field(SPACE, 2, 5),
        },
        workers,
        unknowns={"m": {"start": 0.0, "like": "one"}, "source": {"start": 1e5, "like": "observed"}},
        operators={"modelled": {"use": "multiply", "inputs": {"x": "source", "y": "m"}}},
        misfits=LINEAR["misfits"],
        stages=stage(use="gauss_newton", iterations=25, scaling=scaling, relative_noise=1e-6),
    )
    np.testing.assert_allclose(last.values["source", 1].values * found(last), -3e4 * shape, atol=0.2)


def test_probed_column_norms():
    matrix = MATRIX * np.geomspace(1, 30, 8)
    problem = problem_of(DATA | {"matrix": Field(matrix, DATA["matrix"].space)}, **LINEAR)
    expected = np.linalg.norm(matrix, axis=0) * np.sqrt(problem.terms["fit"].weight)
    np.testing.assert_allclose(column_norms(problem, np.zeros(8), probes=400), expected, rtol=0.1)


@pytest.mark.parametrize("reference", [0.0, 0.2])
def test_fista_matches_a_split_into_positive_parts(reference):
    regularizers = {"few": EXACT_L1 | {"reference": reference}}
    last = solve(
        DATA, **LINEAR, regularizers=regularizers, constraints=BOUNDS, stages=stage(use="fista", tolerance=1e-9)
    )

    def objective(parts):
        residual = MATRIX @ (reference + parts[:8] - parts[8:]) - OBSERVED
        return residual @ residual / (OBSERVED @ OBSERVED) + 0.05 * parts.sum()

    limits = [(0, 0.7 - reference)] * 8 + [(0, 0.5 + reference)] * 8
    expected = minimize(objective, np.zeros(16), bounds=limits, tol=1e-14)
    np.testing.assert_allclose(found(last), reference + expected.x[:8] - expected.x[8:], atol=1e-5)
    assert np.any(found(last) == reference)
    assert last.history[-1]["objective"] == pytest.approx(expected.fun)


def test_fista_shrinks_groups_together():
    observed = random_field(grid_space(component=2, x=9, unit="1"), 5)
    last = solve(
        {"observed": observed},
        unknowns=LINEAR["unknowns"],
        misfits={"fit": {"predicted": "m", "observed": "observed"}},
        regularizers={
            "few": EXACT_L1 | {"weight": 2 / float(np.sum(observed.values**2)), "norm": {"use": "l21", "threshold": 0}}
        },
        stages=stage(use="fista", tolerance=1e-9),
    )
    expected = observed.values * np.maximum(1 - 1 / np.linalg.norm(observed.values, axis=0), 0)
    assert not expected.all()
    np.testing.assert_allclose(found(last), expected, atol=1e-7)


@pytest.mark.parametrize(
    ("use", "recipe", "message"),
    [
        ("cgls", SQUARED, "not linear"),
        ("lsqr", LINEAR | {"constraints": BOUNDS}, "constraints.range"),
        ("conjugate_residuals", LINEAR | {"regularizers": {"few": EXACT_L1 | {"norm": {"use": "l1"}}}}, "l1 norm"),
        ("gauss_newton", LINEAR | {"regularizers": {"few": EXACT_L1}}, "exact l1"),
        ("fista", SQUARED, "not linear"),
        ("fista", LINEAR | {"regularizers": {"few": EXACT_L1 | {"through": [{"use": "derivative"}]}}}, "plain unknown"),
        ("fista", LINEAR | {"regularizers": {"few": EXACT_L1, "fewer": EXACT_L1}}, "two exact norms"),
        (
            "fista",
            LINEAR
            | {"constraints": BOUNDS, "regularizers": {"few": EXACT_L1 | {"norm": {"use": "l21", "threshold": 0}}}},
            "both bounds",
        ),
        (
            "fista",
            LINEAR | {"unknowns": {"m": UNKNOWN | {"preconditioners": {"m": {"use": "mask"}}}}},
            "preconditioners",
        ),
    ],
)
def test_a_solver_refuses_what_it_cannot_honour(use, recipe, message):
    with pytest.raises(InputError, match=message):
        solve(DATA, **recipe, stages=stage(use=use))


def test_truncated_gauss_newton_fits_waveforms():
    space, wavelet = grid((40, 30)), ricker()
    squares = (space.coordinate("x") - 200) ** 2 + (space.coordinate("z") - 150) ** 2
    truth, receivers = Field(2000 + 150 * np.exp(-squares / 60**2), space), [[x, 270] for x in range(20, 380, 20)]
    part = OperatorPart.model_validate({"use": "acoustic", "survey": "shot"})
    shots = [part.evaluate(vp=truth, wavelet=wavelet, shot=gather([x, 20], receivers, 90)) for x in (60, 200, 340)]
    last = solve(
        {"observed": GatherList(shots), "wavelet": wavelet, "truth": truth},
        unknowns={"vp": {"start": 2000, "like": "truth", "unit": "m/s"}},
        operators={"modelled": {"use": "acoustic", "survey": "observed", "inputs": {"vp": "vp", "wavelet": "wavelet"}}},
        misfits=LINEAR["misfits"],
        constraints={"range": {"use": "bounds", "of": "vp", "lower": 1800, "upper": 2400}},
        stages=stage(use="gauss_newton", iterations=3, inner_iterations=5),
    )
    assert last.history[-1]["relative_residual"] < 0.03 * last.history[0]["relative_residual"]
    assert np.linalg.norm(found(last, "vp") - truth.values) < 0.6 * np.linalg.norm(2000 - truth.values)
