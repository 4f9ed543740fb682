"""What the data-side operators compute, against closed forms."""

import numpy as np
import pytest

from invframe import Axis, Field, GatherList, Header, InputError, OperatorPart, Space
from invframe.core.context import FixedContext
from invframe_reservoir.wells import Wells
from tests.support import gather_space, grid_space, random_field


def apply(part, **fields):
    return OperatorPart.model_validate(part).evaluate(**fields)


def table(axis="row", **columns):
    headers = {name: Header(axis, np.asarray(values, float)) for name, values in columns.items() if name != axis}
    values = next(reversed(headers.values())).values
    return Field(values, Space((Axis(axis, np.asarray(columns.get(axis, range(values.size)))),), "m/s", headers))


def pulses(space, delay):
    phase = (np.pi * 20 * (space.coordinate("time") - delay - space.coordinate("offset") / 4000)) ** 2
    return Field((1 - 2 * phase) * np.exp(-phase), space)


SPACE = gather_space([100, 200, 300], samples=200, step=0.002)


@pytest.mark.parametrize(("frequency", "gain"), [(10, 0.5**0.5), (20, 1.0), (40, 0.5**0.5), (80, 2.0**-6)])
def test_bandpass_gain_and_zero_phase(frequency, gain):
    space = gather_space([0], samples=2000, step=0.002)
    wave = np.cos(2 * np.pi * frequency * space.coordinate("time"))
    filtered = apply({"use": "bandpass", "low": 10, "high": 40}, x=Field(wave, space)).values
    np.testing.assert_allclose(filtered[:, 800:1200], gain * wave[:, 800:1200], atol=1e-3)


def test_shaping_flattens_the_spectrum():
    data = pulses(SPACE, 0.15)
    shaped = apply({"use": "shape_spectrum", "whiten": "x", "floor": 0.01}, x=data).values
    spectrum = np.abs(np.fft.rfft(shaped[0]))[4:14]
    assert spectrum.min() > 0.9 * spectrum.max()


def test_normalising_ignores_gains():
    data, gains = random_field(SPACE), np.array([[1e-20], [7.0], [0.0]])
    unit = apply({"use": "normalize_traces"}, x=Field(gains * data.values, SPACE)).values
    np.testing.assert_allclose(unit, (gains > 0) * data.values / np.linalg.norm(data.values, axis=1, keepdims=True))


@pytest.mark.parametrize(
    ("part", "delay", "factor"),
    [
        ({"use": "least_squares_scale"}, 0.0, 3.0),
        ({"use": "source_delay", "limit": 0.02}, 0.0073, 1.0),
        ({"use": "source_filter", "half_length": 0.02, "damping": 1e-8}, -0.0051, -2.0),
    ],
)
def test_the_source_is_recovered(part, delay, factor):
    target = Field(factor * pulses(SPACE, 0.15 + delay).values, SPACE)
    np.testing.assert_allclose(apply(part, x=pulses(SPACE, 0.15), target=target).values, target.values, atol=1e-3)


def test_offsets_select_and_weight():
    ones = Field(np.ones(SPACE.shape), SPACE)
    weights = apply({"use": "offsets", "nearest": 200, "power": 1}, x=ones).values
    np.testing.assert_allclose(weights[:, 0], [0, 0.2, 0.3])


def window_weights(picks, **settings):
    spaces = [gather_space(np.arange(0, 60, 5), 100, 0.002, source_x=source) for source in np.arange(-2.5, 60, 5)]
    survey = GatherList([Field(np.ones(space.shape), space) for space in spaces])
    window = {"use": "window", "inputs": {"x": "x"}, "picks": "picks", "length": 0.02, "taper": 0, **settings}
    operator = OperatorPart.model_validate(window).build(FixedContext({"x": survey, "picks": picks}))
    return operator.apply({"x": np.ones(spaces[0].shape)})


@pytest.mark.parametrize("shift", [0.0, 2.5, -1000.0])
def test_picks_are_matched_by_position(shift, caplog):
    source, receiver = (each.ravel()[::-1][:-1] for each in np.meshgrid(np.arange(-2.5, 60, 5), np.arange(0, 60, 5)))
    times = 0.02 + 0.002 * np.round(np.abs(receiver - source))
    weights = window_weights(table(source_x=source + shift, receiver_x=receiver + shift, time=times))
    assert not weights[0].any()
    assert np.array_equal(weights[1:].argmax(axis=1), 5 + np.round(np.arange(5, 60, 5) + 2.5))
    assert np.all(weights[1:].sum(axis=1) == 16)
    assert "1 of 156 traces have no pick" in caplog.text
    assert (f"{shift:+g} m" in caplog.text) == bool(shift)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"source_x": [0, 0], "receiver_x": [900, 950], "time": [0.1, 0.1]}, "no pick matches"),
        ({"source_x": [0, 0], "receiver_x": [2.5, 7.5], "time": [0.1, 0.1]}, "alike; give `shift`"),
        ({"source_x": [-2.5, -2.5], "receiver_x": [5, 5], "time": [0.1, 0.2]}, "two picks"),
        ({"source_x": [-2.5, -2.5], "receiver_x": [5, 10], "time": [20, 30]}, "time_ms"),
    ],
)
def test_doubtful_picks_are_refused(columns, message):
    with pytest.raises(InputError, match=message):
        window_weights(table(**columns))


def test_derivatives_of_a_polynomial():
    space = grid_space(x=6, z=5)
    field = Field(3 * space.coordinate("x") + space.coordinate("z") ** 2, space)
    np.testing.assert_allclose(apply({"use": "derivative"}, x=field).values[0, :-1], 3)
    np.testing.assert_allclose(apply({"use": "derivative", "axes": ["z"], "order": 2}, x=field).values[0, :, 1:-1], 2)
    slopes = apply({"use": "pylops.Gradient"}, x=field)
    assert slopes.space.names == ("component", "x", "z")
    np.testing.assert_allclose(slopes.values[1, :, 2], 40)


@pytest.mark.parametrize("use", ["pylops.os", "pylops.utils.backend.Gradient", "pylops.AcousticWave2D", "os.system"])
def test_use_reaches_only_operators(use):
    with pytest.raises(ValueError, match=r"no operator|unknown operator"):
        OperatorPart.model_validate({"use": use})


def test_logs_are_upscaled_by_slowness_and_gaps_left_out():
    depths = np.concatenate([np.arange(5.25, 25, 0.5), np.arange(45.25, 55, 0.5)])
    fields = {"grid": random_field(grid_space(x=9, z=9)), "log": table("z", z=depths, v=np.resize([1000, 3000], 60))}
    wells = {"a": {"log": "log", "x": 12}, "b": {"log": "log", "x": 60, "z": -10}}
    points = Wells(like="grid", wells=wells).load(FixedContext(fields))
    np.testing.assert_allclose(points.values, 1500)
    np.testing.assert_allclose(points.space.header("z").values, [10, 20, 50, 0, 10, 40], atol=1e-9)
    plane = Field(2 * fields["grid"].space.coordinate("x") + fields["grid"].space.coordinate("z"), fields["grid"].space)
    sampled = apply({"use": "resample", "like": "points"}, x=plane, points=points)
    np.testing.assert_allclose(sampled.values, [34, 44, 74, 120, 130, 160])
    with pytest.raises(InputError, match="crosses no cell"):
        Wells(like="grid", wells={"far": {"log": "log", "x": 5000}}).load(FixedContext(fields))


def test_a_deviated_well_follows_its_arc():
    radius, depths = 300.0, np.linspace(0, 300 * np.pi / 2, 900)
    fields = {
        "grid": random_field(grid_space(x=40, y=40, z=40)),
        "log": table("z", z=depths, v=np.full(900, 2000)),
        "survey": table("z", z=depths[[0, -1]], inclination=[0, 90], azimuth=[0, 0]),
    }
    wells = {"north": {"log": "log", "x": 50, "y": 20, "deviation": "survey"}}
    headers = Wells(like="grid", wells=wells).load(FixedContext(fields)).space.headers
    np.testing.assert_allclose(headers["x"].values, 50)
    np.testing.assert_allclose(np.hypot(headers["y"].values - 20 - radius, headers["z"].values), radius, atol=0.1)
    assert headers["z"].values.max() > 0.99 * radius
