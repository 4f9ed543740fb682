"""What a release stored opens whole."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import invframe
from invframe.io.traces import Traces
from invframe.runs.checkpoint import load_run_state
from tests import tiny
from tests.release.record import KILLED

pytestmark = pytest.mark.usefixtures("no_figures")


def test_a_finished_run_loads_and_its_recipe_repeats_it_with_all_its_metrics(release):
    stored = invframe.load("runs/finished")
    again = invframe.run("runs/finished/recipe.yaml", {"tracking.enabled": False, "reuse": False})
    np.testing.assert_allclose(again.before, stored.before, rtol=1e-6)
    metrics = json.loads(Path("runs/finished/metrics.json").read_text())
    del metrics["seconds"]
    assert "validation_misfit" in metrics
    assert {name: again.attrs[name] for name in metrics} == pytest.approx(metrics, rel=1e-6)


@pytest.mark.parametrize("case", KILLED)
def test_a_killed_run_goes_on_from_its_checkpoint(release, case):
    folder = Path(f"runs/killed_{case}")
    saved = load_run_state(folder / "checkpoint.npz")
    assert saved.state.iteration
    assert not saved.state.stop
    assert tiny.invframe("resume", folder) == 0
    assert json.loads((folder / "history.json").read_text())["steps"][: len(saved.history)] == list(saved.history)
    unbroken = invframe.run(folder / "recipe.yaml", {"tracking.enabled": False})
    resumed = invframe.load(folder)
    assert resumed.relative_residual == pytest.approx(unbroken.relative_residual, rel=1e-4, abs=1e-6)


def test_stored_stages_and_traces_are_read(release):
    stages = [load_run_state(file) for file in Path("runs/stages").glob("*.npz")]
    assert stages
    assert all(stage.index and stage.values for stage in stages)
    stored, original = (Traces(path=name, gather="shot").load(None) for name in ("observed.nc", "observed.sgy"))
    for first, second in zip(stored, original, strict=True):
        np.testing.assert_array_equal(first.values, second.values)
        np.testing.assert_array_equal(first.space.header("offset").values, second.space.header("offset").values)


def test_a_sweep_is_compared_and_resumed(release, capsys):
    assert tiny.invframe("compare", "runs/sweep") == 0
    assert "small.weight" in capsys.readouterr().out
    for file in Path("runs/sweep/1").glob("*.*"):  # as if it had been killed before this job
        file.unlink()
    assert tiny.invframe("resume", "runs/sweep") == 0
    assert invframe.load("runs/sweep/1").relative_residual > 0


def test_the_store_keeps_its_runs_and_takes_more(release):
    invframe.run("deblur.yaml", {"seed": 5})
    client, runs = tiny.mlflow_runs(Path("runs/mlflow.db").absolute(), "deblur")
    assert {"seed=5", "small.weight=0.0001", "small.weight=0.01"} < set(runs)
    old = runs["small.weight=0.01"]
    assert old.data.metrics["relative_residual"] == invframe.load("runs/sweep/1").relative_residual
    assert "result.nc" in [each.path for each in client.list_artifacts(old.info.run_id)]


@pytest.mark.usefixtures("no_figures")
def test_a_copy_of_the_project_is_mended_and_the_original_left_alone(release, monkeypatch):
    monkeypatch.chdir(copy := shutil.copytree(release / "project", release / "elsewhere"))
    original = tiny.contents(release / "project")
    assert tiny.invframe("compare", "runs/sweep") == 0
    assert tiny.invframe("resume", f"runs/killed_{next(iter(KILLED))}") == 0
    assert tiny.contents(release / "project") == original
    shutil.rmtree(release / "project")
    client, runs = tiny.mlflow_runs(copy / "runs/mlflow.db", "deblur")
    assert "result.nc" in [each.path for each in client.list_artifacts(runs["small.weight=0.01"].info.run_id)]
