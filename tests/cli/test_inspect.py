import re
import shlex

import numpy as np
import pytest
import xarray as xr
import yaml

from invframe import DataPart, write_file
from invframe.cli.main import main
from invframe.io.log import Log
from invframe.io.table import Table
from tests.io.builders import header, las_text, read_traces, segy_bytes, su_bytes, survey
from tests.support import ROOT, grid_space, random_field, shared

SAMPLES, HEADERS = survey()
SAMPLES[1, 3] = np.nan


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "line.sgy").write_bytes(segy_bytes(SAMPLES, HEADERS, "<"))
    (tmp_path / "well.las").write_text(
        las_text(["100 500 2.1", "101 -999.25 2.2"], ["DEPT.M", "DT.US/M", "RHOB.G/CC"]), "utf-8"
    )
    (tmp_path / "picks.csv").write_text("sx;gx;time (ms)\n0;10;12,5\n0;20;20\n")
    random_field(grid_space(x=4, z=3), mean=2.0, spread=0.1).values.astype("f4").tofile(tmp_path / "vp.bin")
    write_file(tmp_path / "cube.nc", random_field(grid_space(x=4, y=2, z=3), mean=2000.0), "vp")


@pytest.mark.parametrize(
    ("arguments", "lines"),
    [
        (
            ["line.sgy"],
            [
                "format SEG-Y, little-endian, float32",
                "gathers 2 by shot, numbered 11 to 12",
                "offset -87.5 to 37.5 m",
                "warning 1 of 6",
            ],
        ),
        (["line.sgy", "gather=receiver", "time=[0.004,null]"], ["gathers 3 by receiver", "sample interval 0.002 s"]),
        (["well.las"], ["DT 0.0005 s/m, 1 null", "RHOB 2100 to 2200 kg/m3", "use: log"]),
        (["picks.csv"], ["time 0.0125 to 0.02 s", "rows 2"]),
        (["cube.nc"], ["along y 2 samples, 0 to 10 m, 10 m apart"]),
    ],
)
def test_inspect_describes_and_draws(tmp_path, capsys, arguments, lines):
    assert main(["inspect", *arguments, "--plot", "look.png"]) == 0
    shown = re.sub(" +", " ", capsys.readouterr().out)
    for line in lines:
        assert line in shown
    assert (tmp_path / "look.png").read_bytes().startswith(b"\x89PNG")


def test_convert_keeps_the_order_of_the_traces_and_marks_the_dead():
    assert main(["convert", "line.sgy", "line.nc"]) == 0
    dataset = xr.load_dataset("line.nc")
    assert (dataset.traces.dims, dataset.live.values.tolist()) == (("trace", "time"), [1, 0, 1, 1, 1, 1])
    np.testing.assert_array_equal(dataset.traces, np.nan_to_num(SAMPLES) * dataset.live.values[:, None])
    assert (dataset.traces.source_x.values.tolist(), dataset.time.units) == ([0, 0, 0, 100, 100, 100], "s")
    assert main(["convert", "line.nc", "again.sgy", "gathers=11"]) == 0
    (gather,) = read_traces("again.sgy")
    np.testing.assert_array_equal(gather.values, SAMPLES[[0, 2]])
    assert header(gather, "receiver_x") == [12.5, 37.5]


def test_convert_counts_samples_when_the_interval_is_unknown(tmp_path, capsys):
    (tmp_path / "a.su").write_bytes(su_bytes(SAMPLES[2:], [{117: 0}] * 4))
    assert main(["convert", "a.su", "a.nc"]) == 0
    assert "give `step`" in capsys.readouterr().err
    assert read_traces("a.nc", step=0.001).read(0).space.axis("time").values[-1] == pytest.approx(0.007)


@pytest.mark.parametrize("suffix", [".nc", ".csv", ".las"])
def test_convert_logs(suffix):
    assert main(["convert", "well.las", f"copy{suffix}"]) == 0
    assert Log(path=f"copy{suffix}", curve="density").load(None).values.tolist() == [2100, 2200]
    assert Log(path=f"copy{suffix}").load(None).values == pytest.approx([2000])


def test_convert_tables_and_raw_grids():
    assert main(["convert", "picks.csv", "picks.nc"]) == 0
    assert list(xr.load_dataset("picks.nc").data_vars) == ["source_x", "receiver_x", "time"]
    assert Table(path="picks.nc").load(None).values.tolist() == [0.0125, 0.02]
    axes = "axes={x: {size: 4, step: 20}, z: {step: 5}}"
    assert main(["convert", "vp.bin", "vp.sgy", axes, "variable=vp", "unit=km/s"]) == 0
    assert main(["convert", "vp.sgy", "vp.nc"]) == 0
    model = xr.load_dataset("vp.nc").vp
    np.testing.assert_allclose(model, 1000 * np.fromfile("vp.bin", "f4").reshape(4, 3), rtol=1e-6)
    assert (model.units, model.x.values.tolist()) == ("m/s", [0, 20, 40, 60])


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (["inspect", "absent.sgy"], "no file"),
        (["inspect", "vp.bin", "axes={x: {step: 1}, z: {step: 1}}"], "axes"),
        (["inspect", "line.sgy", "gathr=cdp"], "Did you mean 'gather"),
        (["inspect", "line.sgy", "cdp"], "key=value"),
        (["inspect", "line.sgy", "time=[1"], "cannot read"),
        (["inspect", "line.sgy", "use=log"], "SEG-Y"),
        (["inspect", "line.sgy", "--plot", "line.sgy"], "suffixes"),
        (["convert", "line.sgy", "line.sgy"], "being read"),
        (["convert", "line.sgy", "out.las"], "traces cannot"),
        (["convert", "picks.csv", "out.sgy"], "table cannot"),
        (["convert", "line.sgy", "absent/out.nc"], "folder is missing"),
    ],
)
def test_mistakes_exit_with_two(tmp_path, capsys, arguments, reason):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(arguments) == 2
    assert reason in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("relative", "sizes"),
    [
        ("land/chiapas/MET19-5b", {"trace": 600, "time": 1000}),
        ("land/refrapy02", {"trace": 216, "time": 4000}),
        ("land/refrapy02/field_example_02.sgt", {"row": 207}),
        ("marine/viking_graben/viking_small.segy", {"trace": 480, "time": 600}),
        ("marine/gom/gom_cdp_nmo.su", {"trace": 92, "time": 1751}),
        ("marine/poseidon/Torosa1_seismic_alongwell_0_0.sgy", {"trace": 1, "time": 750}),
        ("wells/poseidon/Torosa1Decim.LAS", {"row": 8257}),
    ],
)
def test_field_data_pass_through_both_commands(relative, sizes):
    path = str(shared(f"data/{relative}"))
    assert main(["inspect", path]) == main(["convert", path, "out.nc"]) == main(["inspect", "out.nc"]) == 0
    assert dict(xr.load_dataset("out.nc").sizes) == sizes


def test_the_manual_holds_true():
    manual = (ROOT / "docs" / "files.md").read_text("utf-8")
    commands = re.findall(r"^invframe (.*)$", manual, re.MULTILINE)
    assert [main(shlex.split(command)) for command in commands] == [0] * 5
    blocks = [yaml.safe_load(block) for block in re.findall(r"```yaml\n(.*?)```", manual, re.DOTALL)]
    entries = [entry for block in blocks for entry in block.values() if "use" in entry]
    assert {DataPart.model_validate(entry).use for entry in entries} == {"traces", "table", "grid", "log"}
