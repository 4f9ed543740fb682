"""Stages, their settings, and gathers solved apart."""

import numpy as np
import pytest

from invframe import Field, GatherList, InputError
from invframe.config.resolving import resolve
from invframe.evidence.validation import score_left_out
from invframe.execution.driver import RunState
from invframe.execution.results import RunResults
from tests.support import gather_space, grid_space, random_field
from tests.toys import driver_of, solve

TWOS = {"observed": Field(np.full(5, 2.0), grid_space(x=5))}
GAIN = {
    "unknowns": {"m": {"start": 1.0, "like": "observed"}},
    "operators": {"gain": {"use": "add", "inputs": {"x": "m"}, "x_factor": 1}},
    "misfits": {"fit": {"predicted": "gain", "observed": "observed"}},
}


def test_each_repeats_a_stage_and_set_holds_only_within_it():
    stages = {
        "a": {"each": {"operators.gain.x_factor": [4, 8]}, "set": {"operators": {"gain": {"constant": 1}}}},
        "b": {},
    }
    driver = driver_of(TWOS, **GAIN, stages=stages)
    ends = [position for position in driver.steps(RunState()) if position.state is None]
    assert [position.values["m", None].values[0] for position in ends] == pytest.approx([1 / 4, 1 / 8, 2])
    assert [each["label"] for each in ends[-1].finished] == ["a x_factor=4", "a x_factor=8", "b"]


def test_interpolations_follow_what_a_stage_sets():
    raw = {
        "operators": {"a": {"high": 20}, "b": {"high": "${operators.a.high}"}},
        "stages": {"s": {"each": {"operators.a.high": [5, 9]}}, "t": {"set": {"operators.a.high": 7}}},
    }
    resolved = resolve(raw)
    assert resolved["stages"]["s"]["each"]["operators.b.high"] == [5, 9]
    assert resolved["stages"]["t"]["set"]["operators.b.high"] == 7
    assert resolve(resolved) == resolved


def test_an_unknown_follows_its_start_until_it_is_solved_for():
    recipe = GAIN | {"unknowns": GAIN["unknowns"] | {"copy": {"start": "m"}}}
    recipe["misfits"] = GAIN["misfits"] | {"again": {"predicted": "copy", "observed": "observed"}}
    last = solve(
        TWOS, **recipe, stages={"a": {"unknowns": ["m"]}, "b": {"unknowns": ["copy"], "solver": {"iterations": 0}}}
    )
    np.testing.assert_allclose(last.values["copy", None].values, 2)


@pytest.mark.parametrize(
    ("stage", "message"),
    [
        ({"set": {"operators.gian.x_factor": 2}}, "Did you mean 'gain'"),
        ({"set": {"operators.gain.x_fator": 2}}, "Did you mean 'x_factor'"),
        ({"each": {"operators.gain.x_factor": 2}}, "needs a list"),
        ({"each": {"operators.gain.x_factor": [1, 2], "seed": [1]}}, "one length"),
        ({"terms": ["fitt"]}, "Did you mean 'fit'"),
    ],
)
def test_mistakes_in_a_stage(stage, message):
    with pytest.raises(InputError, match=f"stages.a.*{message}"):
        driver_of(TWOS, **GAIN, stages={"a": stage})


def test_gathers_are_solved_apart_and_a_bad_one_is_left_behind(caplog):
    fields = [random_field(gather_space(range(2 + index % 2), samples=6), index) for index in range(11)]
    fields[0] = Field(np.full(fields[0].space.shape, np.nan), fields[0].space)
    fields[4] = Field(np.zeros(fields[4].space.shape), fields[4].space)
    last = solve({"observed": GatherList(fields)}, **GAIN)
    assert sorted(last.failed) == [0, 4]
    assert "gather 5 failed" in caplog.text
    for index in set(range(11)) - {0, 4}:
        np.testing.assert_allclose(last.values["m", index].values, fields[index].values, atol=1e-6)


def test_validation_gathers_are_scored_but_not_fitted():
    space = gather_space([0], samples=4)
    rows = np.array([[1.0, 2, 3, 4], [4, 3, 2, 1], [1, 2, 3, 4]])
    data = {"observed": GatherList([Field(row[None], space) for row in rows]), "ones": Field(np.ones((1, 4)), space)}
    recipe = GAIN | {"unknowns": {"m": {"start": "ones"}}}
    recipe["operators"] = {"gain": {"use": "resample", "inputs": {"x": "m"}, "like": "observed"}}
    driver = driver_of(data, **recipe, validation={"gathers": [2]})
    *_, last = driver.steps(RunState())
    np.testing.assert_allclose(last.values["m", None].values, rows[:1], atol=1e-6)
    metrics = score_left_out(RunResults(driver, last), {}).metrics
    assert metrics["validation_misfit"] == pytest.approx(np.sqrt(20 / 30))
    assert metrics["validation_correlation"] == pytest.approx(20 / 30)
    assert metrics["validation_correlation_start"] == pytest.approx(10 / np.sqrt(120))
    with pytest.raises(InputError, match="no gather 9"):
        driver_of(data, **recipe, validation={"gathers": [9]})
