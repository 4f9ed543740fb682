"""Picks and topography meet the traces wherever those have been put."""

import numpy as np
import pytest

from invframe import InputError
from invframe.core.context import FixedContext
from invframe.io.table import Table
from invframe.io.traces import Traces
from invframe.operators.traces.picks import MatchedPicks, PickFinder
from tests.io.builders import header, read_traces, segy_bytes, survey

SAMPLES, HEADERS = survey()
TIMES = [0.01, 0.02, 0.03, 0.06, 0.05, 0.04]
# The same stations along a line that runs 3 east to 4 north.
TURNED = [
    each | {71: -100} | {byte + far: int(10**7 + each[byte] * k) for byte in (73, 81) for far, k in ((0, 6), (4, 8))}
    for each in HEADERS
]
BOREHOLE = [each | {81: 500, 41: -20 * each[13]} for each in HEADERS]


def table(save, titles, rows):
    lines = [",".join(map(str, (*row, time))) for row, time in zip(rows, TIMES, strict=True)]
    return Table(path=save("picks.csv", "\n".join([f"{titles},time", *lines[::-1]]))).load(None)


@pytest.mark.parametrize(
    ("headers", "titles", "cells"),
    [
        (HEADERS, "shot,channel", lambda h: (h[9], h[13])),
        (HEADERS, "shot,receiver_x", lambda h: (h[9], h[81] / 10)),
        (TURNED, "sx,sy,gx,gy", lambda h: [h[byte] / 100 for byte in (73, 77, 81, 85)]),
        (TURNED, "sx,gx", lambda h: [(h[byte] - 10**7) / 60 for byte in (73, 81)]),
        (BOREHOLE, "sx,sz,gx,gz", lambda h: (h[73] / 10, 0, 50, -h[41])),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_picks_find_their_traces(save, headers, titles, cells):
    gathers, picks = read_traces(save("a.sgy", segy_bytes(SAMPLES, headers))), table(save, titles, map(cells, headers))
    spaces = [gathers.space(index) for index in (0, 1)]
    assert np.concatenate([PickFinder(picks, spaces).times(each) for each in spaces]).tolist() == TIMES
    matched = MatchedPicks(of="picks", like="traces").load(FixedContext({"picks": picks, "traces": gathers}))
    assert matched.values.tolist() == TIMES[::-1]
    for name in ("source_x", "receiver_x", "receiver_z", "shot"):
        assert header(matched, name)[::-1] == [value for gather in gathers for value in header(gather, name)]


def test_the_topography_of_a_pick_file_is_shifted_with_its_picks(save):
    points = "".join(f"{x + 7} {x / 10}\n" for x in (0, 12.5, 25, 37.5, 100))
    picks = "".join(f"{source} {receiver} 0.05\n" for source in (1, 5) for receiver in (2, 3, 4))
    paths = save("a.sgy", segy_bytes(SAMPLES, HEADERS)), save("a.sgt", f"5\n#x y\n{points}6\n#s g t\n{picks}")
    assert header(read_traces(paths[0], topography=paths[1]).read(0), "receiver_z") == [-1.25, -2.5, -3.75]
    unshifted = read_traces(paths[0], topography=paths[1], topography_shift=0)
    assert header(unshifted.read(0), "receiver_z") == pytest.approx([-0.55, -1.8, -3.05])


@pytest.mark.parametrize("points", [[(-6, -8), (66, 88)], [(-10, -10), (90, -10), (-10, 90), (90, 90)]])
def test_topography_on_the_map(save, points):
    ground = "x,y,elevation\n" + "".join(f"{1e5 + x},{1e5 + y},{0.06 * x + 0.08 * y}\n" for x, y in points)
    gathers = read_traces(save("a.sgy", segy_bytes(SAMPLES, TURNED)), topography=save("ground.csv", ground))
    assert header(gathers.read(0), "receiver_z") == pytest.approx([-1.25, -2.5, -3.75])


def test_a_survey_needs_positions(save):
    part = Traces(path=save("a.sgy", segy_bytes(SAMPLES, [{9: 1}] * 6)))
    assert len(part.load(None)) == 1
    with pytest.raises(InputError, match=r"no positions.*`geometry`"):
        part.in_roles(["survey"]).load(None)
