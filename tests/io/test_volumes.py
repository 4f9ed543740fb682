"""Sections, cubes and angle gathers keep their geometry from SEG-Y to SEG-Y."""

import pickle

import numpy as np
import pytest
import segyio
import xarray as xr

from invframe import InputError, run, write_file
from invframe.io.grid import Grid
from tests.io.builders import header, read_traces, segy_bytes, survey

VALUES = np.random.default_rng(0).normal(size=(4, 3, 3, 6)).astype("f4")
WORDS = (109, 181, 185, 189, 193, 37)


def words(inline, crossline, angle=0):
    """Bins of 25 m, turned on the map, with crosslines numbered in twos; coordinates in decimetres."""
    east, north = 4310000 + 200 * inline - 150 * crossline, 64780000 + 150 * inline + 200 * crossline
    return {71: -10, 109: 1600, 181: east, 185: north, 189: 111 + inline, 193: 875 + 2 * crossline, 37: angle}


def stack(save, places):
    return save("in.sgy", segy_bytes([VALUES[i, j, 0] for i, j in places], [words(i, j) for i, j in places]))


def gathers(save, places):
    traces = [(i, j, k) for i, j in places for k in (2, 0, 1)]
    return save("in.sgy", segy_bytes([VALUES[each] for each in traces], [words(i, j, 10 * k) for i, j, k in traces]))


def contents(path):
    """Return the geometry and the samples of each trace as segyio reads them, in a fixed order."""
    with segyio.open(path, ignore_geometry=True) as file:
        scaled = [[each[byte] / (abs(each[71]) if byte in (181, 185) else 1) for byte in WORDS] for each in file.header]
        return sorted(zip(scaled, file.trace.raw[:].tolist(), strict=True))


CUBE = [(i, j) for j in range(3) for i in range(4)]
SHAPES = {
    "cube": (CUBE, ("inline", "crossline")),
    "ragged": (CUBE[1:5] + CUBE[6:], ("inline", "crossline")),
    "crossline": (CUBE[:4], ("trace",)),
    "crooked": ([(0, 0), (1, 0), (2, 1), (3, 2)], ("trace",)),
    "bin": (CUBE[:1], ("trace",)),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("make", [stack, gathers])
def test_geometry_is_read_untold_and_written_back(save, tmp_path, make, shape):
    places, lateral = SHAPES[shape]
    field = Grid(path=(path := make(save, places))).load(None)
    assert field.space.names == (*lateral, *["angle"] * (make is gathers), "time")
    assert field.space.axis("time").values[:2] == pytest.approx([1.6, 1.602])
    write_file(tmp_path / "a.nc", field)
    write_file(tmp_path / "a.sgy", field)
    write_file(tmp_path / "b.sgy", xr.load_dataset(tmp_path / "a.nc"))
    write_file(tmp_path / "c.sgy", Grid(path=tmp_path / "a.sgy").load(None))
    assert all(contents(tmp_path / f"{name}.sgy") == contents(path) for name in "abc")


def test_a_cube_is_read_by_slices(save):
    field = pickle.loads(pickle.dumps(Grid(path=gathers(save, CUBE[1:]), time=(1.604, None)).opened()))
    assert not isinstance(field.values, np.ndarray)
    np.testing.assert_array_equal(field.values[1:3, ::2], VALUES[1:3, ::2, :, 2:])
    assert not field.values[0, 0].any()
    assert field.values.present.sum() == 33
    assert (field.space.coordinate("inline_x") + field.space.coordinate("crossline_x"))[3, 2] == 431030


@pytest.mark.parametrize("gather", ["inline", "crossline", "cdp"])
def test_gathers_of_a_cube_are_written_back(save, tmp_path, gather):
    read = read_traces(path := gathers(save, CUBE), gather=gather, bytes={"angle": 37})
    assert len(read) == {"inline": 4, "crossline": 3, "cdp": 12}[gather]
    assert header(read.read(0), "angle")[:3] == [0, 10, 20]
    write_file(tmp_path / "a.sgy", read)
    assert contents(tmp_path / "a.sgy") == contents(path)


def test_a_line_cut_from_a_cube_keeps_its_place(save, tmp_path):
    write_file(tmp_path / "a.sgy", Grid(path=stack(save, CUBE), at={"crossline": 877}).load(None))
    assert contents(tmp_path / "a.sgy") == contents(stack(save, CUBE[4:8]))


def test_a_section_keeps_its_place_through_a_run(save, tmp_path):
    path = stack(save, SHAPES["crooked"][0])
    recipe = {
        "data": {"stack": {"use": "traces", "path": str(path), "gather": "trace"}},
        "outputs": {"copy": {"of": "stack", "file": "copy.sgy"}},
    }
    run(recipe, {"hydra.run.dir": str(tmp_path / "out"), "tracking.enabled": False, "executor.workers": 1})
    assert contents(tmp_path / "out/copy.sgy") == contents(path)


def test_shots_in_a_result_keep_their_sources(save, tmp_path):
    samples, headers = survey()
    data = {"shots": {"use": "traces", "path": str(save("in.sgy", segy_bytes(samples, headers)))}}
    overrides = {"hydra.run.dir": str(tmp_path / "out"), "tracking.enabled": False, "executor.workers": 1}
    write_file(tmp_path / "a.sgy", run({"data": data, "outputs": {"copy": {"of": "shots"}}}, overrides), "copy")
    assert header(read_traces(tmp_path / "a.sgy").read(1), "offset") == [-87.5, -75, -62.5]


def test_stated_axes_follow_the_line_numbers_and_keep_the_delay(save):
    axes = {"inline": {"first": 111, "step": 1}, "crossline": {"step": 2}, "time": {"step": 0.004}}
    field = Grid(path=stack(save, CUBE), axes=axes).load(None)
    np.testing.assert_array_equal(field.values, VALUES[:, :, 0])
    assert [axis.values[1] for axis in field.space.axes] == pytest.approx([112, 877, 1.604])


def test_a_model_in_feet_needs_its_unit(save):
    path = save("vp.sgy", segy_bytes(np.full((3, 4), 5000.0), [{181: 100 * x} for x in range(3)], binary={3255: 2}))
    settings = {"path": path, "variable": "vp", "axes": {"z": {"step": 20, "unit": "ft"}}}
    with pytest.raises(InputError, match="unit: ft/s"):
        Grid(**settings).load(None)
    np.testing.assert_allclose(Grid(**settings, unit="ft/s").load(None).values, 1524)


def test_a_result_is_written_whole_or_by_variable(tmp_path):
    coordinates = {"z": [0.0, 5.0], "time_wavelet": [0.0, 0.004]}
    result = xr.Dataset({"vp": ("z", [1500.0, 1600.0]), "wavelet": ("time_wavelet", [1.0, 2.0])}, coordinates)
    write_file(tmp_path / "a.nc", result)
    assert xr.load_dataset(tmp_path / "a.nc").identical(result)
    write_file(tmp_path / "a.csv", result, "wavelet")
    assert (tmp_path / "a.csv").read_text() == "time_s,wavelet\n0,1\n0.004,2\n"
    with pytest.raises(InputError, match=r"`name`.*vp, wavelet"):
        write_file(tmp_path / "a.sgy", result)
