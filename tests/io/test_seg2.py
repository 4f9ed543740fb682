import gzip

import numpy as np
import pytest

from invframe import InputError
from invframe.io.traces import Traces
from tests.io.builders import header, read_traces, seg2_bytes, segy_bytes, shot_strings, survey

SAMPLES = survey()[0][:3] - 50


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", [1, 2, 4, 5])
def test_sample_formats_descaling_and_delay(save, code, order):
    strings = shot_strings(-2.5, extra=["DESCALING_FACTOR 2.5E-001", "DELAY -0,010"])
    gather = read_traces(save("a.dat", seg2_bytes(SAMPLES, strings, order, code))).read(0)
    np.testing.assert_array_equal(gather.values, SAMPLES / 4)
    assert gather.space.axis("time").values[:2] == pytest.approx([-0.01, -0.009])
    assert header(gather, "offset") == [2.5, 7.5, 12.5]


def test_packed_floats_in_a_gzipped_file(save):
    words = [0x3210, 5, 5, -6, 5]  # exponents 0 to 3; -6 is -5 in ones' complement
    content = gzip.compress(seg2_bytes([words], shot_strings(channels=1), code=3))
    assert read_traces(save("a.seg2.gz", content)).read(0).values.tolist() == [[5, 10, -20, 40]]


def test_feet_and_elevations(save):
    strings = [["SOURCE_LOCATION 10 0 100", "RECEIVER_LOCATION 20 0 110", "SAMPLE_INTERVAL 0.001"]]
    path = save("a.sg2", seg2_bytes(SAMPLES[:1], strings, common=["UNITS FEET"]))
    gather = read_traces(path, datum=40).read(0)
    assert header(gather, "offset") + header(gather, "receiver_z") == pytest.approx([3.048, 40 - 33.528])
    assert header(read_traces(path, length_unit="m").read(0), "offset") == [10]


@pytest.mark.parametrize(
    ("names", "numbered", "numbers"),
    [
        (["2", "10", "33"], False, [2, 10, 33]),
        (["2", "10", "33"], True, [5, 6, 7]),
        (["s2a1", "s10a1", "t1"], False, [1, 2, 3]),
    ],
)
def test_a_folder_is_read_in_natural_order(save, names, numbered, numbers):
    for place, name in enumerate(names):
        strings = shot_strings(place, extra=[f"SHOT_SEQUENCE_NUMBER {5 + place * numbered}"])
        path = save(f"línea 1/{name}.DAT", seg2_bytes(SAMPLES + place, strings))
    (
        save("línea 1/notes.txt", "shot 2 was weak\n"),
        save("línea 1/._2.DAT", b"\0\5\26\7"),
        save("línea 1/a.png", b"\x89PNG"),
    )
    gathers = read_traces(path.parent)
    assert gathers.axis.values.tolist() == numbers
    assert [header(gather, "source_x")[0] for gather in gathers] == [0, 1, 2]
    np.testing.assert_array_equal(gathers.read(2).values, SAMPLES + 2)
    assert [each.stem for each in Traces(path=path.parent).files()] == names


@pytest.mark.parametrize(
    "spoil", [lambda content: b"", lambda content: content[:-3], lambda content: b"\0\0" + content[2:]]
)
def test_a_damaged_shot_is_named_and_not_skipped(save, spoil):
    content = seg2_bytes(SAMPLES, shot_strings())
    save("line/1.dat", content)
    with pytest.raises(InputError, match=r"2\.dat"):
        read_traces(save("line/2.dat", spoil(content)).parent)


def test_a_folder_of_segy_files(save):
    samples, headers = survey(shots=1)
    for number in (4, 12):
        path = save(f"line/shot{number}.sgy", segy_bytes(samples * number, headers))
    gathers = read_traces(path.parent)
    assert gathers.axis.values.tolist() == [4, 12]
    np.testing.assert_array_equal(gathers.read(1).values, samples * 12)
