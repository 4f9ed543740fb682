"""The staggered equations against exact solutions, against the acoustic equation, and over long records."""

import numpy as np
import pytest

from invframe import Axis, Field, InfeasibleError, InputError, Space, check_derivatives
from tests.plugins.wave.solids import lamb, seabed_reflection
from tests.plugins.wave.surveys import EXACT, build, gap, gather, grid, ricker, rough, traces, uniform

PRESSURE, VERTICAL, CROSSLINE, INLINE, TRANSVERSE, RADIAL = 11, 12, 13, 14, 16, 17
SOIL = {"vp": 520, "vs": 300, "density": 1800}
OFFSETS = np.array([20.0, 50.0, 90.0])
IN_WATER = {"source": "explosion", "receiver": "pressure"}


def times(survey):
    return survey.space.axis("time").values


def ground(x, z):
    return {
        "top": "free",
        "topography": "ground",
        "nodes": {"ground": Field(np.array(z), Space((Axis("x", np.array(x), "m"),), "m"))},
    }


@pytest.mark.parametrize(("vp", "step", "order"), [(520, 0.8, 4), (1500, 0.7, 4), (520, 0.8, 8)])
def test_lambs_problem(vp, step, order):
    """The farthest receiver is five wavelengths away at the peak frequency, which has 23 to 27 cells to each."""
    soil = SOIL | {"vp": vp}
    receivers = [[10.2 + offset, 0] for offset in OFFSETS]
    survey = gather([10.2, 0], 2 * receivers, 300, 0.002, components=3 * [VERTICAL] + 3 * [INLINE])
    model = uniform(grid((round(120 / step), round(40 / step)), step), **soil)
    expected = np.concatenate(lamb(OFFSETS, times(survey), **soil, frequency=15.0))
    assert gap(traces("elastic", model, survey, top="free", order=order), expected, axis=1) < 0.02


@pytest.mark.parametrize(("degrees", "limit"), [(-11, 0.02), (30, 0.05)])
def test_lambs_problem_under_a_slope(degrees, limit):
    sine, cosine = np.sin(np.radians(degrees)), np.cos(np.radians(degrees))
    source = np.array([10.2, 28.3])
    receivers = list(source + np.outer(OFFSETS, [cosine, sine]))
    survey = gather(source, 2 * receivers, 300, 0.002, components=3 * [VERTICAL] + 3 * [INLINE])
    slope = ground([0.0, 120.0], source[1] + (np.array([0, 120]) - source[0]) * sine / cosine)
    model = uniform(grid((151, 151), 0.8), **SOIL)
    air = (
        model["vp"].space.coordinate("z")
        < source[1] + (model["vp"].space.coordinate("x") - source[0]) * sine / cosine - 0.01
    )
    model = {name: Field(np.where(air, 0, field.values), field.space) for name, field in model.items()}
    down, along = (traces("elastic", model, survey, source=force, **slope) for force in ("vertical", "inline"))
    z, x = np.split(cosine * down - sine * along, 2)  # under a force that is normal to the ground
    expected = np.concatenate(lamb(OFFSETS, times(survey), **SOIL, frequency=15.0))
    assert gap(np.concatenate([cosine * z - sine * x, sine * z + cosine * x]), expected, axis=1) < limit


@pytest.mark.slow
@pytest.mark.parametrize("slope", [0.0, 0.25])
def test_lambs_problem_in_3d(slope):
    """The ground dips along the diagonal, and the receivers lie across the dip, so that they are level."""
    space, source, offsets = grid((41, 41, 41), 1.0), np.array([8.2, 32.3, 10.1 * bool(slope)]), np.array([18.0, 33.0])
    heights = source[2] + slope * (space.coordinate("x") + space.coordinate("y") - source[:2].sum())[..., 0] / 2**0.5
    nodes = {"ground": Field(heights, Space(space.axes[:2], "m"))}
    receivers = list(source + np.outer(offsets, [1, -1, 0]) / 2**0.5)
    survey = gather(source, 3 * receivers, 160, 0.002, components=np.repeat([VERTICAL, RADIAL, TRANSVERSE], 2))
    settings = {"top": "free", "topography": "ground", "nodes": nodes, "absorbing_cells": 20}
    normal = np.array([-slope / 2**0.5, -slope / 2**0.5, 1]) / np.hypot(1, slope)
    forces = [(name, share) for name, share in zip(("inline", "crossline", "vertical"), normal, strict=True) if share]
    found = sum(
        share * traces("elastic", uniform(space, **SOIL), survey, source=name, **settings) for name, share in forces
    )
    down, away = lamb(offsets, times(survey), **SOIL, frequency=15.0, dimensions=3)
    assert gap(found, np.concatenate([normal[2] * down, away, 2**0.5 * normal[0] * down])) < 0.02


@pytest.mark.parametrize(
    ("use", "rock"), [("density", (1500, 0, 2200)), ("density", (2400, 0, 2200)), ("elastic", (2800, 1400, 2200))]
)
def test_reflection_from_the_seabed(use, rock):
    """Up to 45 degrees, which is past the critical angle of P waves."""
    space, offsets = grid((361, 121), 2.5, (-300, 0)), np.array([0.0, 100.0, 200.0, 400.0])
    survey = gather([50, 0], [[50 + offset, 0] for offset in offsets], 150)
    water, settings = {"vp": 1500.0, "vs": 0.0, "density": 1000.0}, IN_WATER if use == "elastic" else {}
    names = [name for name in water if use == "elastic" or name != "vs"]
    below = np.broadcast_to(space.coordinate("z") > 201, space.shape)
    layered = {name: Field(np.where(below, rock[list(water).index(name)], water[name]), space) for name in names}
    direct = traces(use, uniform(space, **{name: water[name] for name in names}), survey, **settings)
    expected = seabed_reflection(offsets, 2 * 201.25, times(survey), (1500, 1000), rock, 15.0)
    assert gap(traces(use, layered, survey, **settings) - direct, expected, axis=1) < 0.02


def test_a_cable_on_the_seabed_records_the_water_and_the_rock():
    """Pressure and inline velocity jump at the seabed, which lies midway between the nodes of both grids."""
    receivers, found = [[150, 105], [300, 105], [450, 105]], []
    survey = gather([50, 20], 3 * receivers, 200, components=np.repeat([PRESSURE, VERTICAL, INLINE], 3))
    for step in (10.0, 10 / 3):
        space = grid((round(700 / step), round(300 / step)), step, (-100, 0))
        rock = np.broadcast_to(space.coordinate("z") > 105, space.shape)
        values = {"vp": (2400, 1500.0), "vs": (1200, 0.0), "density": (2100, 1000.0)}
        model = {name: Field(np.where(rock, *pair), space) for name, pair in values.items()}
        found.append(traces("elastic", model, survey, ricker(6), source="explosion"))
    assert gap(*(each.reshape(3, -1) for each in found), axis=1) < 0.05  # for each component


@pytest.mark.parametrize("top", ["absorbing", "free"])
def test_without_shear_or_contrast_the_traces_are_acoustic(top):
    space, survey = grid((100, 60)), gather([204, 33], [[300, 25], [700, 12], [600, 400]], 170)
    model = rough(space, "acoustic", smoothing=6)
    expected = traces("acoustic", model, survey, top=top)
    assert gap(traces("density", model | uniform(space, density=1500), survey, top=top), expected, axis=1) < 0.01
    dense = model | {"density": rough(space, "density", 1)["density"]}
    fluid = traces("elastic", dense | uniform(space, vs=0), survey, top=top, order=8, **IN_WATER)
    assert gap(fluid, traces("density", dense, survey, top=top), axis=1) < 0.002


def test_dipoles_in_a_medium_of_constant_density_are_acoustic():
    space, survey = grid((100, 60), 5.0), gather([104, 0], [[200, 0], [400, 7], [300, 200]], 120)
    model, settings = (
        rough(space, "acoustic", smoothing=6),
        {"top": "free", "source": "vertical", "receiver": "vertical"},
    )
    found = traces("density", model | uniform(space, density=1500), survey, **settings)
    assert gap(found, traces("acoustic", model, survey, **settings), axis=1) < 0.02


@pytest.mark.parametrize("order", [4, 8])
@pytest.mark.parametrize("setting", ["flat", "hills", "seabed", "lake", "absorbing"])
def test_a_long_record_does_not_grow(setting, order):
    """vp/vs is 5 in a soft layer, and the record lasts 20 times as long as its shear waves take to cross the model."""
    space, generator = grid((60, 30), 1.0), np.random.default_rng(0)
    x, z = np.broadcast_arrays(space.coordinate("x"), space.coordinate("z"))
    vs = np.where(z < 14, 200.0, 550.0) * generator.uniform(0.9, 1.0, space.shape)
    water = (z < 6) & {"seabed": True, "lake": x > 30}.get(setting, False)
    values = {"vp": 1000.0 + 0 * z, "vs": np.where(water, 0, vs), "density": np.where(water, 1000.0, 1700 + 2 * vs)}
    settings = ground([0.0, 20, 30, 45, 59], [6, 0.4, 8, 2, 7]) if setting == "hills" else {"top": "free"}
    model, survey = (
        {name: Field(each, space) for name, each in values.items()},
        gather([20, 9], [[50, 10], [3, 25]], 1500),
    )
    found = np.abs(traces("elastic", model, survey, order=order, **{} if setting == "absorbing" else settings))
    assert found[:, -300:].max() < min(0.02 * found.max(), found[:, 300:600].max())


@pytest.mark.parametrize("source", ["explosion", "inline"])
@pytest.mark.parametrize("receiver", ["pressure", "vertical"])
def test_reciprocity(source, receiver):
    model, shots = rough(grid((40, 30)), "elastic"), [[104, 43], [310, 152]]
    settings = {"source": source, "receiver": receiver, "wavelet": ricker(8)} | ground([0.0, 400], [2.0, 44]) | EXACT
    expected = np.concatenate([traces("elastic", model, gather(shot, [205, 25]), **settings) for shot in shots])
    assert gap(traces("elastic", model, gather(shots, [205, 25]), reciprocity=True, **settings), expected) < 1e-3


@pytest.mark.parametrize(
    ("use", "settings"),
    [
        ("density", {"top": "free", "source": "vertical", "receiver": "vertical"}),
        ("density", ground([0.0, 200, 300], [12.0, 41, 20])),
        ("elastic", {"source": "explosion", "aperture": 10, "duration": 0.2}),
        ("elastic", ground([0.0, 200, 300], [12.0, 41, 20])),
    ],
)
def test_derivatives_in_2d(use, settings):
    survey = gather(
        [204, 53], [[150, 47], [280, 140], [120, 30]], 70, start=-0.01, components=[PRESSURE, VERTICAL, RADIAL]
    )
    model, settings = rough(grid((36, 20), (10.0, 8.0)), use), settings | EXACT | {"absorbing_cells": 12}
    operator, inputs = build(use, model, survey, ricker(8), varying=[*model, "wavelet"], **settings)
    for wrt in [list(inputs)] if "top" in settings else [[port] for port in inputs]:
        errors = check_derivatives(operator, inputs, wrt)
        assert errors.dot < 1e-11, wrt
        assert errors.taylor < 1e-6, wrt


@pytest.mark.parametrize("component", [VERTICAL, PRESSURE])
def test_derivatives_under_water_by_reciprocity(component):
    model = rough(grid((30, 20)), "elastic")
    model["vs"].values[:, :6] = 0
    survey = gather([[54, 13], [240, 21]], [150, 57], 70, components=2 * [component])
    settings = EXACT | {"source": "explosion", "top": "free", "reciprocity": True, "absorbing_cells": 12}
    operator, inputs = build("elastic", model, survey, ricker(8), varying=[*model, "wavelet"], **settings)
    errors = check_derivatives(operator, inputs, ["vp", "density", "wavelet"])
    assert errors.dot < 1e-11
    assert errors.taylor < 1e-6
    value, jacobian = operator.linearize(inputs, ["vp", "vs", "density"])
    change = inputs["vs"] * np.random.default_rng(0).uniform(-1e-4, 1e-4, (30, 20))
    ahead, behind = (operator.apply(inputs | {"vs": inputs["vs"] + sign * change}) for sign in (1, -1))
    assert gap(jacobian.push({"vp": 0 * change, "vs": change, "density": 0 * change}), (ahead - behind) / 2) < 1e-6
    assert not jacobian.pull(value)["vs"][:, :6].any()


@pytest.mark.slow
@pytest.mark.parametrize("use", ["density", "elastic"])
def test_derivatives_in_3d(use):
    model = rough(grid((7, 6, 10)), use)
    survey = gather(
        [24, 18, 33], [[3, 44, 25], [58, 2, 66], [40, 30, 22]], 40, components=[CROSSLINE, PRESSURE, VERTICAL]
    )
    heights = Field(np.random.default_rng(0).uniform(5, 15, (7, 6)), Space(model["vp"].space.axes[:2], "m"))
    settings = EXACT | {
        "absorbing_cells": 8,
        "top": "free",
        "topography": "ground",
        "nodes": {"ground": heights},
        "order": 4,
    }
    operator, inputs = build(use, model, survey, ricker(8), varying=[*model, "wavelet"], **settings)
    errors = check_derivatives(operator, inputs, list(inputs))
    assert errors.dot < 1e-11
    assert errors.taylor < 1e-6


@pytest.mark.parametrize(
    ("values", "settings", "components", "message"),
    [
        ({"vs": 500}, {}, None, "vp/vs falls to 1.04"),
        ({"vs": -1}, {}, None, "vs must be positive"),
        ({"density": 0}, {}, None, "density spans 0"),
        ({}, {"source": "crossline"}, None, "no motion across the line"),
        ({}, {"receiver": "vertical"}, [INLINE], "marked as another component"),
        ({}, {}, [15], "component code 15"),
        ({"vs": 0}, {"top": "free"}, [PRESSURE], "where pressure is zero"),
    ],
)
def test_refusals(values, settings, components, message):
    survey = gather([5, 3], [15, 0], components=components)
    with pytest.raises((InputError, InfeasibleError), match=message):
        build("elastic", uniform(grid((20, 20), 1.0), **SOIL | values), survey, **settings)
