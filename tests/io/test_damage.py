"""Files cut short or corrupted give what they still hold, or a clear error; never another exception."""

import contextlib
import io

import numpy as np
import pytest
import xarray as xr

from invframe import Gathers, InputError
from invframe.io.grid import Grid
from invframe.io.log import Log
from invframe.io.table import Table
from invframe.io.traces import Traces
from tests.io.builders import las_text, seg2_bytes, segy_bytes, shot_strings, su_bytes, survey

SAMPLES, HEADERS = survey()
MODEL = xr.Dataset({"vp": (("x", "z"), 1500 + SAMPLES)}, {"x": np.arange(6.0), "z": np.arange(8.0)})
AXES = {"x": {"size": 6, "step": 1}, "z": {"size": 8, "step": 1}}
np.save(NUMPY := io.BytesIO(), SAMPLES)
np.savez(ARCHIVE := io.BytesIO(), SAMPLES)

# The part, its settings, the content, and the first byte worth corrupting.
FILES = {
    "ieee.sgy": (Traces, {}, segy_bytes(SAMPLES, HEADERS), 3200),
    "ibm.sgy": (Traces, {"gather": "trace"}, segy_bytes(SAMPLES, HEADERS, "<", 1, {3501: 512}), 3200),
    "a.su": (Traces, {"gather": "cdp"}, su_bytes(SAMPLES, HEADERS), 0),
    "a.seg2": (Traces, {}, seg2_bytes(SAMPLES, shot_strings(channels=6)), 0),
    "model.sgy": (Grid, {"axes": AXES}, segy_bytes(SAMPLES, HEADERS), 3200),
    "classic.nc": (Grid, {}, bytes(MODEL.to_netcdf(engine="scipy")), 0),
    "modern.nc": (Grid, {}, bytes(MODEL.to_netcdf(engine="h5netcdf")), 0),
    "a.npy": (Grid, {"axes": AXES}, NUMPY.getvalue(), 0),
    "a.npz": (Grid, {"axes": AXES}, ARCHIVE.getvalue(), 0),
    "a.bin": (Grid, {"axes": AXES}, SAMPLES.astype("f4").tobytes(), 0),
    "a.csv": (Table, {}, b'Line 1\ndepth;"vp (km/s)"\nft;\n0;1,5\n10;1,6\n20;1,7\n30;1,8\n', 0),
    "a.sgt": (Table, {}, b"3\n#x y\n0 1\n10 1\n20 2\n3\n#s g t\n1 2 0.01\n1 3 0.02\n3 2 0.03\n", 0),
    "a.las": (Log, {}, las_text(["100 500 2100", "101 400 2200", "102 300 2300"]).encode(), 0),
}
ROUNDS = 80


def values_of(part, settings, path):
    loaded = part(path=path, **settings).load(None)
    fields = [loaded]
    if isinstance(loaded, Gathers):
        fields = list(loaded)
    for field in fields:
        assert all(np.isfinite(axis.values).all() for axis in field.space.axes)
    return np.concatenate([field.values.ravel() for field in fields])


@pytest.mark.parametrize("name", FILES)
def test_a_file_cut_short_gives_its_first_values_or_an_error(save, name):
    part, settings, content, first = FILES[name]
    whole = values_of(part, settings, save(name, content))
    cuts = np.random.default_rng(1).permutation(np.arange(first, len(content)))[:ROUNDS]
    for cut in (*cuts, len(content) - 272):  # the last falls between two traces
        with contextlib.suppress(InputError):
            values = values_of(part, settings, save(name, content[:cut]))
            # Nothing can tell that the last number of a text has lost its last digits.
            kept = values[:-1] if part in (Table, Log) else values
            assert np.isin(kept, whole).all(), cut
            assert values.size <= whole.size


@pytest.mark.filterwarnings("error::RuntimeWarning:invframe")
@pytest.mark.parametrize("name", FILES)
def test_a_corrupted_file_gives_finite_values_or_an_error(save, name):
    part, settings, content, first = FILES[name]
    generator = np.random.default_rng(2)
    for _ in range(ROUNDS):
        spoilt = bytearray(content)
        for place in generator.integers(first, len(content), generator.integers(1, 6)):
            spoilt[place] = generator.choice([0, 127, 128, 255, *b'\n ,-"#e9', generator.integers(256)])
        with contextlib.suppress(InputError):
            assert np.isfinite(values_of(part, settings, save(name, bytes(spoilt)))).all()


@pytest.mark.parametrize("byte", [3221, 3222, 3505, 3506, 3600 + 115, 3600 + 116, 3872 + 116, 3217, 3218])
def test_one_wrong_size_in_a_header_never_changes_the_samples(save, byte):
    content = bytearray(FILES["ieee.sgy"][2])
    for content[byte - 1] in (0, 1, 2, 4, 76, 144, 255):
        with contextlib.suppress(InputError):
            np.testing.assert_array_equal(values_of(Traces, {}, save("a.sgy", bytes(content))), SAMPLES.ravel())


@pytest.mark.parametrize("part", [Traces, Table, Log, Grid])
def test_a_file_of_the_wrong_kind_is_refused_by_name(save, tmp_path, part):
    takes = {Traces: ("sgy", "su", "seg2"), Table: ("csv", "sgt"), Log: ("las", "csv"), Grid: ("nc", "sgy", "su")}[part]
    others = [save(name, each[2]) for name, each in FILES.items() if not name.endswith(takes)]
    for path in (*others, tmp_path / "absent.sgy", save("noise.sgy", np.random.default_rng(3).bytes(9000))):
        with pytest.raises(InputError, match=path.name):
            part(path=path).load(None)
