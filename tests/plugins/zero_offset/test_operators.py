"""The zero-offset operators, against plain sums, an exact recursion and spectra."""

import numpy as np
import pytest

from invframe import Axis, Field, InfeasibleError, InputError, Space
from invframe.core.errors import forget_warnings
from invframe.solvers.scaling import column_norms
from invframe_zero_offset.ghosts import Ghosts
from invframe_zero_offset.impedance import LayerImpedance
from invframe_zero_offset.response import ZeroOffsetResponse
from tests.support import gather_space, random_field
from tests.toys import problem_of

KNOTS = Space((Axis("time", np.array([0.0, 0.4]), "s"),), "m/s")
RMS = Field(np.array([1500.0, 2300.0]), KNOTS)
LAYERS = random_field(gather_space([0]), spread=0.1)


@pytest.mark.parametrize("first", [-3, 0, 7])
@pytest.mark.parametrize("switches", [{}, {"multiples": False}, {"transmission": False}, {"spreading": False}])
def test_the_response_equals_a_plain_sum_over_rays(first, switches):
    field = random_field(gather_space([0], samples=40, start=0.004 * first), spread=0.15)
    part = ZeroOffsetResponse(**{"spreading": "rms", "surface": -0.9, "water_velocity": 1480} | switches)
    r = {first + index: value for index, value in enumerate(field.values[0]) if first + index > 0}
    height = {k: r[k] * np.prod([1 - r[j] ** 2 for j in r if j < k and part.transmission]) for k in r}
    path = {k: 0.004 * k * (1500 + 2000 * 0.004 * k) ** 2 / 1480 for k in r}
    expected = np.zeros(100)
    for k in r:
        expected[k - first] += height[k] / (path[k] if part.spreading else 1)
        for j in r if part.multiples else ():
            expected[j + k - first] -= 0.9 * height[j] * height[k] / (path[j] + path[k] if part.spreading else 1)
    np.testing.assert_allclose(part.evaluate(reflectivity=field, rms=RMS).values[0], expected[:40], atol=1e-14)


def test_plane_waves_differ_from_the_exact_response_in_the_third_order():
    def error(size):
        r = size * LAYERS.values[0]
        delay, below = 0.9 * np.exp(-2j * np.pi * np.arange(512) / 512), 0.0
        for coefficient in r[:0:-1]:
            below = delay * (coefficient + below) / (1 + coefficient * below)
        exact = np.fft.ifft(below / (1 + below)).real[:64] / 0.9 ** np.arange(64)
        modelled = ZeroOffsetResponse(spreading=False).evaluate(reflectivity=Field(r[None], LAYERS.space))
        return np.linalg.norm(modelled.values[0] - exact)

    assert error(0.1) / error(0.05) == pytest.approx(8, rel=0.05)


@pytest.mark.parametrize("step", [0.001, 0.004, 0.005])
def test_ghosts_have_the_spectrum_of_two_dipoles_at_any_sampling(step):
    time = Axis.regular("time", 0.0, step, round(0.16 / step), "s")
    pulse = Field(np.exp(-(((time.values - 0.05) / 0.011) ** 2)), Space((time,)))
    data = random_field(gather_space([0], source_z=7.0, receiver_z=3.0))
    ghosted = Ghosts(like="data", receiver_depth=9).evaluate(x=pulse, data=data)
    omega, lag = 2 * np.pi * np.arange(2.0, 70.0), ghosted.space.axis("lag")
    spectrum = 0.011 * np.sqrt(np.pi) * np.exp(-((0.011 * omega / 2) ** 2) - 0.05j * omega)
    expected = -4 * np.sin(omega * 7 / 1500) * np.sin(omega * 9 / 1500) * spectrum
    found = 0.004 * np.exp(-1j * np.outer(omega, lag.values)) @ ghosted.values
    np.testing.assert_allclose(found, expected, atol=2e-3 * np.abs(expected).max())
    assert lag.step == pytest.approx(0.004)


def test_impedance_undoes_the_reflection_coefficients():
    impedance = np.random.default_rng(0).uniform(2e6, 9e6, 65)
    field = Field((np.diff(impedance) / (impedance[1:] + impedance[:-1]))[None], LAYERS.space)
    np.testing.assert_allclose(LayerImpedance(top=impedance[0]).evaluate(reflectivity=field).values[0], impedance[1:])


def test_column_norms_follow_the_spreading():
    problem = problem_of(
        {"observed": LAYERS, "rms": RMS},
        unknowns={"r": {"start": 0, "like": "observed"}},
        operators={"spikes": {"use": "zero_offset_response", "inputs": {"reflectivity": "r"}, "spreading": "rms"}},
        misfits={"fit": {"predicted": "spikes", "observed": "observed"}},
    )
    exact = np.linalg.norm(problem.linearize(np.zeros(64)).jacobian @ np.eye(64), axis=0)
    np.testing.assert_allclose(column_norms(problem, np.zeros(64), probes=1)[1:], exact[1:], rtol=0.02)


@pytest.mark.parametrize(
    ("fields", "error", "message"),
    [
        ({"reflectivity": random_field(LAYERS.space, spread=2)}, InfeasibleError, "outside -1 to 1"),
        ({"reflectivity": random_field(gather_space([0], start=0.001), spread=0.1)}, InputError, "whole steps"),
        ({"reflectivity": random_field(gather_space([0], start=-1), spread=0.1)}, InputError, "no time after zero"),
        ({"rms": Field(np.array([1.5, 2.3]), KNOTS)}, InputError, "no velocity in m/s"),
        ({"rms": Field(RMS.values, Space((Axis("z", np.arange(2.0), "m"),), "m/s"))}, InputError, "two-way time"),
    ],
)
def test_bad_input_is_refused(fields, error, message):
    with pytest.raises(error, match=message):
        ZeroOffsetResponse(spreading="rms").evaluate(**{"reflectivity": LAYERS, "rms": RMS} | fields)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"rms": Field(np.array([4000.0, 500.0]), KNOTS)}, "interval velocity"),
        ({"reflectivity": random_field(gather_space([0], samples=200), spread=0.1)}, "last value is held"),
        ({"reflectivity": random_field(gather_space([0], samples=20, start=0.2), spread=0.1)}, "above the seabed"),
        ({"reflectivity": random_field(gather_space([900]), spread=0.1)}, "select near traces"),
    ],
)
def test_doubtful_input_is_pointed_out(fields, message, monkeypatch):
    warnings = []
    monkeypatch.setattr("logging.Logger.warning", lambda _, text, **__: warnings.append(text))
    forget_warnings()
    ZeroOffsetResponse(spreading="rms").evaluate(**{"reflectivity": LAYERS, "rms": RMS} | fields)
    assert any(message in text for text in warnings)


def test_ghosts_need_depths():
    with pytest.raises(InputError, match="set `source_depth`"):
        Ghosts(like="data").evaluate(x=random_field(Space(LAYERS.space.axes[1:])), data=LAYERS)
