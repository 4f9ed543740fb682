import numpy as np
import pytest

from invframe import InputError
from tests.io.builders import header, read_traces, segy_bytes, survey

SAMPLES, HEADERS = survey()


@pytest.fixture
def line(save):
    return save("line.sgy", segy_bytes(SAMPLES, HEADERS))


def test_choosing_gathers_times_and_units(line):
    gathers = read_traces(line, gathers=[12], time=[0.004, 0.01], unit="mbar", scale=-1)
    assert (gathers.axis.values.tolist(), gathers.space(0).unit) == ([12], "Pa")
    np.testing.assert_array_equal(gathers.read(0).values, -100 * SAMPLES[3:, 2:6])
    with pytest.raises(InputError, match="no shot 3; they run from 11 to 12"):
        read_traces(line, gathers=3)
    with pytest.raises(InputError, match="no sample within"):
        read_traces(line, time=[400, 900]).space(0)


def test_gathers_without_numbers_are_told_apart_by_position(save, line):
    unnumbered = read_traces(save("a.sgy", segy_bytes(SAMPLES, [each | {9: 0} for each in HEADERS])))
    assert [header(gather, "source_x") for gather in unnumbered] == [[0] * 3, [100] * 3]
    np.testing.assert_array_equal(read_traces(line, gather="receiver").read(1).values, SAMPLES[[1, 4]])
    assert len(read_traces(line, gather="cdp")) == 6


def test_a_shot_whose_source_moves_is_reported(save, caplog):
    read_traces(save("a.sgy", segy_bytes(SAMPLES, [each | {9: 1 + place % 2} for place, each in enumerate(HEADERS)])))
    assert "the source moves within shot 1, 2" in caplog.text


@pytest.mark.parametrize(
    ("words", "source", "receiver"),
    [
        ({}, 0, -100),
        ({73: 500}, 500, 400),
        ({81: 500}, 600, 500),
        ({181: 500}, 550, 450),
        ({73: 500, 81: 500}, 550, 450),
    ],
)
def test_an_offset_completes_missing_coordinates(save, words, source, receiver):
    gather = read_traces(save("a.sgy", segy_bytes(SAMPLES[:1], [words | {37: -100}]))).read(0)
    assert [header(gather, name)[0] for name in ("source_x", "receiver_x", "offset")] == [source, receiver, -100]


def test_offsets_that_contradict_the_coordinates_are_reported(save, caplog):
    gather = read_traces(save("a.sgy", segy_bytes(SAMPLES[:1], [{37: 100, 73: 1000, 81: 2000}]))).read(0)
    assert header(gather, "offset") == [1000]
    assert "says 100 m, and they 1000 m" in caplog.text


def test_tables_replace_the_headers(save, line):
    shots = save("shots.csv", "FFID;SX (ft);source elevation;source depth\n12;200;48;1,5\n11;100;50;1,5\n")
    channels = save("channels.txt", "channel receiver_x\n1 30\n2 20\n3 10\n")
    gather = read_traces(line, geometry=[shots, channels], datum=50, receiver_depth=2).read(1)
    np.testing.assert_array_equal(gather.values, SAMPLES[:2:-1])
    assert header(gather, "offset") == pytest.approx([-50.96, -40.96, -30.96])
    assert (header(gather, "source_z"), header(gather, "receiver_z")) == ([3.5] * 3, [2] * 3)
    by_order = save("all.csv", "receiver_x_m\n" + "\n".join("123456"))
    assert header(read_traces(line, geometry=by_order).read(1), "receiver_x") == [4, 5, 6]


@pytest.mark.parametrize(
    ("table", "reason"),
    [
        ("shot,source_x\n11,0\n", "no source_x for shot 12"),
        ("shot,source_x\n11,0\n12,5\n11,7\n", "shot 11 two values"),
        ("source_x,receiver_x\n0,1\n", "1 rows for 6 traces"),
        ("shot,place\n11,0\n12,5\n", "none of the columns"),
    ],
)
def test_a_geometry_that_does_not_fit_is_refused(save, line, table, reason):
    with pytest.raises(InputError, match=reason):
        read_traces(line, geometry=save("a.csv", table))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.txt", "0 600\n100 590\n"),
        ("a.csv", "Elevation (m),x_km\n590,0.1\n600,0\n"),
        ("a.sgt", "2\n#x y\n0 600\n100 590\n1\n#s g t\n1 1 0\n"),
    ],
)
def test_topography_puts_stations_on_the_ground(save, line, name, text):
    gather = read_traces(line, topography=save(name, text), datum=600, source_depth=0.5).read(1)
    assert header(gather, "source_z") == [10.5] * 3
    assert header(gather, "receiver_z") == pytest.approx([1.25, 2.5, 3.75])


def test_topography_elsewhere_is_refused(save, line):
    with pytest.raises(InputError, match="covers no station"):
        read_traces(line, topography=save("a.txt", "5000 600\n6000 590\n"))


def test_map_coordinates_are_projected(save, caplog):
    mapped = [
        each
        | {71: -100}
        | {
            byte + 4 * axis: origin + share * each[byte]
            for byte in (73, 81)
            for axis, (origin, share) in enumerate([(5 * 10**7, 6), (7 * 10**8, -8)])
        }
        for each in HEADERS
    ]
    path = save("a.sgy", segy_bytes(SAMPLES, mapped))
    fitted = read_traces(path).read(1)
    assert header(fitted, "receiver_x") + header(fitted, "offset") == pytest.approx([12.5, 25, 37.5, -87.5, -75, -62.5])
    assert "line: [[500000.0, 7000000.0], [500060.0, 6999920.0]]" in caplog.text
    turned = read_traces(path, line=[[500000, 7000000], [500000, 6990000]]).read(1)
    assert header(turned, "source_x")[:1] + header(turned, "source_y")[:1] == pytest.approx([80, 60])
    assert header(read_traces(path, line="none").read(1), "source_x")[0] == 500060


def test_stations_that_cover_an_area_stay_where_they_are(save):
    spread = [each | {85: 300 * (place % 2)} for place, each in enumerate(HEADERS)]
    assert header(read_traces(save("a.sgy", segy_bytes(SAMPLES, spread))).read(0), "receiver_y") == [0, 0, 30]


def test_longitudes_and_latitudes_become_metres(save):
    words = {89: 2, 71: -100, 73: 3600000, 77: 21600000, 81: 3606000, 85: 21600000}  # a minute east, at 60 N
    assert header(read_traces(save("a.sgy", segy_bytes(SAMPLES[:1], [words]))).read(0), "offset") == pytest.approx(
        [930.0], abs=0.1
    )
