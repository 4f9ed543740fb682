import numpy as np
import pytest

from invframe.measures.skipping import Skipping, count_skipped
from tests.support import gather_space, grid_space

SPACE = gather_space(np.arange(10), samples=500)
TIME, PERIOD = SPACE.axis("time").values, 0.1


def arrival(time):
    square = (np.pi * (TIME - time) / PERIOD) ** 2
    return np.tile((1 - 2 * square) * np.exp(-square), (10, 1))


@pytest.mark.parametrize(("periods", "skipped"), [(0, 0), (0.4, 0), (-0.4, 0), (0.6, 10), (-1, 10), (7, 10)])
def test_traces_skip_beyond_half_a_period(periods, skipped):
    assert count_skipped(1e-20 * arrival(1 + periods * PERIOD), arrival(1), SPACE) == Skipping(skipped, 10)


def test_a_strong_arrival_in_place_does_not_hide_a_skipped_one():
    direct = 2 * arrival(0.3)
    assert count_skipped(direct + arrival(1.3), direct + arrival(1.2), SPACE).share == 1
    assert count_skipped(direct + arrival(1.22), direct + arrival(1.2), SPACE).share == 0


def test_noise_is_not_skipping():
    noise = np.apply_along_axis(np.convolve, 1, np.random.default_rng(0).normal(size=(10, 500)), arrival(1)[0], "same")
    assert count_skipped(arrival(1), arrival(1) + 0.1 * noise / noise.std(), SPACE) == Skipping(0, 10)


def test_only_live_waveforms_are_counted():
    half = arrival(1) * (np.arange(10) < 5)[:, None]
    assert count_skipped(arrival(1.1), half, SPACE) == count_skipped(half, arrival(1.1), SPACE) == Skipping(5, 5)
    assert count_skipped(arrival(1.1) + 9, arrival(1) + 9, SPACE) == Skipping()
    assert count_skipped(arrival(1.1), arrival(1), grid_space(x=10, z=500)) == Skipping()
