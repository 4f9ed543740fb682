"""`poststack` and `prestack` on small surveys with a known earth, and on public data."""

import json
from pathlib import Path

import numpy as np
import pytest
import segyio
import xarray as xr

import invframe
from invframe import InputError
from invframe_reservoir.example import Earth, ReservoirSurvey
from tests.support import run_recipe, shared

pytestmark = pytest.mark.usefixtures("no_figures")
QUIET = ("outputs.segy=null",)


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cube")
    ReservoirSurvey(inlines=20, crosslines=16, seed=4).write(folder)
    return folder


def error(result, truth, name="impedance"):
    return float(np.sqrt(np.mean(np.log(np.asarray(result[name]) / np.asarray(truth[name])) ** 2)))


def concerns(result):
    return [each["kind"] for each in json.loads((Path(result.folder) / "run.json").read_text())["concerns"]]


def test_the_tie_finds_phase_and_shifts_and_a_blind_well_beats_the_background(cube, tmp_path):
    result, metrics = run_recipe(tmp_path, "recipe=prestack", f"input={cube}", "validation.wells=[B]")
    assert metrics["wells_phase"] == pytest.approx(30, abs=8)
    assert [metrics[f"wells_{name}_shift"] for name in "ABC"] == pytest.approx([-0.006, 0.004, 0], abs=0.0011)
    assert metrics["wells_blind_impedance_error"] < 0.7 * metrics["wells_blind_impedance_error_background"]
    truth = xr.load_dataset(cube / "truth.nc")
    assert error(result, truth) < 0.04
    assert error(result, truth, "vp_vs") < 0.05
    assert concerns(result) == []
    with segyio.open(cube / "near.sgy") as given, segyio.open(Path(result.folder) / "impedance.sgy") as written:
        assert written.samples == pytest.approx(given.samples)
        for byte in (71, 181, 185, 189, 193):
            assert np.array_equal(written.attributes(byte)[:], given.attributes(byte)[:])


def test_a_blind_well_gives_the_inversion_nothing(cube):
    heads = np.loadtxt(cube / "wells/heads.csv", str, delimiter=",", skiprows=1)
    (cube / "wells/two.csv").write_text("\n".join(["name,x_m,y_m", *map(",".join, heads[::2])]))
    blind, absent = (
        invframe.build("poststack", [f"input={cube}", override])
        for override in ("validation.wells=[B]", "+data.logs.heads=two.csv")
    )
    for node in ("wavelet", "noise", "prior", "background"):
        assert np.array_equal(blind.evaluate(node), absent.evaluate(node))


def test_a_wavelet_from_elsewhere_gets_its_scale_and_sign_from_the_wells(cube, tmp_path):
    own = invframe.build("poststack", [f"input={cube}"]).evaluate("wavelet")
    (-own / 500).rename(time="lag").expand_dims(gather=[1]).to_netcdf(tmp_path / "w.nc", engine="h5netcdf")
    given = f"+data.known={{use:grid,path:{tmp_path}/w.nc}}", "+data.wavelet.shape=known"
    scaled = invframe.build("poststack", [f"input={cube}", *given]).evaluate("wavelet")
    assert np.linalg.norm(scaled.values - own.values) < 0.02 * np.linalg.norm(own.values)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("validation.wells=[D]", "no well D to leave out"),
        ("validation.wells=[A,B,C]", "leaves no well"),
        ("+validation.well=[A]", "Did you mean 'wells'"),
        ("+data.logs.curves.density=ZDEN", "curves.density"),
    ],
)
def test_mistakes_name_their_cure(cube, override, message):
    with pytest.raises(InputError, match=message):
        invframe.build("poststack", [f"input={cube}", override])


@pytest.mark.parametrize("executor", ["executor.workers=1", pytest.param("executor=dask", marks=pytest.mark.slow)])
def test_tiles_leave_no_seams(cube, tmp_path, monkeypatch, executor):
    whole, scores = run_recipe(tmp_path, "recipe=poststack", f"input={cube}", *QUIET)
    monkeypatch.setattr("invframe.execution.joining.MOST_HELD", 1000)
    tiled, metrics = run_recipe(tmp_path, "recipe=poststack", f"input={cube}", "+data.seismic.tile=8", executor)
    assert np.abs(np.log(tiled.impedance / whole.impedance)).max() < 0.006
    assert metrics["wells_impedance_error"] == pytest.approx(scores["wells_impedance_error"], rel=0.02)
    assert np.array_equal(segyio.tools.cube(Path(tiled.folder) / "impedance.sgy"), tiled.impedance)
    assert concerns(tiled) == []


def write_crooked_line(folder, phase):
    """Write a winding line with two dead traces, horizons by map position, and two wells beside it."""
    earth, count = Earth.folded((60, 1), 7), 60
    x, y = 4e5 + 20.0 * np.arange(count), 6e6 + 200 * np.sin(np.arange(count) / 8)
    traces = earth.traces(0, phase, 0.2, np.random.default_rng(0))[:, 0]
    traces[[12, 13]] = 0
    spec = segyio.spec()
    spec.format, spec.tracecount, spec.samples = 1, count, 1200 + 4.0 * np.arange(125)
    with segyio.create(folder / "stack.sgy", spec) as file:
        for index in range(count):
            place = {21: 500 - index, 71: -10, 181: round(10 * x[index]), 185: round(10 * y[index])}
            file.header[index], file.trace[index] = place | {109: 1200, 115: 125, 117: 4000}, traces[index].astype("f4")
    for name, times in zip(("top", "base"), earth.horizons, strict=True):
        picks = np.column_stack([x, y, 1e3 * times[:, 0]])[::3]
        np.savetxt(folder / f"{name}.csv", picks, "%.1f", ",", header="x,y,twt_ms", comments="")
    (folder / "wells").mkdir()
    for name, index in (("W1", 12), ("W2", 45)):
        earth.write_well(folder / "wells", name, (index, 0), 0.012)
    (folder / "wells/heads.csv").write_text(f"name,x,y\nW1,{x[12] - 5},{y[12]}\nW2,{x[45]},{y[45] + 6}\n")
    return {"impedance": earth.truth()["impedance"][::-1, 0]}


def test_reversed_polarity_on_a_crooked_line_is_found_and_pointed_out(tmp_path):
    truth = write_crooked_line(tmp_path, 170)
    result, metrics = run_recipe(tmp_path, "recipe=poststack", f"input={tmp_path}")
    assert error(result, truth) < 0.04
    assert metrics["wells_W2_shift"] == pytest.approx(-0.012, abs=0.0015)
    assert concerns(result) == ["reversed_polarity"]
    with segyio.open(Path(result.folder) / "impedance.sgy", ignore_geometry=True) as written:
        header = written.header[0]
        assert (header[21], header[181] / max(-header[71], 1)) == (441, 4e5 + 20 * 59)
    confirmed, _ = run_recipe(tmp_path, "recipe=poststack", f"input={tmp_path}", "data.wells.polarity=reversed")
    assert concerns(confirmed) == []


def test_a_well_that_cannot_be_tied_is_a_concern(cube, tmp_path):
    well = f"+data.X={{use:well,logs:{cube}/wells/A.las,first_time:1.0,at:{{inline:110,crossline:305}}}}"
    overrides = well, "+data.X.name=X", "data.wells.wells=[logs,X]", "validation.wells=[X]"
    assert "poor_tie" in concerns(run_recipe(tmp_path, "recipe=poststack", f"input={cube}", *overrides, *QUIET)[0])


@pytest.mark.slow
@pytest.mark.parametrize(("recipe", "experiment"), [("poststack", "blocky"), ("prestack", "zoeppritz")])
def test_the_experiments_are_about_as_right_as_the_default(cube, tmp_path, recipe, experiment):
    truth = xr.load_dataset(cube / "truth.nc")
    plain, changed = (
        run_recipe(tmp_path, f"recipe={recipe}", f"input={cube}", *more)[0]
        for more in ([], [f"+experiment={experiment}"])
    )
    name = "vp_vs" if recipe == "prestack" else "impedance"
    assert error(changed, plain, name) > 1e-3
    assert error(changed, truth, name) < 1.1 * error(plain, truth, name)
    assert concerns(changed) == []


@pytest.mark.slow
def test_the_reflectivity_of_zero_offset_becomes_absolute_impedance(tmp_path):
    first, _ = run_recipe(tmp_path, "recipe=zero_offset", "example.traces=4")
    (example,) = (tmp_path / "runs/examples").glob("*/well.las")
    page = (Path(__file__).parents[3] / "docs/reservoir.md").read_text()
    (tmp_path / "chain.yaml").write_text(page.split("```yaml\n")[-1].partition("```")[0])
    files = f"input={first.folder}", f"data.well.logs={example}"
    _, metrics = run_recipe(tmp_path, tmp_path / "chain.yaml", *files)
    assert metrics["wells_impedance_error"] < 0.7 * metrics["wells_impedance_error_background"]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "correlation", "share"), [("penobscot", 0.59, 0.96), ("volve", 0.81, 0.55)])
def test_a_public_survey_ties_its_well(tmp_path, name, correlation, share):
    result, metrics = run_recipe(tmp_path, f"recipe=field/{name}", f"input={shared(f'data/marine/{name}')}")
    assert metrics["wells_impedance_correlation"] > correlation
    assert metrics["wells_impedance_error"] < share * metrics["wells_impedance_error_background"]
    assert concerns(result) == []
