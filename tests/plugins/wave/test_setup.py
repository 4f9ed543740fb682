"""The options that shape a run, and what is refused."""

import numpy as np
import pytest
from pydantic import ValidationError

from invframe import Axis, Field, InfeasibleError, InputError, Space
from invframe.core.errors import forget_warnings
from tests.plugins.wave.surveys import build, gap, gather, grid, ricker, rough, traces, uniform

SPACE = grid((60, 30))
MODEL = rough(SPACE, "acoustic")
SURVEY = gather([204, 33], [[150, 27], [390, 140]])


def ground(*heights):
    axis = Axis("x", np.linspace(0, 590, len(heights)), "m")
    return {"top": "free", "topography": "ground", "nodes": {"ground": Field(np.array(heights, float), Space((axis,)))}}


def test_any_order_of_axes():
    turned = {"vp": Field(MODEL["vp"].values.T.copy(), Space(SPACE.axes[::-1]))}
    survey = Field(SURVEY.values.T, Space(SURVEY.space.axes[::-1], "1", SURVEY.space.headers))
    results = []
    for model, record in ((MODEL, SURVEY), (turned, survey)):
        operator, inputs = build("acoustic", model, record, varying=model)
        value, jacobian = operator.linearize(inputs, ["vp"])
        assert np.array_equal(value, operator.apply(inputs))
        results.append((value, jacobian.pull(value)["vp"]))
    assert all(gap(other.T, one) < 1e-5 for one, other in zip(*results, strict=True))


def test_modelling_stops_early():
    whole, window = traces("acoustic", MODEL, SURVEY), np.zeros(SURVEY.space.shape)
    window[1, 30:51] = 1
    for settings in ({"duration": 0.2}, {"until": "window", "nodes": {"window": Field(window, SURVEY.space)}}):
        short = traces("acoustic", MODEL, SURVEY, **settings)
        assert gap(short[:, :51], whole[:, :51]) < 1e-3
        assert short[:, 50].all()
        assert not short[:, 51:].any()


def test_a_gather_with_an_empty_window_gives_zeros():
    operator, inputs = build("acoustic", MODEL, SURVEY, varying=MODEL, until="survey")
    value, jacobian = operator.linearize(inputs, ["vp"])
    assert not value.any()
    assert not jacobian.rmatvec(np.ones(value.size)).any()


def test_aperture_crops_the_grid():
    space = grid((400, 30))
    model = {"vp": Field(1800 + space.coordinate("z") + 0.05 * space.coordinate("x"), space)}
    survey = gather([2000, 33], [[1800, 27], [2300, 40]], 300)
    operator, inputs = build("acoustic", model, survey, varying=model, aperture=100)
    value, jacobian = operator.linearize(inputs, ["vp"])
    assert gap(value, traces("acoustic", model, survey)) < 0.01
    touched = np.flatnonzero(jacobian.pull(value)["vp"].any(1))
    assert 130 < touched.min() < 170 < 240 < touched.max() < 280


def test_level_topography_is_a_lower_free_surface():
    lower = {"vp": Field(MODEL["vp"].values[:, 2:], grid((60, 28), origin=(0.0, 20.0)))}
    survey, dipoles = gather([204, 20], [[100, 20], [390, 140]]), {"source": "vertical", "receiver": "vertical"}
    buried = traces("acoustic", MODEL, survey, ricker(8), **dipoles, **ground(20, 20))
    expected = traces("acoustic", lower, survey, ricker(8), top="free", **dipoles)
    assert np.all(
        np.sum(buried * expected, 1) > 0.995 * np.linalg.norm(buried, axis=1) * np.linalg.norm(expected, axis=1)
    )


def test_the_time_step_follows_the_bounds_and_not_the_sampling():
    steps = [
        build("acoustic", MODEL, gather([204, 33], [150, 27], step=step), limits={"vp": (1000, upper)})[0].time_step
        for upper, step in ((3000, 0.004), (3000, 0.0005), (6000, 0.004))
    ]
    assert steps[0] == steps[1] == pytest.approx(2 * steps[2])
    assert 0.9 < steps[0] * 3000 * np.sqrt(2 * 6.5016) / 20 < 1


@pytest.mark.parametrize(
    ("use", "port", "value", "words"),
    [
        ("acoustic", "vp", 0, "must be positive"),
        ("acoustic", "vp", np.nan, "must be positive"),
        ("acoustic", "vp", 5000, "need a time step under"),
        ("viscoacoustic", "q", -5, "must be positive"),
        ("viscoacoustic", "q", 0.01, "need a time step under"),
        ("vti", "epsilon", -0.1, "less than delta"),
        ("vti", "delta", -0.6, "must exceed -0.5"),
    ],
)
def test_infeasible_trials(use, port, value, words):
    model = rough(SPACE, use)
    operator, inputs = build(use, model, SURVEY, varying=model)
    inputs[port][20, 10] = value
    with pytest.raises(InfeasibleError, match=words):
        operator.apply(inputs)


@pytest.mark.parametrize(
    ("survey", "settings", "words"),
    [
        (
            gather([204, 33], [[-40, 27], [700, 27]]),
            {},
            "receivers span x = -40 to 700 m, but the grid spans 0 to 590 m",
        ),
        (gather([204, -3], [40, 27]), {}, "sources span z = -3 to -3 m"),
        (gather([[204, 33], [304, 33]], [40, 27]), {}, "more than one source.*`reciprocity: true`"),
        (SURVEY, {"reciprocity": True}, "more than one receiver.*`gather: receiver`"),
        (gather([204, 0], [40, 27]), {"top": "free"}, "`source: vertical`"),
        (gather([204, 33], [40, 27], start=-5), {}, "before the wavelet starts"),
        (SURVEY, {"time_step": 0.01}, "need a time step under"),
        (SURVEY, ground(-30, 20), "topography spans z = -30 to 20 m"),
        (SURVEY, ground(60, 60), "27 m above the topography"),
        (MODEL["vp"], {}, "`survey` must name traces"),
        (SURVEY, {"wavelet": MODEL["vp"]}, "the one axis 'time'"),
    ],
)
def test_refusals(survey, settings, words):
    with pytest.raises(InputError, match=words):
        traces("acoustic", MODEL, survey, **settings)


def test_refuses_models_that_do_not_join():
    with pytest.raises(InputError, match="input 'q'"):
        build("viscoacoustic", MODEL | uniform(grid((60, 31)), q=50), SURVEY)
    with pytest.raises(InputError, match=r"\(x, z\) or \(x, y, z\)"):
        build("acoustic", uniform(Space(SPACE.axes[1:]), vp=2000), SURVEY)
    with pytest.raises(ValidationError, match="set `top: free`"):
        build("acoustic", MODEL, SURVEY, topography="ground")


@pytest.mark.parametrize(
    ("settings", "words"),
    [({}, None), ({"wavelet": ricker(40)}, "too few cells a wavelength"), ({"snapshot_stride": 30}, "loses part")],
)
def test_warnings(settings, words, caplog):
    forget_warnings()
    build("acoustic", MODEL, SURVEY, **settings)
    assert words in caplog.text if words else not caplog.text
