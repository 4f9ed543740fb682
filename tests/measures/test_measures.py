"""The measures that tolerate time shifts: their derivatives, their basins, and independent twins."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.signal import hilbert

from invframe import InputError, Measure, check_derivatives
from invframe.core.context import FixedContext
from invframe.measures.assignment import assign
from invframe.operators.traces import filters
from tests.support import gather_space, grid_space

TOLERANT = ["envelope", "traveltime", "adaptive", "transport"]
STEP, SAMPLES, PERIOD = 0.004, 400, 0.05
each_measure = pytest.mark.parametrize("use", TOLERANT)


def pulses(delays):
    """Narrow-band traces, which least squares cannot align from more than half a period."""
    time = STEP * np.arange(SAMPLES) - 0.8 - np.asarray(delays)[:, None]
    return np.cos(2 * np.pi * time / PERIOD) * np.exp(-((time / PERIOD) ** 2))


def built(use, traces, **settings):
    space = gather_space(np.arange(traces), SAMPLES, STEP)
    return Measure.model_validate({"use": use, **settings}).build(space, FixedContext({}))


def misfits(use, predicted, observed, **settings):
    residuals = built(use, len(observed), **settings).apply({"predicted": predicted, "observed": observed})
    return np.sum(residuals.reshape(len(observed), -1) ** 2, axis=1) / 2


@each_measure
def test_derivatives_are_exact(use):
    noise = 0.05 * np.random.default_rng(0).standard_normal((2, 3, SAMPLES))
    inputs = {"predicted": pulses([0.013, -0.09, 0.15]) + noise[0], "observed": pulses([0, 0, 0]) + noise[1]}
    errors = check_derivatives(built(use, 3), inputs, ["predicted"])
    assert errors.dot < 1e-12
    assert errors.taylor < 1e-6


@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize("use", ["difference", *TOLERANT])
def test_only_tolerant_measures_rise_over_three_periods_by_default(use, sign):
    delays = sign * PERIOD / 2 * np.arange(7)
    values = misfits(use, pulses(delays), pulses(0 * delays))
    assert np.all(np.diff(values) > 0) == (use != "difference")


@each_measure
def test_dead_traces_give_finite_residuals_and_a_baseline(use):
    predicted, observed = pulses([0.02] * 3) * [[0], [1], [0]], pulses([0] * 3) * [[1], [0], [0]]
    value, jacobian = built(use, 3).linearize({"predicted": predicted, "observed": observed}, ["predicted"])
    assert np.isfinite(jacobian.pull(value)["predicted"]).all()
    assert np.any(value[0])
    assert not np.any(value[2])
    assert not misfits(use, 0 * observed, 0 * observed).any()


def test_traveltime_is_the_delay_whatever_the_gain():
    delays = np.array([-0.1513, -0.002, 0.0, 0.0307, 0.18])
    inputs = {"predicted": 7 * pulses(delays), "observed": pulses(0 * delays)}
    assert built("traveltime", 5).apply(inputs) == pytest.approx(delays, abs=0.02 * STEP)


def test_traveltime_follows_the_strongest_arrival_and_is_zero_at_a_fit():
    observed = pulses([0, 0]) + 0.6 * pulses([0.4, 0.07])
    predicted = np.stack([pulses([0.06])[0] + 0.6 * pulses([0.3])[0], observed[1]])
    delays = built("traveltime", 2).apply({"predicted": predicted, "observed": observed})
    assert delays == pytest.approx([0.06, 0], abs=1e-4)


def test_adaptive_is_the_delay_over_the_shift_whatever_the_gain_and_polarity():
    assert misfits("adaptive", -3 * pulses([0.15]), pulses([0]), shift=0.3) == pytest.approx(0.5, abs=0.01)


def test_hilbert_transform_matches_scipy():
    assert filters.hilbert(pulses([0.1])) == pytest.approx(hilbert(pulses([0.1])).imag, abs=1e-3)


def test_transport_is_least_squares_near_a_fit():
    observed = pulses([0])
    expected = misfits("difference", 1.001 * observed, observed)
    assert misfits("transport", 1.001 * observed, observed) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("seed", range(20))
def test_assignment_costs_what_scipy_finds(seed):
    generator = np.random.default_rng(seed)
    size, reach, pace = generator.integers(1, 60), generator.integers(0, 20), 10 ** generator.uniform(-2, 0, 1)
    first, second = generator.standard_normal((2, 1, size)).round(seed % 3)  # rounding makes ties
    moves = np.subtract.outer(np.arange(size), np.arange(size))
    costs = np.where(np.abs(moves) <= reach, (first.T - second) ** 2 + (pace * moves) ** 2, np.inf)
    (partners,) = assign(first, second, pace, reach)
    assert sorted(partners) == list(range(size))
    assert costs[np.arange(size), partners].sum() == pytest.approx(costs[linear_sum_assignment(costs)].sum())


@each_measure
def test_a_prediction_that_blew_up_is_not_finite(use):
    with np.errstate(all="ignore"):
        assert not np.isfinite(misfits(use, np.nan * pulses([0]), pulses([0]))).any()


@each_measure
def test_mistakes_are_named(use):
    with pytest.raises(InputError, match="give it in seconds"):
        misfits(use, pulses([0]), pulses([0]), shift=150)
    with pytest.raises(InputError, match="last axis is time"):
        Measure.model_validate({"use": use}).build(grid_space(x=3, z=4), FixedContext({})).apply(
            dict.fromkeys(("predicted", "observed"), np.ones((3, 4)))
        )
