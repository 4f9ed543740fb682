"""Stopping on the share of cycle-skipped traces, and smoothing in wavelengths."""

import json

import numpy as np
import pytest

import invframe
from invframe import Field, InputError, OperatorPart
from tests.support import gather_space, grid_space, random_field

SPACE = gather_space(np.arange(4.0), samples=200)


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch, no_figures):
    monkeypatch.chdir(tmp_path)


def pulses(delays):
    time = SPACE.coordinate("time") - 0.4 - np.asarray(delays)[:, None]
    return Field(np.cos(2 * np.pi * 20 * time) * np.exp(-((time / 0.05) ** 2)), SPACE)


def history(folder, start, observed, solver, **unknown):
    recipe = {
        "unknowns": {"traces": {"start": "start", **unknown}},
        "misfits": {"fit": {"predicted": "traces", "observed": "observed"}},
        "stages": {"only": {"solver": solver}},
    }
    overrides = ["tracking.enabled=false", "++reuse=false", f"hydra.run.dir={folder}"]
    result = invframe.run(recipe, overrides, data={"start": start, "observed": observed})
    return result, json.loads((folder / "history.json").read_text())


@pytest.mark.parametrize("use", ["lbfgs", "nlcg", "gauss_newton"])
def test_a_descent_stops_at_the_first_step_with_few_enough_skipped(tmp_path, use):
    _, past = history(tmp_path / "run", pulses([0, 0.1, 0.1, -0.1]), pulses([0] * 4), {"use": use, "skipped": 0.3})
    *before, last = (step["skipped"] for step in past["steps"])
    assert set(before) == {0.75}
    assert last == 0
    assert "still cycle-skipped" in past["solves"][0]["stop"]


def test_a_start_that_is_not_skipped_takes_no_step(tmp_path):
    _, past = history(tmp_path / "run", pulses([0.01] * 4), pulses([0] * 4), {"skipped": 0})
    assert past["solves"][0]["iterations"] == 0


def test_skipped_is_refused_where_nothing_oscillates(tmp_path):
    space = grid_space(x=5)
    with pytest.raises(InputError, match="`skipped` needs a misfit of traces"):
        history(tmp_path / "run", Field(np.ones(5), space), Field(np.arange(5.0), space), {"skipped": 0.1})


def test_smoothing_in_wavelengths_equals_that_in_metres(tmp_path):
    space = grid_space(x=40)
    start, observed = Field(np.full(40, 2000.0), space), Field(2000 + 100.0 * (np.arange(40) == 20), space)

    def stepped(name, **keys):
        smoothing = {"smoothing": {"use": "smoothing", **keys}}
        return history(tmp_path / name, start, observed, {"iterations": 1}, preconditioners=smoothing)[0].traces

    in_wavelengths = stepped("wavelengths", lengths={"x": 0.5}, wavelength={"of": "start", "frequency": 20})
    np.testing.assert_allclose(in_wavelengths, stepped("metres", lengths={"x": 50}))


def test_a_trace_below_the_floor_is_not_raised():
    faint = Field(pulses([0] * 4).values * np.array([[1], [0.01], [1e-6], [0]]), SPACE)
    unit = OperatorPart.model_validate({"use": "normalize_traces", "floor": 0.001}).evaluate(x=faint)
    assert np.linalg.norm(unit.values, axis=1) == pytest.approx([1, 1, 0, 0])


def test_patience_counts_the_steps_that_gain_too_little(tmp_path):
    space = grid_space(x=40)
    start, observed = Field(np.full(40, 2000.0), space), random_field(space, mean=2000, spread=100)
    solver, smoothing = {"tolerance": 0.99, "patience": 3}, {"smoothing": {"use": "smoothing", "lengths": {"x": 30}}}
    _, past = history(tmp_path / "run", start, observed, solver, preconditioners=smoothing)
    assert past["solves"][0]["iterations"] == 3
