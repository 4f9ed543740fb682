import numpy as np
import pytest

from invframe import Field, InputError
from invframe.cli.main import main
from invframe.core.context import FixedContext
from invframe.io.table import Table
from invframe.io.traces import Traces
from invframe.io.writing import write_file
from invframe_traveltime.picking.first_breaks import FirstBreaks
from tests.plugins.traveltime.picking.lines import LINES, Line, survey, with_reversed
from tests.support import shared


def pick(shots, **settings):
    return FirstBreaks(survey="shots", **settings).load(FixedContext({"shots": survey(shots)}))


def errors_in_periods(line, picks):
    sources, receivers = (picks.space.header(name).values for name in ("source_x", "receiver_x"))
    return (picks.values - line.times(sources, receivers)) * line.frequency


@pytest.mark.parametrize("name", LINES)
def test_picks_lie_at_the_onsets_and_mostly_within_their_errors(name):
    line = LINES[name]
    picks = pick(line.shots())
    misses = np.abs(errors_in_periods(line, picks))
    assert misses.size > 0.8 * line.channels * line.sources.size
    assert np.median(misses) < 0.04 and np.mean(misses > 0.25) < 0.02
    stated = picks.space.header("err").values * line.frequency
    assert np.mean(misses < 2 * stated) > 0.75 and np.median(stated) < 0.06


@pytest.mark.parametrize(
    "spoil",
    [
        lambda values, time: values + 2 * np.sin(100 * np.pi * time + np.arange(24)[:, None]),
        lambda values, time: values.clip(-8, 8) + 30 * np.cos(np.arange(24))[:, None],
        lambda values, time: 1e-12 * values / np.abs(values).max(axis=1, keepdims=True),
    ],
    ids=["hum", "clipped and offset", "normalised"],
)
def test_the_habits_of_recorders_do_not_matter(spoil):
    line = Line(every=6)
    picks = pick([Field(spoil(s.values, s.space.axis("time").values), s.space) for s in line.shots()])
    assert picks.values.size > 110 and np.abs(errors_in_periods(line, picks)).max() < 0.15


def test_a_reversed_geophone_is_picked_rightly_and_a_noisy_one_not_at_all():
    line, random = Line(), np.random.default_rng(0)
    shots = [with_reversed(shot, 5) for shot in line.shots()]
    for shot in shots:
        shot.values[14] = random.normal(0, 50, shot.values.shape[1])
    picks = pick(shots)
    channels = picks.space.header("channel").values
    assert np.sum(channels == 5) == 9 and np.sum(channels == 15) <= 1
    assert np.abs(errors_in_periods(line, picks))[channels == 5].max() < 0.1


def test_faint_arrivals_are_left_out_rather_than_taken_from_the_ground_roll():
    line = Line(spacing=10, frequency=35, noise=0.8, spike=50, seed=2)
    misses = np.abs(errors_in_periods(line, pick(line.shots())))
    assert 0.5 < misses.size / 216 < 0.95 and np.mean(misses > 0.25) < 0.03


def test_the_first_lobe_ends_half_a_period_after_it_begins():
    line = LINES["clean"]
    assert np.median(errors_in_periods(line, pick(line.shots(), phase="zero_crossing"))) == pytest.approx(0.5, abs=0.06)


def test_noise_alone_is_refused():
    random = np.random.default_rng(0)
    with pytest.raises(InputError, match="traces show a first break"):
        pick([Field(random.standard_normal(shot.values.shape), shot.space) for shot in Line(every=6).shots()])


@pytest.mark.slow
def test_the_command_writes_picks_that_read_back_with_their_elevations(tmp_path, capsys):
    line = Line(channels=12, every=6)
    write_file(tmp_path / "line.sgy", survey([*line.shots(), line.shot(line.sources[1], blow=1)]))
    (tmp_path / "ground.csv").write_text("x,elevation\n-10,99\n50,105\n")
    keys = [f"topography={tmp_path / 'ground.csv'}", "datum=110"]
    for name, plot in (("picks.sgt", []), ("picks.csv", ["--plot", str(tmp_path / "all.pdf")])):
        assert main(["pick", str(tmp_path / "line.sgy"), str(tmp_path / name), *keys, *plot]) == 0
        picks = Table(path=tmp_path / name).load(None)
        assert picks.values.size == 36 and np.abs(errors_in_periods(line, picks)).max() < 0.1
        x, z = (picks.space.header(f"receiver_{axis}").values for axis in "xz")
        np.testing.assert_allclose(z, -100 - x / 10)
    assert (tmp_path / "picks.sgt.png").stat().st_size and (tmp_path / "all.pdf").stat().st_size
    assert "add 'mend.skip_shots=[4]'" in capsys.readouterr().err
    assert main(["pick", str(tmp_path / "line.sgy"), str(tmp_path / "picks.txt")]) == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("folder", "shift", "phase", "mend"),
    [
        ("chiapas/MET19-5b", 2.5, "zero_crossing", {}),  # where its authors picked, 9 ms after the onset
        ("chiapas/TZI19-1", 2.5, "onset", {"skip_shots": 18, "source_x": {n: 5 * n - 12.5 for n in range(19, 26)}}),
        ("refrapy02", 0, "onset", {}),
    ],
)
def test_field_lines_are_picked_as_their_authors_did(folder, shift, phase, mend):
    def by_place(table, shift=0):
        places = [(table.space.header(name).values - shift).round(1) for name in ("source_x", "receiver_x")]
        return dict(zip(zip(*places, strict=True), table.values, strict=True))

    path = shared(f"data/land/{folder}")
    ours = by_place(pick(list(Traces(path=path, mend=mend).load(None)), phase=phase))
    theirs = by_place(Table(path=path / "*.sgt|*.pck").load(None), shift)
    differences = [abs(ours[place] - time) for place, time in theirs.items() if place in ours]
    assert len(differences) >= 0.7 * len(theirs) and np.median(differences) <= 0.0025
