"""The statistical wavelet and phase rotation, against analytic wavelets."""

import numpy as np
import pytest

from invframe import Axis, Field, GatherList, InputError, Space
from invframe.core.context import FixedContext
from invframe.operators.traces.wavelets import RotatePhase, StatisticalWavelet
from tests.support import gather_space

LAG = Axis.regular("lag", -0.2, 0.004, 101, "s")


def gabor(angle=0.0, delay=0.0):
    time = LAG.values - delay
    return np.exp(-((time / 0.04) ** 2)) * np.cos(2 * np.pi * 35 * time + np.radians(angle))


def survey(*others):
    spikes = np.random.default_rng(0).normal(0, 0.05, (60, 700))
    traces = np.array([np.convolve(row, 7 * gabor(70), "valid") for row in spikes])
    gather = Field(traces, gather_space(np.arange(60), samples=600))
    return FixedContext({"data": GatherList([gather, *(Field(each * traces, gather.space) for each in others)])})


def test_rotations_and_delays_come_angle_by_angle():
    found = RotatePhase(angle=[0, 60], delay=[0, 0.013]).evaluate(x=Field(gabor(), Space((LAG,))))
    np.testing.assert_allclose(found.values, [gabor(), gabor(60), gabor(0, 0.013), gabor(60, 0.013)], atol=1e-6)


def test_white_reflectivity_gives_the_zero_phase_wavelet_at_its_size_despite_a_bad_gather():
    found = StatisticalWavelet(of="data", length=0.4, reflectivity=0.05).load(survey(np.nan))
    assert found.space.axes[0].matches(LAG)
    assert np.linalg.norm(found.values - 7 * gabor()) < 0.1 * np.linalg.norm(7 * gabor())


@pytest.mark.parametrize(
    ("settings", "message"), [({"length": 240}, "in seconds"), ({"region": {"time": (9, 10)}}, "nothing but zeros")]
)
def test_mistakes_of_unit_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        StatisticalWavelet(**{"of": "data", "length": 0.2} | settings).load(survey())
