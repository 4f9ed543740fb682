"""Sweeps: launchers, failures, searches, and their record in MLflow."""

import os
import shutil
import signal
import subprocess
import sys
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import pytest

import invframe as package
from invframe.config.compose import compose
from invframe.runs.job import run_job
from invframe.runs.progress import Progress
from invframe.runs.record import status_of
from invframe.runs.tracking.stores import ENVIRONMENT, full_uri, store_uri
from invframe.runs.tracking.tracker import log_artifact
from invframe.sweeps.manifest import read_sweep
from tests.tiny import QUIET, deblur, free_port, invframe, mlflow_runs, nothing, read_json, wait_for

pytestmark = pytest.mark.usefixtures("here", "no_figures")

PARALLEL = ["hydra/launcher=joblib", "hydra.launcher.n_jobs=2"]


def family(uri, experiment):
    """Return a client, the one parent and its children by name."""
    client, runs = mlflow_runs(uri, experiment)
    (parent,) = (run for run in runs.values() if "mlflow.parentRunId" not in run.data.tags)
    del runs[parent.info.run_name]
    assert {run.data.tags["mlflow.parentRunId"] for run in runs.values()} == {parent.info.run_id}
    return client, parent, runs


def answers(address):
    with suppress(OSError), urllib.request.urlopen(f"{address}/health", timeout=5):
        return True
    return False


@pytest.mark.usefixtures("steady_code", "quick_store")
def test_a_failed_job_is_marked_and_the_others_go_on_from_a_shared_stage(here, capsys):
    arguments = [deblur(here), "regularizers.small.weight=0.1,-1,1e-3", "seed=2", "hydra.sweep.dir=out"]
    assert invframe("run", "-m", *arguments) == 2
    printed = capsys.readouterr().out
    assert "2 finished, 1 failed" in printed
    assert "Lowest:   small.weight=0.001" in printed
    assert printed.count("first: reused") == 1
    client, parent, runs = family("runs/mlflow.db", "deblur")
    statuses = {name.partition("=")[2]: run.info.status for name, run in runs.items()}
    assert (parent.info.status, statuses) == ("FAILED", {"0.1": "FINISHED", "-1": "FAILED", "0.001": "FINISHED"})
    assert "regularizers.small.weight: " in runs["small.weight=-1"].data.tags["invframe.cause"]
    assert [job.varied for job in read_sweep(here / "out").jobs] == [
        {"regularizers.small.weight": w} for w in (0.1, -1, 1e-3)
    ]
    assert log_artifact(here / "out", here / "pulse.csv")
    assert "pulse.csv" in [each.path for each in client.list_artifacts(parent.info.run_id)]


@pytest.mark.usefixtures("steady_code")
def test_a_job_waits_for_another_that_is_making_the_same_solve(here, monkeypatch, caplog):
    raw, step, second = compose([deblur(here), QUIET]), Progress.step, []

    def start_a_second_job(self, position):
        step(self, position)
        if not second:
            second.append(pool.submit(run_job, raw, here / "second"))
            wait_for(lambda: "first: waiting for another job" in caplog.text or second[0].done())

    monkeypatch.setattr(Progress, "step", start_a_second_job)
    with ThreadPoolExecutor(1) as pool:
        run_job(raw, here / "first")
        second[0].result()
    assert read_json(here / "second" / "run.json")["reused"][0] == "first"


def test_whole_recipes_can_be_swept(here):
    assert invframe("run", "-m", f"recipe={Path(deblur(here)).name},{Path(nothing(here)).name}", QUIET) == 0
    (folder,) = here.glob("runs/recipes/sweep_*")
    assert [package.load(folder / job).recipe for job in "01"] == ["deblur", "nothing"]


def test_a_crash_within_a_job_exits_1_and_resume_tries_it_again(here, monkeypatch, capsys):
    step = Progress.step
    with monkeypatch.context() as patch:
        patch.setattr(Progress, "step", lambda self, at: 1 / 0 if at.state.iteration == 5 else step(self, at))
        arguments = [deblur(here), QUIET, "stages.last.solver.iterations=5,4", "hydra.sweep.dir=out"]
        assert invframe("run", "-m", *arguments) == 1
    assert "failed: ZeroDivisionError" in capsys.readouterr().out
    assert [status_of(here / "out" / job)[0] for job in "01"] == ["failed", "finished"]
    assert invframe("resume", "out") == 0
    assert status_of(here / "out") == ("finished", "")


def test_a_users_file_can_be_a_saved_sweep(here):
    deblur(here)
    (here / "norms.yaml").write_text(
        "defaults: [deblur]\nhydra:\n  sweep: {dir: out}\n  sweeper:\n    max_batch_size: 1\n"
        "    params:\n      +norm@misfits.fit.norm: l2,huber\n      stages.last.solver.history: 3\n"
    )
    assert invframe("run", "norms.yaml", QUIET) == 0
    assert [job.label for job in read_sweep(here / "out").jobs] == [
        f"norm@misfits.fit.norm={n}" for n in ("l2", "huber")
    ]
    parameters = read_json(here / "out/1/run.json")["parameters"]
    assert (parameters["misfits.fit.norm.use"], parameters["stages.last.solver.history"]) == ("huber", "3")


@pytest.fixture
def server(here, empty_store):
    """A real MLflow server on loopback: its address, and a function that stops it."""
    shutil.copy(empty_store, here.parent / "server.db")
    address, log = f"http://127.0.0.1:{free_port()}", (here / "server.log").open("w")
    command = [sys.executable, "-m", "mlflow", "server", "--workers=1", "--host=127.0.0.1", f"--port={address[17:]}"]
    command += [
        f"--backend-store-uri=sqlite:///{here.parent}/server.db",
        f"--artifacts-destination={here.parent}/files",
    ]
    settings = os.environ | ENVIRONMENT | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    process = subprocess.Popen(command, env=settings, stdout=log, stderr=log, start_new_session=True)

    def stop():
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()

    with log:
        try:
            wait_for(lambda: answers(address) or process.poll() is not None)
            yield address, stop
        finally:
            stop()


@pytest.mark.exhaustive
def test_sixteen_parallel_jobs_have_one_parent_and_a_run_outlives_its_server(here, server, monkeypatch, capsys):
    address, stop_server = server
    for uri in ("runs/mlflow.db", address):
        assert invframe("run", "-m", nothing(here), "seed=range(16)", *PARALLEL, f"tracking.uri={uri}") == 0
        client, parent, runs = family(uri, "nothing")
        assert set(runs) == {f"seed={seed}" for seed in range(16)}
        assert {run.info.status for run in (parent, *runs.values())} == {"FINISHED"}
        assert "recipe.yaml" in [each.path for each in client.list_artifacts(runs["seed=15"].info.run_id)]

    def stop_once_it_is_tracked(*_):
        wait_for(
            lambda: (
                not answers(address) or (client.get_experiment_by_name("deblur") and mlflow_runs(address, "deblur")[1])
            )
        )
        stop_server()

    monkeypatch.setattr(Progress, "step", stop_once_it_is_tracked)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", address)
    assert invframe("run", deblur(here), "hydra.run.dir=out") == 0
    assert "`invframe resume out` logs it later" in capsys.readouterr().err
    assert invframe("resume", "out") == 1
    assert invframe("resume", "out", f"tracking.uri={here}/runs/mlflow.db") == 0
    (run,) = mlflow_runs("runs/mlflow.db", "deblur")[1].values()
    assert (run.info.status, run.data.metrics["objective"]) == ("FINISHED", package.load("out").objective)


def test_a_password_reaches_mlflow_but_no_file(here):
    secret = f"http://me:s3cret@127.0.0.1:{free_port()}"
    assert invframe("run", nothing(here), f"tracking.uri={secret}", "hydra.run.dir=out") == 0
    assert full_uri(store_uri(secret)) == secret
    assert not any(b"s3cret" in file.read_bytes() for file in (here / "out").glob("*.*"))
