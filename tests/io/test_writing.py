import lasio
import numpy as np
import obspy
import pytest
import segyio

from invframe import Axis, Field, GatherList, Header, InputError, Space, write_file
from invframe.io.grid import Grid
from invframe.io.log import Log
from invframe.io.table import Table
from tests.io.builders import header, read_traces
from tests.support import gather_space, grid_space, random_field

SHOTS = GatherList(
    [
        random_field(gather_space([10.25, 20.5, 30.75], 16, 0.0005, 5.5, 2.5, -601.25, start=-0.01).with_unit("Pa")),
        random_field(gather_space([10.25, 20.5], 16, 0.0005, 45.0, -3.0, 4.0, start=-0.01).with_unit("Pa"), seed=1),
    ],
    Axis("gather", np.array([3, 8])),
)


def test_segyio_and_obspy_read_the_gathers_that_we_write(tmp_path):
    write_file(path := tmp_path / "a.sgy", SHOTS)
    samples = np.vstack([shot.values for shot in SHOTS]).astype(np.float32)
    with segyio.open(path, ignore_geometry=True) as file:
        np.testing.assert_array_equal(file.trace.raw[:], samples)
        np.testing.assert_allclose(file.samples, -10 + 0.5 * np.arange(16))
        words = [[each[byte] for byte in (9, 13, 71, 73, 81, 69, 41, 45, 49, 37)] for each in file.header]
    assert words[0] == [3, 1, -1000, 5500, 10250, -100, 60125, 0, 250, 5]
    assert words[3] == [8, 1, -1000, 45000, 10250, 1, -4, 3, 0, -35]
    stream = obspy.read(path, "SEGY")
    np.testing.assert_array_equal([trace.data for trace in stream], samples)
    first = stream[0].stats.segy.trace_header
    assert (stream[0].stats.delta, first.delay_recording_time, first.group_coordinate_x) == (0.0005, -10, 10250)


@pytest.mark.parametrize("name", ["a.sgy", "a.nc"])
def test_gathers_read_back(tmp_path, name):
    write_file(tmp_path / name, SHOTS, "pressure")
    again = read_traces(tmp_path / name)
    assert again.axis.matches(SHOTS.axis)
    for shot, copy in zip(SHOTS, again, strict=True):
        assert copy.space.matches(shot.space)
        assert copy.space.unit == "Pa"
        np.testing.assert_allclose(copy.values, shot.values, rtol=1e-6)
        assert all(header(copy, key) == header(shot, key) for key in shot.space.headers)


def test_gathers_about_a_midpoint_are_numbered_as_cdps_and_keep_an_odd_step(tmp_path):
    half = np.array([50.0, 100.0])
    gather = random_field(gather_space(500 + half, step=1 / 1500, source_x=500 - half, start=0.00125))
    write_file(tmp_path / "a.sgy", GatherList([gather], Axis("gather", np.array([42]))))
    copy = read_traces(tmp_path / "a.sgy", gather="cdp").read(0)
    assert (header(copy, "cdp"), header(copy, "shot")) == ([42, 42], [0, 0])
    np.testing.assert_allclose(copy.space.axis("time").values, gather.space.axis("time").values, rtol=1e-9)


@pytest.mark.parametrize("space", [grid_space(12.5, x=4, z=6), grid_space(50.0, x=3, y=2, z=5), grid_space(z=5)])
def test_models_read_back_everywhere(tmp_path, space):
    model = random_field(space, mean=2000.0)
    write_file(path := tmp_path / "vp.segy", model, "vp")
    copy = Grid(path=path).load(None)
    assert copy.space.matches(space)
    assert copy.space.unit == "m/s"
    np.testing.assert_array_equal(copy.values, model.values.astype(np.float32))
    np.testing.assert_array_equal(segyio.tools.cube(str(path)).reshape(space.shape), copy.values)
    np.testing.assert_array_equal(np.ravel([trace.data for trace in obspy.read(path, "SEGY")]), copy.values.ravel())
    with pytest.raises(InputError, match="use: grid"):
        read_traces(path)


def test_a_section_keeps_its_numbers_and_positions(tmp_path):
    axes = (Axis("trace", np.array([7, 9, 20])), Axis.regular("time", 0.1, 0.004, 5, "s"))
    section = random_field(Space(axes, "1", {"x": Header("trace", np.array([0, 12.5, 80]), "m")}))
    write_file(tmp_path / "a.sgy", section)
    with segyio.open(tmp_path / "a.sgy", ignore_geometry=True) as file:
        assert [[each[21], each[181], each[71]] for each in file.header] == [[7, 0, -10], [9, 125, -10], [20, 800, -10]]
    copy = read_traces(tmp_path / "a.sgy", gather="trace")
    assert copy.axis.matches(axes[0])
    assert copy.space(0).axis("time").matches(axes[1])


def test_profiles_for_each_gather_become_a_section(tmp_path):
    profiles = [random_field(Space((Axis.regular("time", 0, 0.004, 5, "s"),)), seed) for seed in range(3)]
    write_file(tmp_path / "a.sgy", GatherList(profiles))
    np.testing.assert_allclose(
        Grid(path=tmp_path / "a.sgy").load(None).values, [each.values for each in profiles], 1e-6
    )


def test_profiles_as_csv_and_las(tmp_path):
    space = grid_space(2.5, z=3)
    sonic = Field(np.array([5e-4, np.nan, 2.5e-4]), space.with_unit("s/m"))
    curves = {"vp": Field(np.array([1500, 1600.5, 1700]), space), "dt": sonic}
    write_file(tmp_path / "a.csv", curves)
    assert (tmp_path / "a.csv").read_text() == "depth_m,vp_m_s,dt_s_m\n0,1500,0.0005\n2.5,1600.5,\n5,1700,0.00025\n"
    assert Table(path=tmp_path / "a.csv", column="vp").load(None).space.matches(space)
    write_file(tmp_path / "a.las", curves)
    well = lasio.read(tmp_path / "a.las")
    assert [(curve.mnemonic, curve.unit) for curve in well.curves] == [("DEPT", "m"), ("VP", "m/s"), ("DT", "us/m")]
    np.testing.assert_array_equal(well["DT"], [500, np.nan, 250])
    assert Log(path=tmp_path / "a.las", curve="sonic").load(None).values == pytest.approx([5e-4, 2.5e-4])


def test_a_name_cannot_become_a_formula(tmp_path):
    write_file(tmp_path / "a.csv", random_field(grid_space(z=2, unit="1")), "=SUM(A1)")
    assert (tmp_path / "a.csv").read_text().startswith("depth_m,_SUM_A1_\n")


@pytest.mark.parametrize(
    ("name", "data", "reason"),
    [
        ("a.xlsx", SHOTS, "suffixes"),
        ("absent/a.sgy", SHOTS, "folder is missing"),
        ("a.las", random_field(grid_space(x=2, z=2)), "one axis"),
        ("a.sgy", random_field(gather_space([1.0], step=0.5)), "sample interval"),
        ("a.sgy", GatherList([SHOTS.read(0), random_field(gather_space([1.0]))]), "cannot share"),
    ],
)
def test_a_refusal_leaves_no_file(tmp_path, name, data, reason):
    with pytest.raises(InputError, match=reason):
        write_file(tmp_path / name, data)
    assert not list(tmp_path.iterdir())
