"""Each strategy inside each other one keeps its promise, and goes on from a checkpoint to the same end."""

import itertools

import numpy as np
import pytest

from invframe import Axis, Field, GatherList, InputError, LinearMap, OperatorPart, Reference, Space, register
from invframe.execution.driver import RunState
from invframe.runs.checkpoint import load_run_state, save_run_state
from tests.toys import driver_of

X = Space((Axis.regular("x", 0.0, 1.0, 4, "m"),))
GATHERS, ROUNDS = 4, 4
STRATEGIES = ["alternate", "augmented_lagrangian", "batches", "cooling", "multistart", "variable_projection"]
pulled = set()


def light(gather):
    return np.random.default_rng(gather).uniform(0.5, 1.0, X.size)


@register("lit_for_tests")
class Lit(OperatorPart):
    """Weights that differ by gather; it notes each gather that gives a gradient."""

    linear_in = (("x",),)
    survey: Reference
    """The gathers."""

    def build(self, context):
        def adjoint(weights):
            pulled.add(context.gather)
            return light(context.gather) * weights

        return LinearMap.between(X, X, lambda values: light(context.gather) * values, adjoint)


def strategy(use, inner, rounds, linear):
    if use == "alternate":
        groups = {"all": {"unknowns": ["m", *linear], "solver": inner}}
        return {"use": use, "iterations": rounds, "tolerance": 0.0, "groups": groups}
    if use == "variable_projection":
        outer = {key: value for key, value in inner.items() if key != "iterations"}
        solved = {"use": "cgls", "iterations": 2}
        return {"use": use, "iterations": ROUNDS, "linear": linear[:1], "inner": solved, "outer": outer}
    own = {
        "augmented_lagrangian": {"iterations": rounds, "penalty": 1.0, "growth": 4.0},
        "batches": {"iterations": rounds, "size": 1 if rounds == 1 else 2},
        "cooling": {"iterations": rounds, "stall": 0.0},
        "multistart": {"starts": {"m": "starts"}},
    }
    return {"use": use, "inner": inner, **own[use]}


def driver(outer, inner):
    """The inner strategy makes one round each time, and an outer one that has no rounds leaves them all to it."""
    eliminated = [name for name, use in (("a", outer), ("b", inner)) if use == "variable_projection"]
    left = [name for name in eliminated if name != "a"]
    rounds = ROUNDS if outer == "multistart" else 1
    outer_rounds = 2 * ROUNDS if outer == inner == "batches" else ROUNDS  # each round then sees a quarter
    nested = strategy(inner, {"use": "lbfgs", "iterations": 4}, rounds, left)
    data = {
        "observed": GatherList([Field(2 * light(gather), X) for gather in range(GATHERS)]),
        "ones": Field(np.ones(X.size), X),
        "starts": Field(np.array([[9.0], [1.5]]) * np.ones(X.size), Space((Axis("start", np.arange(2)), *X.axes))),
    }
    operators = {"sum": {"use": "add", "inputs": {"x": "m"}}}
    for name in eliminated:
        operators[f"plus_{name}"] = operators["sum"]
        operators["sum"] = {"use": "add", "inputs": {"x": f"plus_{name}", "y": name}, "y_factor": 0.1}
    operators["d"] = {"use": "lit_for_tests", "inputs": {"x": "sum"}, "survey": "observed"}
    operators["well"] = {"use": "crop", "inputs": {"x": "m"}, "region": {"x": [0, 1]}}
    pinned = "augmented_lagrangian" in (outer, inner)
    return driver_of(
        data,
        unknowns={"m": {"start": "ones"}} | {name: {"start": 0.0, "like": "ones"} for name in eliminated},
        operators=operators,
        misfits={"fit": {"predicted": "d", "observed": "observed"}},
        regularizers={
            f"small_{name}": {"of": name, "weight": 0.01, "scaling": "absolute"} for name in ("m", *eliminated)
        },
        constraints={"pin": {"use": "equality", "of": "well", "target": 1.0}} if pinned else {},
        stages={"only": {"solver": strategy(outer, nested, outer_rounds, eliminated)}},
    )


@pytest.mark.parametrize(("outer", "inner"), list(itertools.product(STRATEGIES, repeat=2)))
def test_both_keep_their_promises_and_resume_exactly(tmp_path, outer, inner):
    if outer == inner == "variable_projection":  # one of them can eliminate both unknowns
        with pytest.raises(InputError, match="not linear in b"):
            driver(outer, inner).validate()
        return
    pulled.clear()
    positions = list(driver(outer, inner).steps(RunState()))
    history, result = positions[-1].history, positions[-1].values["m", None].values
    assert pulled == set(range(GATHERS))
    if "augmented_lagrangian" in (outer, inner):
        assert history[-1]["violation_pin"] < 0.02  # the data alone ask for a violation of 1
    if "cooling" in (outer, inner):
        cooled = history[-1]["term_small_m"] / history[-1]["norm_small_m"] / 0.01
        assert min(cooled, history[-1]["cooled"]) <= 0.5 ** (ROUNDS - 1) * 1.001
    if "multistart" in (outer, inner):
        returned = [each for each in positions[1:-1] if each.state and np.array_equal(each.state.x[:4], [1.5] * 4)]
        assert not returned
    assert np.abs(result[2:] - 2).max() < 0.6

    save_run_state(tmp_path / "checkpoint.npz", positions[len(positions) // 2])
    *_, resumed = driver(outer, inner).steps(load_run_state(tmp_path / "checkpoint.npz"))
    np.testing.assert_array_equal(resumed.values["m", None].values, result)


def test_cooling_starts_afresh_in_a_new_stage():
    twice = {"solver": {"use": "cooling", "iterations": 2}, "each": {"seed": [0, 0]}}
    sections = {
        "unknowns": {"m": {"start": 0.0, "like": "ones"}},
        "misfits": {"fit": {"predicted": "m", "observed": "ones"}},
        "regularizers": {"small": {"of": "m", "weight": 1.0, "scaling": "absolute"}},
    }
    *_, last = driver_of({"ones": Field(np.ones(4), X)}, **sections, stages={"twice": twice}).steps(RunState())
    assert [step["cooled"] for step in last.history if step["iteration"] == 0] == [1.0, 1.0]
