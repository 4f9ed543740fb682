"""Not losing work: checkpoints, kills and signals."""

import json
import os
import random
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import invframe as package
from invframe.execution.driver import RunState
from invframe.objective.terms import Evaluation
from invframe.runs.checkpoint import load_run_state, save_run_state
from invframe.runs.record import status_of
from invframe.solvers.solver import State
from tests.support import gather_space, random_field
from tests.tiny import QUIET, deblur, invframe, mlflow_runs, read_json, signal_at, start, survey, wait_for, write_pulse

pytestmark = pytest.mark.usefixtures("here", "no_figures")

SOLVERS = {
    "lbfgs": [],
    "augmented_lagrangian": [
        "stages.only.solver=null",
        "stages.only.solver={use:augmented_lagrangian,iterations:5,inner:{use:lbfgs,iterations:6}}",
        "operators.trend={use:smooth,inputs:{x:after},lengths:{time:0.1}}",
        "constraints.level={use:equality,of:trend,target:1}",
    ],
    "variable_projection": [
        "stages.only.solver=null",
        "stages.only.solver={use:variable_projection,linear:[before],iterations:8,warm_start:true}",
        "stages.only.solver.inner={use:lbfgs,iterations:3}",
    ],
}


def test_a_position_comes_back_exactly(here):
    inner = State(np.arange(3.0), Evaluation(np.inf, failure="é"), memory={"pair": (1, None), "step": np.float32(0.1)})
    memory = {"inner": inner, "matrix": np.asfortranarray(np.eye(2, 3, dtype=complex)), "array": "not one"}
    field = random_field(gather_space([1.0, 2.0]))
    state = State(np.array([0.1]), Evaluation(1 / 3, np.array([-0.0]), {"fit": 1e-300}), 7, memory=memory)
    save_run_state(
        here / "a.npz", RunState(2, {("vp", None): field, ("r", 4): field}, state=state, history=[{"a": 0.1}])
    )
    back = load_run_state(here / "a.npz")
    assert repr(back.state) == repr(state)
    assert back.state.memory["matrix"].flags.f_contiguous
    assert back.values["r", 4].values.tobytes() == field.values.tobytes()
    assert repr(back.values["vp", None].space) == repr(field.space)


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"position": np.array([{}], object)}, "damaged .*allow_pickle"),
        ({"position": np.frombuffer(json.dumps({"version": 2}).encode(), np.uint8)}, "later invframe"),
    ],
)
def test_a_pickle_or_a_later_version_is_refused(here, arrays, message):
    np.savez(here / "a.npz", **arrays)
    with pytest.raises(package.InputError, match=message):
        load_run_state(here / "a.npz")


def saved_steps(folder):
    return len(load_run_state(folder / "checkpoint.npz").history) if (folder / "checkpoint.npz").exists() else 0


@pytest.mark.slow
@pytest.mark.parametrize("solver", SOLVERS)
def test_a_run_killed_at_random_moments_resumes_to_the_same_bits(here, solver):
    arguments = [survey(here), QUIET, "reuse=false", *SOLVERS[solver]]
    unbroken = package.run(arguments[0], [*arguments[1:], "executor.workers=1"])
    folder, chance, within_solves = here / "killed", random.Random(solver), 0
    command = ["run", *arguments, f"hydra.run.dir={folder.name}", "executor.workers=2"]
    for kill in range(4):
        steps, process = saved_steps(folder), start(*command)
        wait_for(lambda: saved_steps(folder) > steps or not process.is_alive())  # noqa: B023
        time.sleep(chance.uniform(0, 0.05))
        process.kill()
        process.join()
        within_solves += load_run_state(folder / "checkpoint.npz").state is not None
        command = ["resume", folder, f"executor.workers={1 + kill % 3}"]
    assert within_solves
    assert invframe(*command) == 0
    resumed = package.load(folder)
    for name in ("before", "after"):
        assert resumed[name].values.tobytes() == unbroken[name].values.tobytes()
    assert read_json(folder / "history.json") == read_json(f"{unbroken.folder}/history.json")


@pytest.mark.slow
def test_a_run_killed_while_it_is_starting_can_be_resumed(here):
    command = [sys.executable, "-c", "import invframe.cli.main as command; command.main()", "run", deblur(here)]
    with subprocess.Popen([*command, QUIET, "stages.last.solver.iterations=1", "hydra.run.dir=out"]) as process:
        wait_for(lambda: (here / "out" / ".request.json").exists() or process.poll() is not None)
        process.kill()
    assert invframe("resume", "out") == 0
    assert package.load("out").iterations == 4
    assert not (here / "runs" / "mlflow.db").exists()


@pytest.mark.usefixtures("quick_store")
def test_ctrl_c_writes_the_best_model_and_resume_ends_the_same_mlflow_run(here, monkeypatch, capsys):
    best = package.run(deblur(here), [QUIET, "stages.last.solver.iterations=2", "reuse=false"])
    signal_at(monkeypatch, signal.SIGINT, 1, 2)
    assert invframe("run", "deblur.yaml", "hydra.run.dir=out") == 1
    assert "`invframe resume out` goes on" in capsys.readouterr().out
    assert np.array_equal(package.load("out").sharp, best.sharp)
    (stopped,) = mlflow_runs("runs/mlflow.db", "deblur")[1].values()
    assert stopped.info.status == "KILLED"

    assert invframe("resume", "out", "seed=3") == 2
    assert invframe("run", "deblur.yaml", "seed=3", "hydra.run.dir=out") == 2
    write_pulse(here, width=0.03)
    assert invframe("resume", "out") == 2
    assert "pulse.csv has changed" in capsys.readouterr().err
    write_pulse(here)

    monkeypatch.chdir(here.parent)
    assert invframe("resume", here / "out") == 0
    client, runs = mlflow_runs(here / "runs/mlflow.db", "deblur")
    (run,) = runs.values()
    assert (run.info.run_id, run.info.status, run.data.metrics["iterations"]) == (stopped.info.run_id, "FINISHED", 7)
    assert sorted(metric.step for metric in client.get_metric_history(run.info.run_id, "objective")) == list(range(9))


@pytest.mark.slow
def test_sigterm_from_outside_stops_cleanly(here):
    process = start("run", survey(here), QUIET, "stages.only.solver.iterations=100000", "hydra.run.dir=out")
    wait_for(lambda: saved_steps(here / "out") > 2 or not process.is_alive())
    os.kill(process.pid, signal.SIGTERM)
    process.join()
    assert (process.exitcode, status_of(here / "out")[0]) == (1, "interrupted")
    history = read_json(here / "out" / "history.json")
    assert package.load("out").objective == history["steps"][-1]["objective"] < history["steps"][0]["objective"]


@pytest.mark.usefixtures("quick_store")
def test_an_interrupted_sweep_resumes_its_unfinished_jobs_even_if_the_file_has_changed(here, monkeypatch):
    signal_at(monkeypatch, signal.SIGTERM, 1, 4)
    swept = "stages.last.solver.iterations=2,5,6"
    assert invframe("run", "-m", deblur(here), swept, "hydra.sweep.dir=out", "executor.workers=1") == 1
    assert [status_of(here / "out" / job)[0] for job in "012"] == ["finished", "interrupted", "waiting"]
    written = (here / "out/0/result.nc").stat().st_mtime_ns
    (here / "deblur.yaml").unlink()
    assert invframe("resume", "out") == 0
    assert [package.load(here / "out" / job).iterations for job in "012"] == [5, 8, 9]
    assert (here / "out/0/result.nc").stat().st_mtime_ns == written
    runs = mlflow_runs("runs/mlflow.db", "deblur")[1]
    assert [run.info.status for run in runs.values()] == ["FINISHED"] * 4
