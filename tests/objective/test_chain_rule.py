"""The graph's derivatives and sums, against NumPy twins and differences."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from invframe import Axis, GatherList, Space
from invframe.core.checks import dot_test, taylor_test
from invframe.execution.executors import start_workers
from invframe.graph.workers import OneWorker, sum_pairwise
from invframe.operators.pointwise import AddNoise
from invframe.recipe.schema import Executor
from tests.support import gather_space, grid_space, random_field
from tests.toys import problem_of

GATHERS = [gather_space(range(size), samples=12) for size in (3, 5, 2, 4, 3)]
DATA = {
    "observed": GatherList([random_field(space, seed) for seed, space in enumerate(GATHERS)]),
    "pulse": random_field(Space((Axis.regular("time", 0, 0.004, 12, "s"),)), 9, mean=3, spread=0.5),
}
# A shared unknown, used on both sides of the graph, and one for each gather.
RECIPE = {
    "unknowns": {"shared": {"start": "pulse"}, "own": {"start": 0.5, "like": "observed"}},
    "operators": {
        "square": {"use": "multiply", "inputs": {"x": "shared", "y": "shared"}},
        "modelled": {"use": "multiply", "inputs": {"x": "own", "y": "square"}},
    },
    "misfits": {"fit": {"predicted": "modelled", "observed": "observed"}},
    "regularizers": {
        "near": {"of": "square", "reference": 2, "weight": 0.3, "scaling": "absolute"},
        "small": {"of": "own", "weight": 0.2, "scaling": "absolute", "norm": {"use": "l1", "threshold": 0.1}},
    },
}


def somewhere(problem, seed=0):
    return problem.layout.start + 0.1 * np.random.default_rng(seed).standard_normal(problem.layout.size)


def test_objective_matches_a_numpy_twin():
    problem = problem_of(DATA, **RECIPE)
    x = somewhere(problem)
    shared, own = x[:12], x[12:].reshape(-1, 12)
    observed = np.concatenate([gather.values for gather in DATA["observed"]])
    misfit = np.sum((own * shared**2 - observed) ** 2) / np.sum(observed**2)
    penalties = 0.3 * np.sum((shared**2 - 2) ** 2) / 2 + 0.2 * np.sum(np.hypot(own, 0.1) - 0.1)
    evaluation = problem.evaluate(x)
    assert evaluation.objective == pytest.approx(misfit + penalties, rel=1e-12)
    assert evaluation.relative_residual == pytest.approx(np.sqrt(misfit))


@pytest.mark.parametrize("moving", [["shared", "own"], ["shared"], ["own"]])
def test_gradient_of_any_restriction(moving):
    whole = problem_of(DATA, **RECIPE)
    problem, x = whole.restricted(moving, somewhere(whole)), somewhere(whole)[whole.layout.indices(moving)]
    direction = np.random.default_rng(1).standard_normal(x.size)
    slope = problem.evaluate(x).gradient @ direction
    assert taylor_test(lambda point: problem.evaluate(point).objective, x, direction, slope) < 1e-7
    assert problem.evaluate(x).objective == whole.evaluate(somewhere(whole)).objective
    assert problem.is_linear() == (moving == ["own"])


@pytest.mark.parametrize("memory", [2**30, 1], ids=["kept", "afresh"])
def test_linearisation(memory):
    worker = OneWorker()
    worker.memory = memory
    problem = problem_of(DATA, worker, **RECIPE)
    x, change = somewhere(problem), somewhere(problem, 5)
    model = problem.linearize(x)
    assert dot_test(model.jacobian) < 1e-12
    np.testing.assert_allclose(model.jacobian.rmatvec(model.residual), problem.evaluate(x).gradient, atol=1e-12)
    np.testing.assert_allclose(model.normal.matvec(change), model.jacobian.H @ (model.jacobian @ change), rtol=1e-10)
    assert model.evaluation.objective == problem.evaluate(x).objective


def test_processed_observations_outlast_the_frames_that_made_them(monkeypatch):
    recipe = RECIPE | {"misfits": {"fit": {"predicted": "modelled", "observed": "noisy"}}}
    recipe["operators"] = RECIPE["operators"] | {"noisy": {"use": "add_noise", "inputs": {"x": "observed"}, "level": 1}}
    roomy = problem_of(DATA, **recipe)
    expected = roomy.evaluate(somewhere(roomy))
    monkeypatch.setattr("invframe.graph.graph.KEPT_BYTES", 4000)
    problem = problem_of(DATA, **recipe)
    problem.evaluate(problem.layout.start)
    monkeypatch.delattr(AddNoise, "build")
    assert np.array_equal(problem.evaluate(somewhere(problem)).gradient, expected.gradient)


def test_threads_change_no_bit():
    alone = problem_of(DATA, **RECIPE)
    with start_workers(Executor(workers=3)) as workers:
        threaded = problem_of(DATA, workers, **RECIPE).evaluate(somewhere(alone))
    assert np.array_equal(threaded.gradient, alone.evaluate(somewhere(alone)).gradient)


@given(st.integers(1, 70))
def test_pairwise_sum_keeps_the_order(count):
    assert sum_pairwise(([index] for index in range(count)), list.__add__) == list(range(count))


@given(st.lists(st.tuples(st.sampled_from(["add", "multiply"]), st.integers(0, 99), st.integers(0, 99)), max_size=6))
def test_gradient_through_any_wiring(links):
    names, operators = ["a", "b", "one"], {}
    for index, (use, first, second) in enumerate(links):
        operators[f"n{index}"] = {
            "use": use,
            "inputs": {"x": names[first % len(names)], "y": names[second % len(names)]},
        }
        names.append(f"n{index}")
    operators["both"] = {"use": "multiply", "inputs": {"x": "a", "y": "b"}}
    operators["end"] = {"use": "add", "inputs": {"x": names[-1], "y": "both"}}
    problem = problem_of(
        {"one": random_field(grid_space(x=4), mean=0.6, spread=0.1)},
        unknowns={name: {"start": "one"} for name in "ab"},
        operators=dict(reversed(operators.items())),
        misfits={"fit": {"predicted": "end", "observed": "one"}},
    )
    x, direction = somewhere(problem), somewhere(problem, 3)
    slope = problem.evaluate(x).gradient @ direction
    assert taylor_test(lambda point: problem.evaluate(point).objective, x, direction, slope) < 1e-6


@pytest.mark.parametrize("scaling", ["step", "curvature"])
def test_weights_do_not_depend_on_units(scaling):
    def share(unit_of_model, unit_of_data):
        space = grid_space(x=30)
        start, gain = random_field(space, 1, 5 * unit_of_model, unit_of_model), unit_of_data / unit_of_model
        problem = problem_of(
            {"start": start, "observed": random_field(space, 2, 5 * unit_of_data, unit_of_data)},
            unknowns={"m": {"start": "start"}},
            operators={"modelled": {"use": "add", "inputs": {"x": "m"}, "x_factor": gain}},
            misfits={"fit": {"predicted": "modelled", "observed": "observed"}},
            regularizers={"flat": {"of": "m", "through": [{"use": "derivative"}], "weight": 0.1, "scaling": scaling}},
        )
        terms = problem.evaluate(problem.layout.start).terms
        return terms["flat"] / terms["fit"]

    assert share(1000.0, 1e-6) == pytest.approx(share(1.0, 1.0), rel=1e-8)
