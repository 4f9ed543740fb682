import numpy as np
import pytest
from scipy.special import hankel2

from invframe import Axis, Field, InputError, Space
from invframe_taup.transform import TaupTransform
from tests.support import gather_space

STEP, SAMPLES, PERIOD, VELOCITY, DEPTH = 0.008, 400, 2048, 2000.0, 800.0
OMEGA = 2 * np.pi * np.fft.rfftfreq(PERIOD, STEP)[1:]
WAVELET = (OMEGA / 94) ** 2 * np.exp(-((OMEGA / 94) ** 2))
SLOWNESS = np.array([0.05e-3, 0.116e-3, 0.2e-3, 0.3e-3])
VERTICAL = np.sqrt(VELOCITY**-2 - SLOWNESS[:, None] ** 2)
PLANE_WAVES = np.exp(-1j * OMEGA * VERTICAL * DEPTH)


def traces(spectra):
    return np.fft.irfft(np.pad(spectra * WAVELET, ((0, 0), (1, 0))))[:, :SAMPLES]


def transformed(offsets, source="point", slowness=SLOWNESS, **parameters):
    distance = np.hypot(offsets, DEPTH)[:, None]
    phase = OMEGA * distance / VELOCITY
    green = np.exp(-1j * phase) / (4 * np.pi * distance) if source == "point" else hankel2(0, phase) / 4j
    gather = Field(traces(green), gather_space(offsets, SAMPLES, STEP))
    like = Field(slowness, Space((Axis("slowness", slowness, "s/m"),)))
    return TaupTransform(like="like", source=source, **parameters).evaluate(x=gather, like=like).values


def errors(found, spectra):
    """Compare before the time at which the ends of the spread and of the record show."""
    wanted = traces(spectra)
    return np.linalg.norm((found - wanted)[:, :100], axis=1) / np.linalg.norm(wanted, axis=1)


@pytest.mark.parametrize("source", ["point", "line"])
def test_a_green_function_becomes_plane_waves(source):
    found = transformed(np.arange(0, 5000, 12.5), source)
    assert errors(found, PLANE_WAVES / (2j * OMEGA * VERTICAL)).max() < 1e-3


def test_the_velocity_at_the_source_restores_the_wavelet():
    assert errors(transformed(np.arange(0, 5000, 12.5), source_velocity=VELOCITY), PLANE_WAVES).max() < 1e-3


@pytest.mark.parametrize("source", ["point", "line"])
def test_filling_the_near_offsets_mends_the_gap(source):
    offsets, wanted = np.arange(150, 5000, 12.5), PLANE_WAVES / (2j * OMEGA * VERTICAL)
    assert errors(transformed(offsets, source), wanted)[0] > 0.3
    stretch = np.hypot(150, DEPTH) / DEPTH - 1  # of the wavelet by the moveout, which is the error that is left
    assert errors(transformed(offsets, source, fill_velocity=VELOCITY), wanted).max() < stretch


def test_the_taper_quietens_the_end_of_the_spread():
    offsets = np.arange(0, 2500, 12.5)
    abrupt, tapered = (np.abs(transformed(offsets, taper=taper)[1, 90:]).max() for taper in (0, 0.3))
    assert tapered < abrupt / 5


def test_the_order_and_side_of_the_traces_do_not_matter():
    offsets = np.arange(100, 1000, 25.0)
    split = np.random.default_rng(0).permutation(np.concatenate([offsets, -offsets]))
    one_sided = transformed(offsets, fill_velocity=VELOCITY)
    assert np.allclose(transformed(split, fill_velocity=VELOCITY), one_sided, atol=1e-9 * one_sided.max())


def test_aliasing_is_reported(caplog):
    transformed(np.arange(0, 1000, 50.0), highest_frequency=50)
    assert "aliases above 33 Hz" in caplog.text


def test_missing_offsets_and_wrong_units_are_refused():
    with pytest.raises(InputError, match="same offset"):
        transformed(np.zeros(5))
    with pytest.raises(InputError, match="s/m"):
        transformed(np.arange(0, 100, 25.0), slowness=1000 * SLOWNESS)
