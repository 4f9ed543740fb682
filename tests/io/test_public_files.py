"""Files that others made, against their known answers and against other readers."""

import gzip

import lasio
import numpy as np
import obspy
import pytest
import segyio

from invframe.io.formats.text.las import read_las
from invframe.io.log import Log
from invframe.io.table import Table
from invframe.io.traces import Traces
from tests.io.builders import header, read_traces
from tests.support import shared

WRAPPED = {
    7: (24, True),
    8: (8, True),
    10: (32, False),
    11: (16, False),
    12: (64, False),
    15: (24, False),
    16: (8, False),
}


def everything(path):
    recording = Traces(path=path).recording()
    return recording.samples(np.arange(len(recording))), recording.headers


def test_every_sample_format_holds_the_same_cube():
    folder = shared("data/segy_formats/segyio")
    cube = segyio.tools.cube(str(folder / "f3.sgy")).reshape(414, 75).astype(object)
    for path in (*folder.glob("Format*"), *folder.glob("f3*")):
        bits, signed = WRAPPED.get(int(path.stem[6:-3]) if path.stem[0] == "F" else 3, (64, True))
        samples, headers = everything(path)
        lowest = -(2 ** (bits - 1)) * signed
        np.testing.assert_array_equal(samples, ((cube - lowest) % 2**bits + lowest).astype(float), path.name)
        assert (headers["start"][0], headers["step"][0], headers["offset"].max()) == (0.004, 0.004, 0)


@pytest.mark.parametrize(
    ("name", "twin"),
    [
        *(
            (name, name)
            for name in ("small.sgy", "small-ps.sgy", "shot-gather.sgy", "multi-text.sgy", "delay-scalar.sgy")
        ),
        ("small.su", "small.sgy"),
        ("small-lsb.sgy", "small.sgy"),
        ("stanzas-known-count.sgy", "stanzas-known-count.sgy"),
        ("stanzas-unknown-count.sgy", "stanzas-known-count.sgy"),
    ],
)
def test_small_files_agree_with_segyio(name, twin):
    folder = shared("data/segy_formats/segyio")
    samples, headers = everything(folder / name)
    with segyio.open(folder / twin, ignore_geometry=True) as file:
        np.testing.assert_allclose(samples, file.trace.raw[:], rtol=1e-6)
        assert headers["start"][0] == file.samples[0] / 1000


def test_header_extensions_are_passed_and_their_values_taken():
    folder = shared("data/segy_formats/segyio")
    extended, plain = (Traces(path=folder / name).recording() for name in ("rotated-small-rev2.sgy", "small.sgy"))
    np.testing.assert_array_equal(extended.samples(np.arange(25)), plain.samples(np.arange(25)))
    assert extended.headers["cdp_x"][0] == 2100
    assert len(Traces(path=folder / "trace-header-extension1.sgy").recording()) == 6


def test_single_traces_and_seg2_match_the_answers_beside_them():
    folder = shared("data/segy_formats/obspy")
    for path in folder.glob("*_first_trace"):
        answer = np.load(folder / f"{path.name.replace('.su', '.sgy')}.npy")
        np.testing.assert_array_equal(everything(path)[0], answer, path.name)
    for path in folder.glob("*.seg2*"):
        answer = np.loadtxt(gzip.open(folder / f"{path.name.partition('.seg2')[0]}.DAT.gz"), ndmin=2).T  # noqa: SIM115
        np.testing.assert_allclose(everything(path)[0] * (1000 if "2013" in path.name else 1), answer, atol=1e-6)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_land_lines():
    folder = shared("data/land/chiapas/MET19-5b")
    shots = read_traces(folder)
    assert shots.axis.values.tolist() == list(range(1, 26))
    assert (header(shots.read(9), "source_x")[0], shots.space(9).axis("time").values[0]) == (42.5, -0.01)
    expected = [trace.data * trace.stats.calib for trace in obspy.read(folder / "10.dat", "SEG2")]
    np.testing.assert_allclose(shots.read(9).values, expected, rtol=1e-6)
    assert Table(path=folder / "MET19_5b_fbpick.pck").load(None).values.size == 552
    folder = shared("data/land/refrapy02")
    last = read_traces(folder, topography=folder / "field_example_02.sgt", gathers=10).read(0)
    assert (header(last, "receiver_x")[-1], header(last, "receiver_z")[-1]) == (235, -594.79)


def test_marine_lines():
    viking = read_traces(shared("data/marine/viking_graben/viking_small.segy"))
    shot = viking.read(0)
    assert (len(viking), shot.space.shape, header(shot, "offset")[::119]) == (4, (120, 600), [-3237, -262])
    assert (header(shot, "source_z")[0], header(shot, "receiver_z")[0]) == (6, 10)
    gather = read_traces(shared("data/marine/gom/gom_cdp_nmo.su"), gather="cdp", length_unit="ft").read(0)
    assert (gather.space.shape, header(gather, "offset")[0]) == ((92, 1751), pytest.approx(-68 * 0.3048, abs=0.2))


def test_las_files_agree_with_lasio():
    paths = [path for path in shared("data/las_formats").glob("*/*.las") if path.parent.name != "v3.0"]
    assert len(paths) > 25
    for path in paths:
        encoding = {"utf16be": "utf-16-be", "utf16le": "utf-16-le", "utf16lebom": "utf-16"}.get(
            path.stem[10:], "latin-1"
        )
        text = path.read_text(encoding).removeprefix("\xef\xbb\xbf")
        theirs = lasio.read(text, null_policy=["NULL", "(null)", "-", "IND", "numbers-only"]).curves
        ours = read_las(path)
        assert len(ours) == len(theirs), path.name
        if path.stem not in ("null_policy_dashes", "null_policy_ERR", "null_policy_ind", "missing_null"):
            for mine, other in zip(ours, theirs, strict=True):
                known = np.isfinite(other.data)
                np.testing.assert_array_equal(mine.values[known], other.data[known], path.name)


def test_las_nulls_and_third_version():
    folder = shared("data/las_formats")
    nulls = {
        "missing_null": 2,
        "null_policy_ERR": 2,
        "null_policy_dashes": 3,
        "null_policy_ind": 20,
        "null_policy_(null)": 2,
    }
    for name, count in nulls.items():
        assert sum(np.isnan(curve.values).sum() for curve in read_las(folder / "nulls" / f"{name}.las")) == count
    for name in ("sample_3.0.las", "sample_3.0_tab_dlm.las"):
        density = Log(path=folder / "v3.0" / name, curve="density").load(None)
        assert (density.space.axis("z").values.tolist(), density.values.tolist()) == (
            [1669.75, 1669.875, 1670],
            [2550] * 3,
        )
    assert read_las(folder / "v3.0" / "Good_File_SS.las")[2].values[:2].tolist() == [5725.966, 15070.08]
