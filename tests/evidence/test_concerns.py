"""Each general concern is raised by the fault that it names, and none by a sound run."""

import numpy as np
import pytest

from invframe import Axis, Concern, Field, GatherList, Space
from invframe.core.concerns import forget_concerns, merged, note_dropped, raised_concerns
from invframe.evidence.start import judge_start
from tests.evidence.echoes import PERIOD, SPACE, echoes, judged, pulse, result_of
from tests.support import grid_space, random_field

NEAR = [0.2 * PERIOD] * 4
SMALL = {"of": "delay", "scaling": "curvature"}


def with_error(error):
    return {"misfits": {"fit": {"predicted": "modelled", "observed": "observed", "error": error}}}


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"noise": 0.08},
        with_error(0.01),
        {"validation": {"gathers": [2]}},
        {"noise": 0.05, "regularizers": {"small": SMALL | {"weight": 0.01}}},
        {"constraints": {"range": {"use": "bounds", "of": "delay", "lower": 0, "upper": 1}}},
        {"stages": {"first": {"solver": "gauss_newton"}, "again": {"solver": "gauss_newton"}}},
    ],
)
def test_a_sound_run_raises_none(changes):
    assert judged(echoes(NEAR, **changes))[0] == {}


@pytest.mark.parametrize(
    ("delays", "changes", "kind", "evidence", "key"),
    [
        ([1.1 * PERIOD] * 4, {}, "cycle_skipped", "24 of 24 traces (100%)", "misfits.fit.measure"),
        (NEAR, {"sign": -1}, "no_step", "line search", "stages.only.solver"),
        (NEAR, {"stages": {"only": {"solver": {"iterations": 0}}}}, "no_step", "0 iterations", "stages.only.solver"),
        ([0.2 * PERIOD, -0.19 * PERIOD], {}, "little_progress", "fell by only", "stages.only.solver.iterations"),
        (NEAR, with_error(0.002), "poor_fit", "times the stated noise", "misfits.fit.error"),
        (NEAR, with_error(0.04), "below_noise", "only 0.25 of", "misfits.fit.error"),
        (NEAR, {"regularizers": {"small": SMALL | {"weight": 3}}}, "over_regularized", "'small'", "small.weight"),
        (
            NEAR,
            {"constraints": {"range": {"use": "bounds", "of": "delay", "upper": 0.01}}},
            "on_bound",
            "100% of the values of 'delay'",
            "constraints.range",
        ),
        ([*NEAR, 0], {"validation": {"gathers": [5]}}, "left_out_no_better", "went from", "`regularizers`"),
        ([*NEAR, 0.15 * PERIOD], {"validation": {"gathers": [5]}}, "left_out_worse", "for the inverted", "`unknowns`"),
    ],
)
def test_a_fault_raises_its_concern(delays, changes, kind, evidence, key):
    concern = judged(echoes(delays, **changes))[0][kind]
    assert evidence in concern.evidence
    assert key in concern.cure


def test_a_later_stage_whose_steps_all_fail_raises_one():
    stages = {"first": {}, "second": {"set": {"operators.modelled.sign": -1, "misfits.fit.through": ["low"]}}}
    operators = {
        "modelled": {"use": "echo", "inputs": {"delay": "delay"}, "like": "observed", "sign": 1},
        "low": {"use": "bandpass", "high": 12},
    }
    concerns, _ = judged(echoes(NEAR, stages=stages, operators=operators))
    assert concerns["no_step"].evidence.startswith("second took no step")


def test_a_weak_event_that_is_not_fitted_shows_behind_a_strong_one():
    def concerns(weak):
        observed = pulse(0.01)[0] + weak + random_field(SPACE, spread=0.005).values
        data = {"observed": GatherList([Field(observed, SPACE)]), "zero": Field(np.zeros(()), Space((), "s"))}
        recipe = echoes(NEAR).driver.plan.config
        return judged(result_of(data, **{key: value for key, value in recipe.items() if key != "data"}))[0]

    event = 0.12 * pulse(0.22)[0]
    assert "from trace to trace" in concerns(event)["poor_fit"].evidence
    assert not concerns(random_field(SPACE, 1, spread=event.std()).values)


@pytest.mark.parametrize(("delay", "angle", "drifted"), [(0.0, 90, False), (0.01, 0, False), (0.05, 0, True)])
def test_a_wavelet_may_turn_but_not_move(delay, angle, drifted):
    space = Space((Axis.regular("lag", -0.2, 0.004, 101, "s"),))

    def wavelet(shift, turn):
        phase = (space.axes[0].values - shift) / PERIOD
        return Field(np.exp(-(phase**2)) * np.cos(2 * np.pi * phase + np.radians(turn)), space)

    results = result_of(
        {"guess": wavelet(0, 0), "observed": wavelet(delay, angle)},
        unknowns={"wavelet": {"start": "guess"}},
        misfits={"fit": {"predicted": "wavelet", "observed": "observed"}},
    )
    concerns, _ = judged(results)
    assert list(concerns) == ["wavelet_drift"] * drifted
    assert not drifted or "+50 ms" in concerns["wavelet_drift"].evidence


def test_values_that_stay_on_the_bound_they_started_on_raise_none():
    observed = Field(np.eye(1, 30, 7)[0], grid_space(z=30))
    results = result_of(
        {"observed": observed},
        unknowns={"m": {"start": 0.0, "like": "observed"}},
        misfits={"fit": {"predicted": "m", "observed": "observed"}},
        constraints={"positive": {"use": "bounds", "of": "m", "lower": 0}},
    )
    assert judged(results)[0] == {}


@pytest.mark.parametrize(("periods", "share"), [(0.2, "(0%)"), (1.1, "(100%)")])
def test_the_start_is_judged_before_any_solve(periods, share):
    ((line, concern),) = judge_start(echoes([periods * PERIOD] * 2).driver)
    assert share in line
    assert (concern is not None) == (periods > 0.5)


def test_only_a_large_loss_of_data_is_a_concern_and_like_ones_are_merged():
    forget_concerns()
    note_dropped(1, 50, "one trace is dead", "Mend it.")
    assert raised_concerns() == []
    for shot in (4, 2, 2, 3, 1, 5):
        note_dropped(10, 50, f"Shot {shot} lost ten", "Mend it.")
    evidence = "Shot 1 lost ten. Shot 2 lost ten. Shot 3 lost ten. There are 2 more like these."
    assert merged(raised_concerns()) == [Concern("data_dropped", evidence, "Mend it.")]
    forget_concerns()
