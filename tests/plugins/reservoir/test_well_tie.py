"""The well tie, on a blocky earth whose times are known exactly."""

import numpy as np
import pytest

from invframe import Axis, Field, Header, InputError, Results, Space
from invframe.core.errors import forget_warnings
from invframe_reservoir.well_tie import WellTie

GENERATOR = np.random.default_rng(5)
TIMES = 0.4 + 0.004 * np.sort(GENERATOR.choice(np.arange(5, 200), 25, replace=False))
VELOCITIES, DENSITIES = np.append(2000, GENERATOR.uniform(2000, 2600, 25)), GENERATOR.uniform(2000, 2400, 26)
IMPEDANCES = VELOCITIES * DENSITIES
TOPS = np.cumsum(VELOCITIES[:-1] * np.diff(TIMES, prepend=0)) / 2
TIME, DEPTH = Axis.regular("time", 0, 0.004, 400, "s"), Axis("z", np.arange(400, TOPS[-1] + 50, 0.1), "m")


def log(values, unit, depth=DEPTH):
    return Field(values[np.searchsorted(TOPS, depth.values)], Space((depth,), unit))


def section(delay=0, factor=1.0):
    """Return the earth's coefficients as the second of three traces, `delay` samples late."""
    values = GENERATOR.normal(0, 0.01, (3, TIME.size))
    values[1] = 0
    values[1, np.rint(TIMES / 0.004).astype(int) + delay] = factor * np.tanh(np.diff(np.log(IMPEDANCES)) / 2)
    return Field(values, Space((Axis("trace", np.array([10, 20, 30])), TIME)))


def shots(factor=1.0, rows=slice(None, None, 4)):
    depth = Axis("z", np.append(0, TOPS[rows]), "m")
    return Field(factor * np.append(0, TIMES[rows]), Space((depth,), "s"))


class Given(Results):
    def __init__(self, fields):
        self.field = fields.__getitem__

    field = start = gathers = None


def tie(fields=(), **settings):
    known = {"result": section(), "sonic": log(1 / VELOCITIES, "s/m"), "density": log(DENSITIES, "kg/m3")}
    base = {"of": "result", "sonic": "sonic", "density": "density", "at": {"trace": 21}}
    timed = {} if {"times", "velocity"} & set(settings) else {"first_time": 0.4}
    findings = WellTie(**base | timed | settings).examine("tie", Given(known | dict(fields)))
    assert list(findings.figures) == ["tie"]
    return {name.removeprefix("tie_"): value for name, value in findings.metrics.items()}


def assert_perfect(found):
    assert found["correlation"] > 0.995
    assert abs(found["shift"]) < 3e-4
    assert found["gain"] == pytest.approx(1, abs=0.03)


def test_a_delay_and_a_gain_are_measured():
    assert_perfect(tie())
    found = tie({"result": section(delay=3, factor=0.5)})
    assert found["correlation"] < 0
    assert (found["shift"], found["best_correlation"], found["gain"]) == pytest.approx((0.012, 1, 0.5), abs=1e-3)


def test_checkshots_in_any_layout_correct_a_drifting_sonic():
    slow = {"sonic": log(VELOCITIES / 1.05, "m/s")}
    assert tie(slow)["best_correlation"] < 0.7
    full = shots(rows=slice(None, None, 2))
    by_time = Field(full.space.axes[0].values, Space((Axis("time", full.values, "s"),), "m"))
    headers = {"z": Header("row", by_time.values[::-1], "m"), "time": Header("row", full.values[::-1], "s")}
    by_row = Field(np.ones(full.space.size), Space((Axis("row", np.arange(full.space.size)),), "1", headers))
    for field, one_way in ((full, False), (by_time, False), (by_row, False), (shots(0.5), True)):
        assert_perfect(tie(slow | {"shots": field}, times="shots", one_way=one_way))


@pytest.mark.parametrize("quantity", ["perturbation", "impedance"])
def test_a_result_in_depth_is_timed_by_its_own_velocity(quantity):
    depth = Axis("z", np.arange(0, 2000, 0.5), "m")
    result = log(np.log(IMPEDANCES / 4e6) if quantity == "perturbation" else IMPEDANCES, "1", depth)
    fields = {"result": result, "vp": log(VELOCITIES, "m/s", depth)}
    assert_perfect(tie(fields, quantity=quantity, velocity="vp", at={}))
    assert abs(tie(fields, quantity="coefficient", velocity="vp", at={})["correlation"]) < 0.3


def test_the_window_leaves_out_what_is_wrong_elsewhere():
    spoiled = section()
    spoiled.values[1, TIME.values > 1] *= -1
    assert tie({"result": spoiled})["correlation"] < 0.9
    assert_perfect(tie({"result": spoiled}, time=(None, 0.85)))


def test_reversed_polarity_and_long_gaps_are_pointed_out(monkeypatch):
    warnings = []
    monkeypatch.setattr("logging.Logger.warning", lambda _, text, **__: warnings.append(text))
    forget_warnings()
    gappy = log(DENSITIES, "kg/m3", Axis("z", np.delete(DEPTH.values, slice(1000, 1500)), "m"))
    assert tie({"result": section(factor=-1), "density": gappy})["correlation"] < -0.9
    assert "no values for 50.1 m" in warnings[0]
    assert "polarity reversed" in warnings[1]


@pytest.mark.parametrize(
    ("fields", "settings", "message"),
    [
        ({}, {"at": {}}, "say where the well is"),
        ({}, {"at": {"trace": 50}}, "outside 'result'"),
        ({}, {"at": {"traces": 20}}, "Did you mean 'trace'"),
        ({}, {"first_time": 400}, "too little is left"),
        ({}, {"sonic": "density"}, "must be s/m or m/s"),
        ({}, {"quantity": "impedance"}, "not positive"),
        ({"shots": shots(0.5)}, {"times": "shots"}, "check `one_way`"),
        ({"shots": shots(-1)}, {"times": "shots"}, "fall below"),
        ({}, {"times": "sonic"}, "pair depths with times"),
        ({"result": log(IMPEDANCES, "1")}, {"at": {}}, "give `velocity`"),
    ],
)
def test_mistakes_are_named(fields, settings, message):
    with pytest.raises(InputError, match=message):
        tie(fields, **settings)


@pytest.mark.parametrize("settings", [{"first_time": None}, {"times": "shots", "first_time": 1}, {"one_way": True}])
def test_the_times_of_the_log_come_from_one_source(settings):
    with pytest.raises(ValueError, match="`times`"):
        tie(**settings)
