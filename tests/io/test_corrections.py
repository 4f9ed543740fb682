import numpy as np
import pytest

from invframe import Field, GatherList, InputError, write_file
from invframe.io.table import Table
from tests.io.builders import header, read_traces
from tests.support import gather_space, random_field

RECEIVERS = np.array([0.0, 10.0, 20.0, 30.0])
SHOTS = [
    random_field(gather_space(RECEIVERS, 16, source_x=x, source_z=x / 10, receiver_z=RECEIVERS / 10), seed)
    for seed, x in enumerate((5.0, 15.0, 25.0))
]


@pytest.fixture
def line(tmp_path):
    write_file(tmp_path / "line.nc", GatherList(SHOTS))
    return tmp_path / "line.nc"


def test_shots_and_channels_are_skipped(line):
    gathers = read_traces(line, mend={"skip_shots": 2, "skip_channels": {4: [3]}})
    assert gathers.axis.values.tolist() == [1, 3]
    assert [header(gather, "channel") for gather in gathers] == [[1, 2, 3, 4], [1, 2, 3]]


def test_a_source_moves_along_the_ground(line):
    moved = read_traces(line, mend={"source_x": {2: 20}}).read(1)
    assert [header(moved, name) for name in ("source_x", "source_z")] == [[20] * 4, [2] * 4]
    assert header(moved, "offset") == [-20, -10, 0, 10]


def test_a_shift_in_time_moves_the_samples_and_keeps_the_axis(line):
    gathers = read_traces(line, mend={"time_shift": {1: 0.008}})
    assert gathers.space(0).matches(gathers.space(1))
    np.testing.assert_allclose(gathers.read(0).values, np.pad(SHOTS[0].values, ((0, 0), (2, 0)))[:, :16], 1e-6)
    np.testing.assert_allclose(gathers.read(1).values, SHOTS[1].values, 1e-6)


def test_polarity_and_order_are_reversed(line):
    gathers = read_traces(line, mend={"reversed_polarity": [1], "reversed_order": [3]})
    signs = np.array([[-1], [1], [1], [1]])
    np.testing.assert_allclose(gathers.read(0).values, signs * SHOTS[0].values, 1e-6)
    np.testing.assert_allclose(gathers.read(2).values, (signs * SHOTS[2].values)[::-1], 1e-6)
    assert header(gathers.read(2), "receiver_z") == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("mend", "message"),
    [
        ({"source_x": {9: 0}}, "`mend.source_x` names shot 9"),
        ({"reversed_polarity": [0]}, "names channel 0"),
        ({"time_shift": {1: 4}}, "give it in seconds"),
        ({"skip_shots": [1, 2, 3]}, "skips every trace"),
    ],
)
def test_corrections_that_miss_are_refused(line, mend, message):
    with pytest.raises(InputError, match=message):
        read_traces(line, mend=mend)


def test_only_a_pattern_without_a_match_has_a_stand_in(save, tmp_path):
    other = {"use": "table", "path": save("other.csv", "x,vp\n0,500\n1,600\n")}
    taken = Table(path=tmp_path / "*.sgt", otherwise=other).load(None)
    assert isinstance(taken, Field) and taken.values.tolist() == [500, 600]
    with pytest.raises(InputError, match="there is no file"):
        Table(path=tmp_path / "picks.sgt", otherwise=other).load(None)


PICKS = "source_x,source_z,receiver_x,receiver_z,time\n0,0,10,1,0.02\n0,0,20,2,0\n30,3,10,1,0.04\n30,3,20,2,0.02\n"


@pytest.mark.parametrize(
    ("mend", "name", "values"),
    [
        ({"skip_shots": [0]}, "time", [0.04, 0.02]),
        ({"skip_picks": [[30, 10]]}, "receiver_x", [10, 20, 20]),
        ({"speeds": [50, 9000]}, "time", [0.02, 0.04, 0.02]),
        ({"time_shift": [[30, 0.004]], "delay": 0.001}, "time", [0.021, 0.001, 0.045, 0.025]),
        ({"source_x": [[30, 15]]}, "source_z", [0, 0, 2.5, 2.5]),
    ],
)
def test_picks_are_mended(save, mend, name, values):
    picks = Table(path=save("picks.csv", PICKS), mend=mend).load(None)
    np.testing.assert_allclose(picks.space.header(name).values, values)
    np.testing.assert_array_equal(picks.values, picks.space.header("time").values)


def test_a_correction_of_picks_that_misses_is_refused(save):
    with pytest.raises(InputError, match="names x = 7 m, where the table has no pick"):
        Table(path=save("picks.csv", PICKS), mend={"skip_shots": [7]}).load(None)
