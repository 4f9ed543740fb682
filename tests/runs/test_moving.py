"""Projects that are moved, copied or partly deleted."""

import shutil
import signal
from pathlib import Path

import pytest
import yaml

import invframe as package
from invframe.runs.record import status_of
from tests.tiny import QUIET, contents, deblur, invframe, mlflow_runs, nothing, signal_at

pytestmark = pytest.mark.usefixtures("here", "no_figures", "steady_code")


@pytest.mark.usefixtures("quick_store")
@pytest.mark.parametrize("carry", [shutil.move, shutil.copytree])
def test_a_carried_project_is_resumed_and_compared_and_its_old_place_is_left_alone(here, monkeypatch, carry):
    signal_at(monkeypatch, signal.SIGINT, 1, 4)
    swept = "stages.last.solver.iterations=2,5", "executor.workers=1"
    assert invframe("run", "-m", deblur(here), *swept, "hydra.sweep.dir=runs/sweep") == 1
    new = carry(here, here.parent / "über dort")
    left = contents(here)
    monkeypatch.chdir(here.parent)
    assert invframe("compare", new / "runs/sweep") == 0
    assert invframe("resume", new / "runs/sweep") == 0
    monkeypatch.chdir(new)
    again = package.run("runs/sweep/0/recipe.yaml", {"seed": 1})
    assert yaml.safe_load((Path(again.folder) / "recipe.yaml").read_text())["data"]["truth"]["path"] == str(
        new / "pulse.csv"
    )
    assert package.load("runs/sweep/1").iterations == 8
    assert "Resuming after" in Path("runs/sweep/1/log.txt").read_text()
    assert contents(here) == left
    client, runs = mlflow_runs("runs/mlflow.db", "deblur")
    assert [run.info.status for run in runs.values()] == ["FINISHED"] * 4
    for name, run in runs.items():
        assert run.info.artifact_uri.startswith(new.as_uri())
        wanted = "compare.html" if name.startswith("sweep") else "result.nc"
        assert wanted in [each.path for each in client.list_artifacts(run.info.run_id)]


def test_resume_takes_the_new_place_of_the_input_unless_the_files_differ(here, monkeypatch, capsys):
    for name in ("data", "other"):
        (here / name).mkdir()
        recipe = shutil.copy(deblur(here / name), here)
    (here / "other/pulse.csv").write_text((here / "data/pulse.csv").read_text().replace("1.000000", "0.999999"))
    signal_at(monkeypatch, signal.SIGINT, 1, 2)
    assert invframe("run", recipe, QUIET, "input=data", "hydra.run.dir=out") == 1
    (here / "data").rename(here / "moved")
    assert invframe("resume", "out", "input=other") == 2
    assert "pulse.csv has changed" in capsys.readouterr().err
    assert invframe("resume", "out", "input=moved") == 0
    assert status_of(here / "out")[0] == "finished"


@pytest.mark.usefixtures("quick_store")
def test_deleting_runs_between_two_runs_starts_a_new_store(here, capsys):
    for seed in (1, 2):
        shutil.rmtree("runs", ignore_errors=True)
        package.run(nothing(here), {"seed": seed})
        assert list(mlflow_runs("runs/mlflow.db", "nothing")[1]) == [f"seed={seed}"]
    assert "MLflow" not in capsys.readouterr().err
