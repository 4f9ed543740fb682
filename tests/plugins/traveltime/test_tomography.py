"""Recipe `tomography` on lines of every size and with bad picks, between boreholes, in 3D and on field lines."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import invframe
from tests.plugins.traveltime.lines import Line
from tests.support import run_recipe, shared

pytestmark = pytest.mark.slow
PLAIN = ["reports.section=null", "reports.curves=null"]


def invert(folder, *overrides):
    return run_recipe(folder, "recipe=tomography", f"input={folder}", *PLAIN, *overrides)


@pytest.mark.parametrize("line", [Line(30, 200), Line(30000, 2200)], ids=["30 m", "30 km"])
def test_a_line_of_any_length_is_recovered_past_outliers_and_zero_picks(tmp_path, line, caplog):
    stations, rows = line.picks()
    clean, generator = rows[:, 2].copy(), np.random.default_rng(1)
    bad = generator.choice(len(rows), 15, replace=False)
    rows[bad, 2] *= np.append(generator.choice([0.6, 1.5], 12), [0, 0, 0])
    result, metrics = invert(line.write(tmp_path, stations, rows))
    assert line.error(result.vp) < 0.1
    assert metrics["pick_median"] < 0.006 * clean.mean()
    assert 10 <= metrics["pick_outliers"] <= 14
    assert result.coverage.sel(x=line.length / 2, method="nearest").max() > 0 == result.coverage.isel(z=-1).max()


def test_left_out_picks_leave_no_mark_on_the_model(tmp_path):
    line = Line()
    stations, rows = line.picks()
    spoilt = rows * np.where(rows[:, [0]] == 12, [1, 1, 0.5], 1)
    brief = "validation.gathers=[5]", "stages.tomography.solver.iterations=2"
    (first, sound), (second, wrong) = (invert(line.write(tmp_path, stations, each), *brief) for each in (rows, spoilt))
    xr.testing.assert_equal(first[["vp", "coverage"]], second[["vp", "coverage"]])
    assert sound["validation_pick_rms"] < 0.6 * sound["validation_pick_rms_start"]
    assert wrong["validation_pick_rms"] > 10 * sound["validation_pick_rms"]


def test_a_late_trigger_is_found_as_a_delay(tmp_path):
    line = Line()
    stations, rows = line.picks(noise=0.002)
    rows[rows[:, 0] == 9, 2] += 0.004
    result, _ = invert(line.write(tmp_path, stations, rows), "stages.tomography.unknowns=[vp,delay]")
    np.testing.assert_allclose(result.delay, 0.004 * (np.arange(9) == 3), atol=0.0008)


def test_larger_stated_errors_give_a_looser_fit(tmp_path):
    line = Line()
    stations, rows = line.picks()
    folders = [line.write(tmp_path / str(e), stations, np.c_[rows, np.full(len(rows), e)]) for e in (0.0003, 0.01)]
    tight, loose = (invert(folder)[1]["pick_rms"] for folder in folders)
    assert tight < min(0.0004, loose / 1.5)


@pytest.mark.parametrize("layout", ["line", "crosshole", pytest.param("area", marks=pytest.mark.exhaustive)])
def test_the_examples_come_nearer_their_earth(tmp_path, layout):
    result, metrics = run_recipe(tmp_path, "recipe=tomography", f"example.layout={layout}", figures=True)
    (example,) = (tmp_path / "runs/examples").glob("picked_survey-*/")
    truth = xr.load_dataset(example / "truth.nc").vp.interp_like(result.vp)
    start = invframe.build("tomography", {"input": str(example)}).evaluate("start")
    lit = result.coverage > 0.1 * result.coverage.where(result.coverage > 0).mean()
    before, after = (float(np.sqrt((np.log(vp / truth) ** 2).where(lit).mean())) for vp in (start, result.vp))
    assert after < 0.6 * before
    assert metrics["concerns"] == 0
    assert (Path(result.folder) / "figures/section.png").exists()


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("line", "left_out", "pygimli"),
    [
        ("chiapas/MET19-5b", [3, 8, 13, 18, 23], 0.00240),
        ("chiapas/TZI19-1", [3, 8, 13, 18, 23], 0.00312),
        ("refrapy02", [3, 7], 0.00492),
    ],
)
def test_left_out_field_picks_are_predicted_as_well_as_by_pygimli(tmp_path, line, left_out, pygimli):
    inputs = f"input={shared(f'data/land/{line}')}"
    _, metrics = run_recipe(tmp_path, "recipe=tomography", inputs, f"validation.gathers={left_out}", *PLAIN)
    assert metrics["validation_pick_rms"] < 1.1 * pygimli
