"""What SEG-Y and SEG-2 say beyond samples and positions."""

import struct

import numpy as np
import pytest

from invframe import InputError, write_file
from tests.io.builders import header, read_traces, seg2_bytes, segy_bytes, shot_strings, su_bytes, survey

SAMPLES, HEADERS = survey()


def test_components_are_read_one_at_a_time(save, tmp_path):
    marked = [{9: 1, 29: 12 + place % 3, 81: 10 * (1 + place // 3)} for place in range(6)]
    strings = [[*each, f"REGISTRATION_DIRECTION {'ZYX'[place % 3]}"] for place, each in enumerate(shot_strings(0, 6))]
    for path in (save("a.sgy", segy_bytes(SAMPLES, marked)), save("a.seg2", seg2_bytes(SAMPLES, strings))):
        with pytest.raises(InputError, match="vertical, crossline, inline; choose one"):
            read_traces(path)
        with pytest.raises(InputError, match="no pressure trace"):
            read_traces(path, component="pressure")
        np.testing.assert_array_equal(read_traces(path, component="inline").read(0).values, SAMPLES[2::3])
        write_file(tmp_path / "b.sgy", read_traces(path, component="all"))
        np.testing.assert_array_equal(read_traces(tmp_path / "b.sgy", component="z").read(0).values, SAMPLES[::3])


@pytest.mark.parametrize("code", [*range(4, 11), *range(18, 25)])
def test_traces_that_are_no_seismic_data_are_left_out(save, code):
    gathers = read_traces(save("a.sgy", segy_bytes(SAMPLES, [HEADERS[0] | {29: code}, *HEADERS[1:]])))
    np.testing.assert_array_equal(gathers.read(0).values, SAMPLES[1:3])


def test_integers_are_weighted(save):
    weighted = [each | {169: place} for place, each in enumerate(HEADERS)]
    path = save("a.sgy", segy_bytes(SAMPLES * 2 ** np.arange(6)[:, None], weighted, code=2))
    np.testing.assert_array_equal(read_traces(path).read(1).values, SAMPLES[3:])


@pytest.mark.parametrize("binary", [{3501: 512, 3509: 1}, {3501: 513, 3507: 1, 3509: 2}])
def test_revision_2_with_extensions_trailers_and_the_fixed_length_flag(save, binary):
    content = segy_bytes(SAMPLES, HEADERS, binary=binary | {3503: 1, 3531: 1})[:3600]
    for trace, words in zip(SAMPLES, HEADERS, strict=True):
        extension = bytearray(232) + b"SEG00001"
        struct.pack_into(">d", extension, 112, words[81] + 0.125)
        plain = su_bytes([trace], [words | {117: 4000}])
        content += plain[:240] + extension + plain[240:]
    gather = read_traces(save("a.sgy", content + b" " * 3200)).read(1)
    np.testing.assert_array_equal(gather.values, SAMPLES[3:])
    assert header(gather, "receiver_x") == [125.125, 250.125, 375.125]
    assert gather.space.axis("time").step == pytest.approx(0.002)


@pytest.mark.parametrize(("unit", "latitude"), [(2, 0.5 * 3600), (4, 3000)])
def test_a_folder_in_angles_has_one_origin(save, unit, latitude):
    for shot in (1, 2):  # a second of arc is 30.92 m along the equator
        place = {9: shot, 89: unit, 73: 10 * shot, 81: 40, 77: int(latitude), 85: int(latitude)}
        path = save(f"line/{shot}.sgy", segy_bytes(SAMPLES[:2], [{9: shot, 29: 2}, place]))
    gathers = read_traces(path.parent)
    assert [header(each, "source_x")[0] for each in gathers] == pytest.approx([0, 309.2], abs=0.1)


def test_degrees_that_claim_to_be_metres_are_known_by_their_size(save, caplog):
    strings = [
        ["SOURCE_LOCATION 10.1 60", f"RECEIVER_LOCATION {10.1 + 1e-4 * place:.4f} 60", "SAMPLE_INTERVAL 0.001"]
        for place in (1, 2, 3)
    ]
    path = save("a.seg2", seg2_bytes(SAMPLES[:3], strings))
    assert header(read_traces(path).read(0), "offset") == pytest.approx([5.58, 11.16, 16.74], abs=0.01)
    assert "length_unit" in caplog.text
    assert header(read_traces(path, length_unit="m").read(0), "offset")[0] == pytest.approx(1e-4)


def test_a_summit_counts_its_delay_backwards(save):
    for instrument, first in (("SUMMIT X One", -0.2), ("Geode", 0.2)):
        content = seg2_bytes(SAMPLES[:3], shot_strings(extra=["DELAY 0.2"]), common=[f"INSTRUMENT {instrument}"])
        assert read_traces(save("a.seg2", content)).space(0).axis("time").values[0] == first
