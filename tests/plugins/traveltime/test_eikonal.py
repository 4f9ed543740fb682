"""The eikonal operator against analytic times, scikit-fmm and reciprocity."""

import numpy as np
import pytest

from invframe import Axis, Field, Header, InfeasibleError, InputError, Space, check_derivatives
from invframe.core.context import FixedContext
from invframe_traveltime.eikonal import Eikonal
from tests.support import grid_space, random_field

X = np.arange(6.3, 119, 2.0)


def places(x, z, y=0.0):
    return np.stack(np.broadcast_arrays(np.atleast_1d(x), y, z), axis=1).astype(float)


def operator(vp, sources, receivers, ground=None):
    ends = dict(zip(("source", "receiver"), np.broadcast_arrays(sources, receivers), strict=True))
    headers = {f"{end}_{name}": Header("trace", ends[end][:, i], "m") for end in ends for i, name in enumerate("xyz")}
    survey = Space((Axis("trace", np.arange(len(ends["source"]))),), "s", headers)
    fields = {"vp": vp, "survey": Field(np.zeros(survey.shape), survey)}
    if ground:
        fields["ground"] = Field(ground(vp.space.axis("x").values), Space((vp.space.axis("x"),), "m"))
    part = Eikonal(inputs={"vp": "vp"}, survey="survey", topography="ground" if ground else None)
    return part.build(FixedContext(fields))


def times(vp, *arguments):
    return operator(vp, *arguments).apply({"vp": vp.values})


def gradient(space, top=500.0, rise=20.0):
    return Field(top + rise * space.coordinate("z") + np.zeros(space.shape), space)


def analytic(sources, receivers, top=500.0, rise=20.0):
    squares = np.sum((receivers - sources) ** 2, axis=1)
    return (
        np.arccosh(1 + rise**2 * squares / (2 * (top + rise * sources[:, 2]) * (top + rise * receivers[:, 2]))) / rise
    )


@pytest.mark.parametrize(
    ("space", "source", "receivers"),
    [
        pytest.param(grid_space(1.0, x=121, z=60), places(4, 0), places(X, 0), id="on a node"),
        pytest.param(grid_space(1.0, z=60, x=121), places(4.4, 0), places(X, 0), id="between nodes"),
        pytest.param(grid_space(1.0, x=121, z=60), places(4.4, 20.3), places(60, X / 3), id="crosshole"),
        pytest.param(grid_space(2.0, x=61, y=25, z=30), places(4.4, 0, 3.3), places(X, 0, X / 3), id="3D"),
    ],
)
def test_times_in_a_gradient_are_within_half_a_percent(space, source, receivers):
    np.testing.assert_allclose(times(gradient(space), source, receivers), analytic(source, receivers), rtol=0.005)


def test_a_uniform_medium_is_exact_on_unequal_steps():
    space = Space((Axis.regular("x", 0, 2.0, 61, "m"), Axis.regular("z", 0, 0.7, 70, "m")), "m/s")
    source, receivers = places(33.4, 7.7), np.vstack([places(X, X / 3), places(33.4, 7.7)])
    expected = np.linalg.norm(receivers - source, axis=1) / 500
    np.testing.assert_allclose(times(gradient(space, rise=0.0), source, receivers), expected, rtol=1e-9, atol=1e-10)


def test_waves_go_round_a_valley_whatever_the_air_holds():
    def ground(x):
        return np.maximum(30 - 0.75 * np.abs(x - 60), 0)

    space = grid_space(0.5, x=241, z=80)
    air = space.coordinate("z") < ground(space.coordinate("x")) - 0.25
    for speed in (300.0, 6000.0):
        found = times(Field(np.where(air, speed, 1000.0), space), places(20, 0), places(100, 0), ground)
        assert found == pytest.approx(0.1, rel=0.015)  # two flanks of 50 m, where the straight line has 80 m


def test_a_rough_earth_agrees_with_scikit_fmm_and_with_reciprocity():
    skfmm = pytest.importorskip("skfmm")

    def earth(space):
        x, z = space.coordinate("x"), space.coordinate("z")
        return Field(1300 + 800 * np.tanh((z - 9 - 4 * np.sin(x / 9)) / 3), space)

    vp, fine, x = earth(grid_space(0.5, x=241, z=61)), earth(grid_space(0.1, x=1201, z=301)), np.arange(20.0, 120, 10)
    distance = np.hypot(fine.space.coordinate("x") - 4, fine.space.coordinate("z"))
    expected = skfmm.travel_time(distance - 0.25, fine.values, 0.1)[(10 * x).astype(int), 0] + 0.25 / 500
    found = times(vp, places(4, 0), places(x, 0))
    np.testing.assert_allclose(found, expected, rtol=0.005)
    np.testing.assert_allclose([times(vp, places(each, 0), places(4, 0))[0] for each in x], found, rtol=0.005)


def test_a_gather_may_have_many_sources():
    vp = gradient(grid_space(1.0, x=121, z=60))
    sources, receivers = places([5, 5, 40, 80], 0), places([50, 90, 90, 10], [0, 3, 3, 20])
    np.testing.assert_allclose(times(vp, sources, receivers), analytic(sources, receivers), rtol=0.005)
    rough = vp.values * (1 + 0.05 * random_field(vp.space).values)
    errors = check_derivatives(operator(vp, sources, receivers), {"vp": rough}, ["vp"])
    assert errors.dot < 1e-12
    assert errors.taylor < 1e-5


def test_rays_add_up_to_their_times():
    vp = gradient(grid_space(1.0, x=121, z=60))
    arrivals = operator(vp, places(4.4, 0), places(X, 0))
    assert np.sum(arrivals.ray_lengths(vp.values) / vp.values) == pytest.approx(arrivals.apply({"vp": vp.values}).sum())


def test_bad_stations_and_velocities_are_refused():
    vp = gradient(grid_space(1.0, x=121, z=60))
    with pytest.raises(InputError, match="receiver at x = 50 m is above the topography"):
        times(vp, places(4, 10), places(50, 2), lambda x: 10 + 0 * x)
    with pytest.raises(InputError, match="extend the grid"):
        times(vp, places(4, 0), places(150, 0))
    with pytest.raises(InfeasibleError):
        times(Field(vp.values - 600, vp.space), places(4, 0), places(50, 0))
