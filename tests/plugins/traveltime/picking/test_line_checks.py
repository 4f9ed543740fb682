"""Each fault is found and named, the key that its finding gives mends it, and sound lines draw no finding."""

import re

import numpy as np
import pytest

from invframe import Field, GatherList, Space, write_file
from invframe.cli.contents import parse_settings
from invframe.cli.main import main
from invframe.core.concerns import forget_concerns, raised_concerns
from invframe.core.context import FixedContext
from invframe.io.table import Table
from invframe.io.traces import Traces
from invframe_traveltime.checks.line_checks import LineChecks
from tests.plugins.traveltime.picking.lines import LINES, Line, mirrored, stated_at, survey, with_reversed
from tests.support import shared

LINE = Line()
SHOTS, X = LINE.shots(), LINE.sources


def findings(**nodes):
    forget_concerns()
    LineChecks(**{key: key for key in nodes}).check_inputs("line", FixedContext(nodes))
    found = raised_concerns()
    forget_concerns()
    return found


def cure(concerns, node):
    """Return the settings of a data part that the concerns ask for."""
    keys = [re.search(rf"'?data\.{node}\.(\S+?=.*?)'?\.$", concern.cure)[1] for concern in concerns]
    return parse_settings(keys)


def replaced(shots):
    return [shots.get(number, shot) for number, shot in enumerate(SHOTS, 1)]


def table(path, line=LINE, noise=0.0003, change=lambda source, receiver, time: (source, receiver, time)):
    sources, receivers = (each.ravel() for each in np.meshgrid(line.sources, line.receivers, indexing="ij"))
    times = np.abs(line.times(sources, receivers) + noise * np.random.default_rng(0).standard_normal(sources.size))
    rows = np.transpose(change(sources, receivers, times))
    np.savetxt(path, rows, "%.6f", ",", header="source_x,receiver_x,time", comments="")
    return Table(path=path).load(None)


@pytest.mark.parametrize("name", LINES)
def test_sound_lines_draw_no_finding(name, tmp_path):
    line = LINES[name]
    picks = table(tmp_path / "picks.csv", line, 0.02 / line.frequency)
    assert findings(survey=survey(line.shots()), picks=picks) == []


def test_shots_far_off_the_ends_are_sound():
    assert findings(survey=survey([LINE.shot(-36), *SHOTS[::2], LINE.shot(105)])) == []


NOISE = Field(np.random.default_rng(0).standard_normal(SHOTS[3].values.shape), SHOTS[3].space)
OTHER_GROUND = Field(Line(rock=800, thickness=3).shot(X[4]).values[:, : NOISE.space.shape[1]], SHOTS[4].space)
RECORD_FAULTS = {
    "repeated_shot": ([*SHOTS, LINE.shot(X[1], blow=1)], {"skip_shots": [10]}),
    "misplaced_shot": (replaced({3: stated_at(SHOTS[2], X[2] + 3)}), {"source_x": {3: X[2]}}),
    "trigger": (replaced({5: LINE.shot(X[4], late=0.004)}), {"time_shift": {5: pytest.approx(0.004, abs=5e-4)}}),
    "reversed_polarity": ([with_reversed(shot, 7) for shot in SHOTS], {"reversed_polarity": [7]}),
    "reversed_order": (replaced({2: mirrored(SHOTS[1])}), {"reversed_order": [2]}),
    "reversed_cable": ([mirrored(shot, 13, 24) for shot in SHOTS], {"reversed_cables": [{"channels": [13, 24]}]}),
    "blank_shot": (replaced({4: NOISE}), {"skip_shots": [4]}),
    "reciprocal_times": (replaced({5: OTHER_GROUND}), {"skip_shots": [5]}),
    "recording_delay": ([LINE.shot(x, late=-0.025) for x in X], None),
}


@pytest.mark.parametrize("kind", RECORD_FAULTS)
def test_a_fault_of_the_records_is_found_and_its_key_mends_it(kind, tmp_path):
    shots, mend = RECORD_FAULTS[kind]
    found = findings(survey=survey(shots))
    assert [concern.kind for concern in found] == [kind]
    settings = cure(found, "survey")
    assert settings == ({"mend": mend} if mend else {"delay": pytest.approx(-0.025, abs=0.002)})
    write_file(tmp_path / "a.nc", survey(shots))
    assert findings(survey=Traces(path=tmp_path / "a.nc", **settings).load(None)) == []


PICK_FAULTS = {
    "impossible_picks": (lambda s, r, t: (s, r, np.where((s == X[2]) & (r > 62), 0, t)), "16.5 to 63 m"),
    "misplaced_picks": (lambda s, r, t: (np.where(s == X[2], s + 3, s), r, t), "x = 19.5 m have their apex at 16.5"),
    "trigger_of_picks": (
        lambda s, r, t: (s, r, t + 0.003 * (s == X[2])),
        r"16.5 m was triggered (2.[89]|3.[0-2]) ms early",
    ),
    "reciprocal_picks": (lambda s, r, t: (s, r, t + 0.016 * ((s == X[2]) & (r == 51))), r"picks=\[\[16.5, 51\]\]"),
}


@pytest.mark.parametrize("kind", PICK_FAULTS)
def test_a_fault_of_the_picks_is_found_and_its_key_mends_it(kind, tmp_path):
    change, words = PICK_FAULTS[kind]
    found = findings(picks=table(tmp_path / "picks.csv", change=change))
    assert [concern.kind for concern in found] == [kind] and re.search(words, str(found[0]))
    assert findings(picks=Table(path=tmp_path / "picks.csv", **cure(found, "picks")).load(None)) == []


def test_picks_that_miss_the_records_by_a_delay_are_found(tmp_path):
    traces = [Space(shot.space.axes[:1], "s", shot.space.headers) for shot in SHOTS]
    picked = GatherList([Field(LINE.times(x) + 0.02, each) for x, each in zip(X, traces, strict=True)])
    found = findings(survey=survey(SHOTS), picks=table(tmp_path / "picks.csv"), picked=picked)
    assert cure(found, "picks") == {"mend": {"delay": pytest.approx(-0.02, abs=0.001)}}


@pytest.mark.slow
def test_check_reports_a_fault_and_takes_its_override(tmp_path, capsys):
    table(tmp_path / "picks.csv", change=PICK_FAULTS["trigger_of_picks"][0])
    arguments = ["check", "recipe=tomography", f"input={tmp_path}", "executor.workers=1"]
    assert main(arguments) == 0
    override = re.search(r"'(data.picks.mend.time_shift=.*?)'", "".join(capsys.readouterr()))[1]
    assert main([*arguments, override]) == 0
    assert "triggered" not in "".join(capsys.readouterr())


def test_the_repeated_and_misplaced_shots_of_a_field_line_are_those_of_its_notes():
    path = shared("data/land/chiapas/TZI19-1")
    settings = cure(findings(survey=Traces(path=path).load(None)), "survey")
    assert settings == {"mend": {"skip_shots": [18], "source_x": {shot: 5 * shot - 12.5 for shot in range(19, 26)}}}
    assert findings(survey=Traces(path=path, **settings).load(None)) == []


@pytest.mark.slow
@pytest.mark.parametrize("folder", ["chiapas/MET19-5b", "refrapy02"])
def test_sound_field_records_draw_no_finding(folder):
    assert findings(survey=Traces(path=shared(f"data/land/{folder}")).load(None)) == []
