"""The parts that turn a table of picks into gathers, errors, a grid, a ground and a start."""

import numpy as np
import pytest

from invframe import Axis, Field, Header, InputError, Space
from invframe.core.context import FixedContext
from invframe_traveltime.errors import PickErrors
from invframe_traveltime.layout import FinerGrid, Ground, LineGrid
from invframe_traveltime.picks import PickGathers
from invframe_traveltime.roughness import Roughness
from invframe_traveltime.start import FittedProfile, first_arrival_times
from tests.support import grid_space


def surveyed(sources, receivers, times, **columns):
    """Return a context with the gathers `picked` of every source (x, y, z) into every receiver."""
    ends = np.repeat(sources, len(receivers), axis=0), np.tile(receivers, (len(sources), 1))
    columns["time"] = times(np.linalg.norm(ends[1] - ends[0], axis=1))
    for end, places in zip(("source", "receiver"), ends, strict=True):
        columns |= {f"{end}_{name}": places[:, column] for column, name in enumerate("xyz")}
    rows = Axis("row", np.arange(len(ends[0])))
    space = Space((rows,), "s", {name: Header("row", np.resize(each, rows.size)) for name, each in columns.items()})
    table = FixedContext({"picks": Field(columns["time"], space)})
    return FixedContext({"picked": PickGathers(picks="picks").load(table)})


def row(x, y=0.0, z=0.0):
    return np.stack(np.broadcast_arrays(np.atleast_1d(x), y, z), axis=1).astype(float)


SHOTS, GEOPHONES = row(np.arange(100, -1, -10)), row(np.arange(0, 101, 2))


def test_shots_are_numbered_along_the_line_without_impossible_picks():
    gathers = surveyed(SHOTS, GEOPHONES, lambda r: np.where(r == 100, 0, r / 800)).gathers("picked")
    assert [gather.space.header("source_x").values[0] for gather in gathers] == list(range(0, 101, 10))
    assert [gather.space.size for gather in gathers] == [49, *[50] * 9, 49]
    with pytest.raises(InputError, match="check the units"):
        surveyed(SHOTS, GEOPHONES, lambda r: r / 8e5)


def test_missing_errors_come_from_the_scatter_despite_outliers():
    def noisy(r):
        generator = np.random.default_rng(0)
        return 0.01 + r / 800 + generator.normal(0, 0.0007, r.size) + 0.02 * (generator.random(r.size) < 0.02)

    errors = PickErrors(picks="picked", relative=0).load(surveyed(SHOTS, GEOPHONES, noisy))
    np.testing.assert_allclose(errors.read(3).values, 0.0007, rtol=0.2)


def test_stated_errors_are_kept_and_their_gaps_filled():
    context = surveyed(SHOTS, GEOPHONES, lambda r: r / 800, err=[0.001, 0.001, 0.004, 0.0, np.nan])
    errors = PickErrors(picks="picked", relative=0).load(context)
    assert set(errors.read(0).values) == {0.001, 0.004}
    assert set(PickErrors(picks="picked", relative=0, absolute=0.002).load(context).read(0).values) == {0.002}


def test_a_slanting_borehole_is_not_taken_for_the_ground():
    depths = np.arange(2.0, 40, 2)
    context = surveyed(row(50 + 0.1 * depths, z=depths), row(np.arange(0, 101, 5)), lambda r: r / 2000)
    assert not Ground(survey="picked").load(context).values.any()
    assert FittedProfile(picks="picked").load(context).values == pytest.approx([2000])


def test_the_grid_scales_with_the_line_and_is_3d_over_an_area():
    def grid(*survey):
        return LineGrid(survey="picked", dimensions="auto").load(surveyed(*survey, lambda r: r / 2000)).space

    assert grid(SHOTS, GEOPHONES).shape == grid(100 * SHOTS, 100 * GEOPHONES).shape
    assert grid(SHOTS + np.array([0, 30, 0]), GEOPHONES).names == ("x", "y", "z")


def test_times_over_a_linear_gradient():
    offsets = np.array([20.0, 100.0, 300.0])
    times = first_arrival_times(offsets, np.array([0.0, 200.0]), np.array([500.0, 2500.0]))
    np.testing.assert_allclose(times, 2 / 10 * np.arcsinh(10 * offsets / (2 * 500)), rtol=2e-3)


def test_a_profile_is_fitted_to_picks_with_a_stray_one():
    offsets = np.linspace(5, 240, 48)
    times = 0.2 * np.arcsinh(offsets / 100) + 0.05 * (np.arange(48) == 20)
    columns = {"source_x": 0 * offsets, "receiver_x": offsets, "time": times}
    space = Space((Axis("row", np.arange(48)),), "s", {name: Header("row", each) for name, each in columns.items()})
    profile = FittedProfile(picks="picks").load(FixedContext({"picks": Field(times, space)}))
    np.testing.assert_allclose(profile.values[:-1], 500 + 10 * profile.space.axis("z").values[:-1], rtol=0.06)


def test_the_fitted_profile_keeps_to_its_bounds():
    context = surveyed(SHOTS, GEOPHONES, lambda r: np.minimum(r / 400, 0.05 + r / 7500))
    assert FittedProfile(picks="picked").load(context).values.max() > 5000
    assert FittedProfile(picks="picked", fastest=3500).load(context).values.max() == 3500


@pytest.mark.parametrize(("rise", "parts"), [(20, 1), (150, 2), (600, 3)])
def test_only_steep_soil_gets_a_finer_mesh(rise, parts):
    space = grid_space(1.0, x=11, z=9)
    context = FixedContext({"start": Field(300 + rise * space.coordinate("z") + np.zeros(space.shape), space)})
    assert FinerGrid(of="start").load(context).space.shape == (10 * parts + 1, 8 * parts + 1)


def test_roughness_depends_on_neither_the_step_nor_the_scale():
    def roughness(step, size):
        space = grid_space(step, "1", x=2 * size, z=size)
        x, z = (space.coordinate(name) / step / size for name in "xz")
        return np.sum(Roughness().evaluate(x=Field(np.sin(3 * x) * np.cos(4 * z), space)).values ** 2)

    assert roughness(0.5, 60) == pytest.approx(roughness(100, 150), rel=0.02)
