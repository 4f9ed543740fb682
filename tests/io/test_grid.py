import io

import numpy as np
import pytest
import xarray as xr

from invframe import Field, InputError
from invframe.core.context import FixedContext
from invframe.io.grid import Grid
from tests.io.builders import segy_bytes
from tests.support import grid_space

X, Z = 10.0 * np.arange(12), 5.0 * np.arange(9)
MODEL = 1500 + X[:, None] + 20 * Z
AXES = {"x": {"size": 12, "step": 10}, "z": {"size": 9, "step": 5}}
CLEAN = xr.Dataset({"vp": (("x", "z"), MODEL, {"units": "m/s"})}, {"x": X, "z": Z})


def read(path, context=None, **settings):
    return Grid(path=path, **settings).load(context)


def npy(values):
    np.save(content := io.BytesIO(), values)
    return content.getvalue()


def netcdf(dataset, engine="h5netcdf"):
    return bytes(dataset.to_netcdf(engine=engine))


def assert_clean(field):
    assert (field.space.names, field.space.unit) == (("x", "z"), "m/s")
    np.testing.assert_allclose(np.concatenate([axis.values for axis in field.space.axes]), [*X, *Z], atol=1e-9)
    np.testing.assert_allclose(field.values, MODEL, rtol=1e-6)


@pytest.mark.parametrize(
    ("dataset", "settings"),
    [
        (CLEAN, {}),
        (CLEAN.transpose().isel(z=slice(None, None, -1)), {}),
        (CLEAN.rename(z="Depth", x="X", vp="VP"), {}),
        (CLEAN.assign_coords(z=-Z).rename(z="elevation"), {}),
        (CLEAN.assign_coords(z=("z", -Z, {"positive": "UP"})), {}),
        (CLEAN.assign_coords(z=("z", -Z, {"standard_name": "altitude"}), x=("x", X, {"axis": "X"})).rename(x="e"), {}),
        (CLEAN.assign_coords(x=("x", X / 1000, {"units": "km"})), {}),
        (CLEAN.assign(vp=(("x", "z"), MODEL / 1000, {"units": "km s-1"}), q=CLEAN.vp), {}),
        (CLEAN.drop_vars(["x", "z"]), {"axes": AXES}),
        (CLEAN.drop_vars(["x", "z"]).rename(x="dim_0", z="dim_1"), {"axes": AXES}),
    ],
)
@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_netcdf(save, dataset, settings, engine):
    assert_clean(read(save("a.nc", netcdf(dataset, engine)), variable="vp", **settings))


@pytest.mark.parametrize(
    ("name", "content", "settings"),
    [
        ("a.bin", MODEL.astype("<f4").tobytes(), {}),
        ("a.vp", MODEL.astype(">f8").tobytes(), {"dtype": "float64", "byte_order": "big"}),
        ("a", MODEL.T.astype("<i2").tobytes(), {"dtype": "int16", "axes": {"z": {"step": 5}, "x": AXES["x"]}}),
        ("a.npy", npy(np.asfortranarray(MODEL / 1000)), {"unit": "km/s"}),
        ("a.npy", npy(MODEL[:, ::-1]), {"axes": AXES | {"z": {"first": 0.04, "step": -0.005, "unit": "km"}}}),
        ("a.sgy", segy_bytes(MODEL, [{}] * 12, code=1), {}),
        ("a.sgy", segy_bytes(MODEL[::-1], [{181: int(x)} for x in X[::-1]]), {"axes": {"z": {"step": 5}}}),
    ],
    ids=lambda value: "",
)
def test_files_that_need_their_axes_stated(save, name, content, settings):
    assert_clean(read(save(name, content), **{"variable": "vp", "axes": AXES} | settings))


def test_an_archive_of_arrays(tmp_path):
    np.savez_compressed(tmp_path / "a.npz", vp=MODEL, q=MODEL)
    assert_clean(read(tmp_path / "a.npz", variable="vp", axes=AXES))


def test_a_segy_volume_is_ordered_by_its_line_numbers(save):
    lines = [{189: 100 + inline, 193: 7 + crossline} for crossline in range(3) for inline in range(4)]
    path = save("a.sgy", segy_bytes(MODEL, lines))
    field = read(path, axes={name: {"step": 10} for name in "xyz"})
    np.testing.assert_array_equal(field.values, MODEL.reshape(3, 4, 9).transpose(1, 0, 2))
    with pytest.raises(InputError, match="spacing along 'z'"):
        read(path)


@pytest.mark.parametrize(
    ("name", "content", "settings", "reason"),
    [
        ("a.bin", MODEL.astype("f4").tobytes(), {}, "108 float32 values"),
        ("a.bin", MODEL.tobytes(), {"axes": AXES}, "864 bytes"),
        ("a.bin", MODEL.astype(">f4").tobytes(), {"axes": AXES}, "byte_order"),
        ("a.npy", npy(MODEL.T), {"axes": AXES}, "has 9 samples, not 12"),
        ("a.npy", npy(MODEL / 1000), {"axes": AXES, "unit": "m/s"}, "unit: km/s"),
        ("a.npy", npy(MODEL).replace(b"(12, 9), }        ", b"(1200000000, 9), }"), {"axes": AXES}, "claims"),
        ("a.npy", npy(np.array([{}])), {"axes": AXES}, "real numbers"),
        ("a.sgy", segy_bytes(MODEL, [{181: int(x)} for x in X]), {}, "spacing along 'z'"),
        ("a.nc", netcdf(CLEAN / 1000), {}, "unit: km/s"),
        ("a.nc", netcdf(CLEAN.rename(z="time")), {}, "milliseconds"),
        ("a.nc", netcdf(CLEAN.where(CLEAN.x > 0)), {}, "9 of the 108"),
        ("a.nc", netcdf(CLEAN.drop_vars("z")), {}, "spacing along 'z'"),
        ("a.nc", netcdf(CLEAN), {"variable": "vs"}, "no variable 'vs'"),
        ("a.nc", netcdf(CLEAN), {"at": {"x": 500}}, "outside"),
        ("a.nc", netcdf(CLEAN)[:2000], {}, "cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(save, name, content, settings, reason):
    with pytest.raises(InputError, match=reason):
        read(save(name, content), **settings)


def test_a_raw_file_read_the_wrong_way_round_is_reported(save, caplog):
    path = save("a.bin", (1500 + np.zeros((60, 1)) + 20 * np.arange(25)).astype("f4").tobytes())
    read(path, axes={"x": {"size": 60, "step": 1}, "z": {"step": 1}})
    assert not caplog.text
    read(path, axes={"z": {"size": 25, "step": 1}, "x": {"step": 1}})
    assert "check the order of `axes`" in caplog.text


def test_a_coarser_grid_keeps_the_trend_and_loses_what_would_alias(save):
    path = save("a.nc", netcdf(CLEAN + 100 * (-1) ** np.arange(9)))
    coarse = read(path, step={"x": 30, "z": 10})
    np.testing.assert_allclose(coarse.values[:, 1:-1], MODEL[::3, 2:-1:2])


def test_like_and_at(save, caplog):
    path = save("a.nc", netcdf(CLEAN))

    def like(space):
        return read(path, FixedContext({"other": Field(np.zeros(space.shape), space)}), like="other")

    fine = like(grid_space(2.5, x=5, y=2, z=7))
    expected = 1500 + fine.space.coordinate("x") + 0 * fine.space.coordinate("y") + 20 * fine.space.coordinate("z")
    np.testing.assert_allclose(fine.values, expected)
    np.testing.assert_allclose(read(path, at={"x": 15}).values, 1515 + 20 * Z)
    assert not caplog.text
    like(grid_space(5.0, x=5, z=70))
    assert "edge values are repeated" in caplog.text


def test_time_comes_last(save):
    dataset = xr.Dataset(
        {"observed": (("time", "slowness"), MODEL)},
        {"time": ("time", X, {"units": "ms"}), "slowness": ("slowness", Z, {"units": "s/km"})},
    )
    field = read(save("a.nc", netcdf(dataset)))
    np.testing.assert_array_equal(field.values, MODEL.T)
    assert [(axis.values[1], axis.unit) for axis in field.space.axes] == [(0.005, "s/m"), (0.01, "s")]
