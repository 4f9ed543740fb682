"""How the jobs of a sweep share a machine, under each launcher."""

import json
import os
import signal
import subprocess
import sys

import psutil
import pytest

import invframe as package
from invframe import warn
from invframe.execution.forking import can_fork
from invframe.runs import job
from invframe.runs.progress import Progress
from invframe.runs.record import status_of
from invframe.sweeps.manifest import read_sweep
from tests.tiny import QUIET, deblur, invframe, nothing, signal_at, start, survey, wait_for
from tests.toy_survey import ToyShots, note, toy_recipe

pytestmark = pytest.mark.usefixtures("here", "no_figures", "steady_code")
forking = pytest.mark.skipif(not can_fork(), reason="processes cannot be forked here")

OUT = [QUIET, "hydra.sweep.dir=out"]
TWO = ["executor.workers=2", "executor.memory=4GB"]


@forking
def test_jobs_divide_the_cores_and_memory_and_share_loaded_data_with_its_warnings(here, monkeypatch, capsys):
    load, provide, log = ToyShots.load, job.start_workers, here / "log"
    monkeypatch.setattr(ToyShots, "load", lambda *given: note(log, "load") or warn("it is odd") or load(*given))
    monkeypatch.setattr(
        job, "start_workers", lambda given, *rest: note(log, f"{given.workers},{given.memory}") or provide(given, *rest)
    )
    assert invframe("run", "-m", toy_recipe(here, monkeypatch), *OUT, *TWO, "stages.only.solver.iterations=1,2,3") == 0
    events, processes = zip(*map(str.split, log.read_text().splitlines()), strict=True)
    assert events == ("load", "1,2000000000", "1,2000000000", "2,4000000000")
    assert len(set(processes)) == 3
    assert capsys.readouterr().err.count("warning: it is odd") == 3
    assert [package.load(here / "out" / number).iterations for number in "012"] == [1, 2, 3]


@forking
def test_a_job_that_lacks_memory_runs_again_alone_and_one_that_dies_stops_no_other(here, monkeypatch, capsys):
    step, parent = Progress.step, os.getpid()

    def die_if_two_steps(self, position):
        assert os.getpid() != parent
        return os.kill(os.getpid(), signal.SIGKILL) if self._steps == [2] else step(self, position)

    monkeypatch.setattr(Progress, "step", die_if_two_steps)
    swept = "stages.only.solver.iterations=1,2", "operators.modelled.needs=0,2500000000"
    assert invframe("run", "-m", toy_recipe(here, monkeypatch), *OUT, *TWO, *swept) == 1
    assert "Job 1 needs more than its share" in capsys.readouterr().out
    assert [status_of(here / "out" / number)[0] for number in "0123"] == ["finished", "finished", "failed", "failed"]
    assert "killed" in status_of(here / "out/2")[1]


@forking
def test_ctrl_c_stops_jobs_that_run_side_by_side(here, monkeypatch):
    signal_at(monkeypatch, signal.SIGINT, 1, 2)
    assert invframe("run", "-m", deblur(here), *OUT, *TWO, "seed=range(4)") == 1
    assert sorted(status_of(here / "out" / number)[0] for number in "0123")[:1] == ["interrupted"]
    assert status_of(here / "out/3")[0] == "waiting"


def test_a_chosen_launcher_shares_the_cores_and_is_kept_by_resume(here, monkeypatch, capsys):
    shares = []
    monkeypatch.setattr(
        "invframe.sweeps.launchers.run_member", lambda *given: shares.append((given[1].number, given[3]))
    )
    monkeypatch.setattr("joblib.effective_n_jobs", lambda count: 8 * count)
    joblib = "hydra/launcher=joblib", "hydra.launcher.n_jobs=1", "hydra.launcher.verbose=0"
    invframe("run", "-m", nothing(here), *OUT, "seed=1,2,3", *joblib)
    invframe("resume", "out")
    assert capsys.readouterr().err.endswith("cannot keep hydra.launcher.verbose; to resume with that, give it again.\n")
    invframe("resume", "out", "hydra/launcher=basic")
    assert shares == 2 * [(0, 3), (1, 3), (2, 3)] + [(0, 1), (1, 1), (2, 1)]

    manifest = json.loads((here / "out/sweep.json").read_text())
    manifest["settings"]["hydra.launcher._target_"] = "os.getcwd"
    (here / "out/sweep.json").write_text(json.dumps(manifest))
    assert invframe("resume", "out") == 2
    assert "cannot name code" in capsys.readouterr().err


def test_a_sweep_and_an_experiment_that_both_choose_the_recipe_draw_a_warning(capsys, monkeypatch):
    monkeypatch.setattr("invframe.sweeps.launching._require_a_sound_job", lambda _: sys.exit())
    for arguments, warned in ((["+sweep=shen", "+experiment/wang=vti"], True), (["+sweep=wang"], False)):
        with pytest.raises(SystemExit):
            invframe("run", "-m", *arguments, QUIET)
        said = capsys.readouterr().err
        assert ("sweep/shen chooses fwi_early_arrival" in said and "vti chooses fwi_vti" in said) == warned
        assert bool(said) == warned


@pytest.mark.slow
def test_submitit_has_no_time_limit_here_and_a_job_that_meets_one_leaves_its_best_model(here):
    pytest.importorskip("submitit")
    endless = survey(here), "stages.only.solver.iterations=1000000", "seed=4"
    sweep = start("run", "-m", *endless, *OUT, "hydra/launcher=submitit_local")
    try:
        wait_for(lambda: (here / "out/0/checkpoint.npz").exists() or not sweep.is_alive())
        family = psutil.Process(sweep.pid).children(recursive=True)
        family[-1].send_signal(signal.SIGUSR2)  # as submitit does shortly before the limit
        sweep.join(300)
    finally:
        sweep.kill()
    assert read_sweep(here / "out").settings["hydra.launcher.timeout_min"] >= 365 * 24 * 60
    assert (sweep.exitcode, status_of(here / "out/0")[0]) == (1, "interrupted")
    assert package.load(here / "out/0").relative_residual > 0


@pytest.mark.exhaustive
def test_dask_works_under_joblib(here):
    pytest.importorskip("distributed")
    short = survey(here), "stages.only.solver.iterations=1", "seed=1,2", "executor=dask", "executor.workers=1"
    assert invframe("run", "-m", *short, *OUT, "hydra/launcher=joblib", "hydra.launcher.n_jobs=2") == 0


@pytest.mark.slow
def test_dask_works_from_a_script_without_a_guard(here):
    pytest.importorskip("distributed")
    overrides = [QUIET, "executor=dask", "executor.workers=1"]
    (here / "script.py").write_text(f"import invframe\nprint('begun')\ninvframe.run({nothing(here)!r}, {overrides})\n")
    ended = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, timeout=300, check=False)
    assert (ended.returncode, ended.stdout.count("begun"), ended.stderr) == (0, 1, "")
