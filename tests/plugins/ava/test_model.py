"""The reflectivity of a gather, its mute and its stack, against closed forms."""

import numpy as np
import pytest

from invframe import Axis, Field, InputError, Space
from invframe.core.context import FixedContext
from invframe.operators.traces.convolve import Convolve
from invframe_ava.conditioning import AngleMute, MoveoutStack, SpreadingGain
from invframe_ava.model import AvaReflectivity
from invframe_ava.rays import RmsVelocity
from tests.support import gather_space

OFFSETS = np.array([0.0, -330, 710, 1200])
GATHER = gather_space(OFFSETS, samples=200, start=0.6)
TIME, KNOTS = GATHER.axes[1], Axis("time", np.array([0.0, 2.0]), "s")
ONES = Field(np.ones(GATHER.shape), GATHER)
VELOCITY = Field(1800 + 600 * KNOTS.values, Space((KNOTS,), "m/s"))


def ricker(time):
    phase = (np.pi * 30 * time) ** 2
    return (1 - 2 * phase) * np.exp(-phase)


def reflection(gather=GATHER, table=VELOCITY, **rays):
    """Model one reflector at 0.8 s, with an intercept of 0.1 and a gradient of -0.3."""
    spike = 1.0 * np.isclose(TIME.values, 0.8)
    series = {name: Field(size * spike, Space((TIME,))) for name, size in (("intercept", 0.1), ("gradient", -0.3))}
    part = AvaReflectivity(like="gather", rays={"velocity": "velocity"} | rays)
    spikes = part.evaluate(**series, gather=Field(ONES.values, gather), velocity=table)
    lag = Axis.regular("lag", -0.08, 0.004, 41, "s")
    return Convolve().evaluate(x=spikes, kernel=Field(ricker(lag.values), Space((lag,)))).values


@pytest.mark.parametrize("gathers", ["hyperbolic", "flat"])
@pytest.mark.parametrize(("angles", "speed"), [("snell", np.sqrt(2280 * (1800 + 3 * 600 * 0.8))), ("straight", 2280)])
def test_one_reflector_is_an_unstretched_wavelet_at_its_exact_time(gathers, angles, speed):
    arrival = np.hypot(0.8, OFFSETS[:, None] / 2280)
    height = 0.1 - 0.3 * (speed * OFFSETS[:, None] / (2280**2 * arrival)) ** 2
    expected = height * ricker(TIME.values - (arrival if gathers == "hyperbolic" else 0.8))
    np.testing.assert_allclose(reflection(gathers=gathers, angles=angles), expected, atol=2e-4)


@pytest.mark.parametrize(("unit", "factor"), [(None, 1), ("degrees", 1), ("rad", np.pi / 180)])
def test_angles_come_from_an_axis_or_the_offset_header(unit, factor):
    angles = np.array([0.0, 10, 20, 35])
    gather = Space((Axis("angle", factor * angles, unit), TIME)) if unit else gather_space(angles, 200, start=0.6)
    expected = (0.1 - 0.3 * np.sin(np.radians(angles[:, None])) ** 2) * ricker(TIME.values - 0.8)
    np.testing.assert_allclose(reflection(gather, gathers="angle", velocity=None), expected, atol=1e-6)


def test_a_velocity_section_is_read_at_the_midpoint():
    places = Axis("x", OFFSETS.mean() / 2 + np.array([-100.0, 300.0]), "m")
    section = Field(VELOCITY.values + np.array([[-50.0], [150.0]]), Space((places, KNOTS), "m/s"))
    np.testing.assert_allclose(reflection(table=section), reflection(), atol=1e-9)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"table": Field(VELOCITY.values / 1000, VELOCITY.space)}, "give it in m/s"),
        ({"table": Field(VELOCITY.values, Space((Axis("time", 1000 * KNOTS.values, "s"),)))}, "time_ms"),
        ({"table": Field(VELOCITY.values, Space((Axis("z", KNOTS.values, "m"),)))}, "rms_velocity"),
        ({"table": Field(np.array([4000.0, 500.0]), VELOCITY.space)}, "falls too fast"),
        ({"gather": gather_space(np.zeros(4), 200, start=0.6)}, "cannot be told apart"),
        ({"gathers": "angle", "velocity": None}, "not angles in degrees"),
    ],
)
def test_doubtful_input_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        reflection(**settings)


def test_the_mute_follows_the_angle_the_window_and_dead_samples():
    recorded = Field(ONES.values * (np.arange(200) != 100), GATHER)
    kept = AngleMute(rays={"velocity": 2000}, angle=30, last=1.2, live="recorded").evaluate(x=ONES, recorded=recorded)
    delays = np.abs(OFFSETS[:, None]) / 2000
    first, last = np.maximum(np.hypot(0.6, delays), 2 * delays), np.hypot(1.2, delays)
    margin = np.minimum(TIME.values - first, last - TIME.values)
    clear = np.abs(margin) > 0.003
    assert np.array_equal(kept.values[clear], ((margin > 0) * recorded.values)[clear])


def test_the_stack_is_the_mean_of_the_live_traces_along_each_hyperbola():
    heights = np.array([[1.0], [2.0], [3.0], [50.0]])
    gather = Field(heights * ricker(TIME.values - np.hypot(0.8, OFFSETS[:, None] / 2000)), GATHER)
    rays = {"velocity": 2000}
    context = FixedContext({"x": gather}, templates={"mute": AngleMute(rays=rays, angle=30)})
    stack = MoveoutStack(inputs={"x": "x"}, rays=rays, mute="mute").build(context).apply({"x": gather.values})
    assert TIME.values[stack.argmax()] == pytest.approx(0.8)
    assert stack.max() == pytest.approx(2, abs=0.01)


def test_the_gain_undoes_spreading():
    spreading = TIME.values * (1800 + 600 * TIME.values) ** 2
    gained = SpreadingGain(rays={"velocity": "v"}).evaluate(x=Field(ONES.values / spreading, GATHER), v=VELOCITY)
    np.testing.assert_allclose(gained.values, 1 / spreading[100])


def test_rms_velocity_of_a_linear_gradient():
    depth = Axis.regular("z", 0.0, 5.0, 401, "m")
    interval = Field(1500 + 0.8 * depth.values, Space((depth,), "m/s"))
    found = RmsVelocity(of="v").load(FixedContext({"v": interval}))
    growth = 0.8 * found.space.axis("time").values[1:]
    np.testing.assert_allclose(found.values[1:], 1500 * np.sqrt(np.expm1(growth) / growth), rtol=1e-3)
