"""One run, as the command and the Python interface make it."""

import hashlib
import io
import itertools
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml

import invframe as package
from invframe.cli.main import _MODULES
from invframe.recipe.plan import Plan
from invframe.runs.record import claim, status_of
from tests.support import ROOT
from tests.tiny import DEBLUR, QUIET, deblur, invframe, mlflow_runs, read_json, write_pulse

pytestmark = pytest.mark.usefixtures("here")


def test_help_imports_nothing_slow():
    script = (
        "import sys; from invframe.cli.main import main\n"
        "for arguments in (['--help'], ['run', '--help'], ['resume', '--help'], ['ui', '--help']):\n"
        "    try: main(arguments)\n"
        "    except SystemExit: pass\n"
        "print(sorted({'numpy', 'hydra', 'mlflow', 'pydantic', 'rich'} & set(sys.modules)))"
    )
    lines = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert lines.splitlines()[-1] == "[]"
    assert all(f"\n  {command} " in lines for command in _MODULES)


@pytest.mark.usefixtures("quick_store")
def test_a_run_is_summarised_and_recorded_in_mlflow(here, capsys):
    assert invframe("run", deblur(here), "regularizers.small.weight=0.01") == 0
    (folder,) = Path("runs/deblur").iterdir()
    printed = capsys.readouterr().out
    assert "first: stopped at residual" in printed
    assert "because it reached the limit of 4 iterations" in printed
    assert str(folder / "result.nc") in printed
    assert str(folder / "figures") in printed

    client, runs = mlflow_runs("runs/mlflow.db", "deblur")
    run = runs["small.weight=0.01"]
    metrics, steps = read_json(folder / "metrics.json"), read_json(folder / "history.json")["steps"]
    assert run.info.status == "FINISHED"
    assert run.data.params["regularizers.small.weight"] == "0.01"
    assert run.data.tags["version.numpy"] == np.__version__
    assert {name: run.data.metrics[name] for name in metrics} == metrics
    curve = sorted(client.get_metric_history(run.info.run_id, "term_fit"), key=lambda metric: metric.step)
    assert [metric.value for metric in curve] == [step["term_fit"] for step in steps]
    (source,) = run.inputs.dataset_inputs
    assert hashlib.sha256((here / "pulse.csv").read_bytes()).hexdigest() in source.dataset.source
    assert {"result.nc", "recipe.yaml", "figures"} <= {each.path for each in client.list_artifacts(run.info.run_id)}
    assert client.list_artifacts(run.info.run_id, "figures")
    assert {each.name for each in here.iterdir()} == {"deblur.yaml", "pulse.csv", "runs"}

    client.delete_experiment(run.info.experiment_id)
    assert invframe("run", "deblur.yaml", "seed=1") == 0
    assert list(mlflow_runs("runs/mlflow.db", "deblur+")[1]) == ["seed=1"]


@pytest.mark.usefixtures("no_figures")
def test_recipe_yaml_repeats_the_run_from_another_folder(here, monkeypatch):
    first = package.run(deblur(here), {"data.truth.path": "pulse.csv", "tracking.enabled": False, "seed": np.int64(3)})
    (here / "other").mkdir()
    monkeypatch.chdir(here / "other")
    again = package.run(Path(first.folder) / "recipe.yaml")
    assert Path(again.folder).parent == here / "other" / "runs" / "deblur"
    assert np.array_equal(again.sharp, first.sharp)
    assert again.relative_residual == first.relative_residual < 0.1
    assert package.load(first.folder).identical(first)
    with pytest.raises(package.InputError, match="name one run's folder"):
        package.load(Path(first.folder).parent)


@pytest.mark.usefixtures("no_figures")
def test_nothing_is_overwritten(here, capsys):
    arguments = ["run", deblur(here), QUIET, "hydra.run.dir=out"]
    assert invframe(*arguments) == 0
    result = (here / "out" / "result.nc").read_bytes()
    assert invframe(*arguments, "seed=1") == 2
    assert "holds a finished run" in capsys.readouterr().err
    assert invframe("resume", "out") == 0
    assert invframe("run", "-m", "deblur.yaml", "seed=1,2", "hydra.sweep.dir=out") == 2
    assert (here / "out" / "result.nc").read_bytes() == result

    (here / "recipe.yaml").write_text(DEBLUR)
    assert invframe("run", "recipe.yaml", "hydra.run.dir=.") == 2
    assert (here / "recipe.yaml").read_text() == DEBLUR
    with claim(here / "taken"):
        assert invframe("run", "deblur.yaml", "hydra.run.dir=taken") == 2
    assert "another process is working" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["rnu"], "Did you mean 'run'"),
        (["run", "deblur.yaml", "sead=1", "+stages.last.solver.iteration=2"], "2 mistakes"),
        (["run", "deblur.yaml", "input=nowhere"], "no folder nowhere"),
        (["run", "deblur.yaml", "seed=1,2"], "--multirun"),
        (["run", "deblur.yaml", "hydra.run.dir=pulse.csv/out"], "cannot write"),
        (["run", "deblur.yaml", "hydra.run.dir=${nothing}"], "nothing"),
        (["run", "deblur.yaml", "--experimental-rerun", "config.pickle"], "unpickle"),
        (["run", "--config-dir", "configs", "recipe=stranger"], "cannot name code"),
        (["run", "-m", "deblur.yaml", "sead=1,2"], "Did you mean 'seed'"),
        (["run", "-m", "deblur.yaml", "seed=1,2", "hydra.sweep.subdir=same"], "a folder of its own"),
        (["run", "-m", "deblur.yaml", "seed=1,2", "minimize=validation_misfit"], "validation.gathers"),
        (["run", "-m", "deblur.yaml", "seed=interval(0,1)"], "hydra/sweeper=optuna"),
        (["resume", "configs"], "holds no run"),
        (["ui"], "there is no store"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_mistake_exits_2_and_leaves_nothing_behind(here, capsys, arguments, message):
    deblur(here)
    (here / "configs" / "recipe").mkdir(parents=True)
    (here / "configs" / "recipe" / "stranger.yaml").write_text("a: {_target_: os.getcwd}")
    assert invframe(*arguments) == 2
    error = capsys.readouterr().err
    assert error.startswith("error: ")
    assert message in error
    assert "Traceback" not in error
    assert not (here / "runs").exists()


def test_hydras_flags_work_on_a_users_file(here, capsys):
    assert invframe("run", deblur(here), "--cfg", "job", "--resolve", "seed=5") == 0
    shown = yaml.safe_load(capsys.readouterr().out)
    assert (shown["seed"], shown["data"]["truth"]["path"]) == (5, f"{here}/pulse.csv")
    assert invframe("run", "--cfg", "hydra", "-p", "hydra.launcher", "hydra/launcher=joblib", "deblur.yaml") == 0
    assert "JoblibLauncher" in capsys.readouterr().out


@pytest.mark.usefixtures("no_figures")
def test_overrides_that_change_nothing_are_warned_of(here, capsys):
    spare = "operators.spare={use:smooth,lengths:{time:1}}"
    idle = [spare, "regularizers.small.weight=1", "operators.blurred.lengths.time=0.5"]
    fixed = ["stages.last=null", "stages.first.set={operators.blurred.lengths.time:0.01}"]
    assert invframe("run", deblur(here), QUIET, *idle, *fixed, "operators.observed.lengths.time=0.01") == 0
    warnings = capsys.readouterr().err.splitlines()
    assert [line.split()[2] for line in warnings] == [each.partition("=")[0] for each in idle]


@pytest.mark.usefixtures("no_figures")
def test_a_terminal_gets_a_bar_in_place_of_lines(here, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stdout", terminal := Terminal())
    assert invframe("run", deblur(here), QUIET) == 0
    assert "━" in terminal.getvalue()
    assert "first: step 1 of 3" not in next(here.glob("runs/deblur/*/log.txt")).read_text()


@pytest.mark.usefixtures("no_figures", "steady_code")
class TestReuse:
    @staticmethod
    def run(*overrides):
        result = package.run("deblur.yaml", [QUIET, *overrides])
        return result, read_json(Path(result.folder) / "run.json")["reused"]

    def test_only_the_solves_that_an_override_reaches_are_made_again(self, here, capsys):
        deblur(here)
        assert self.run()[1] == []
        result, reused = self.run("regularizers.small.weight=0.1")
        assert reused == ["first"]
        assert "first: reused" in capsys.readouterr().out
        fresh, reused = self.run("regularizers.small.weight=0.1", "reuse=false")
        assert reused == []
        assert np.array_equal(result.sharp, fresh.sharp)
        assert self.run("outputs.extra.of=blurred")[1] == ["first", "last"]
        for override in (
            "seed=1",
            "operators.observed.lengths.time=0.011",
            "misfits.fit.norm=huber",
            "+unknowns.sharp.scale=2",
        ):
            assert self.run(override)[1] == []

    def test_a_changed_file_is_noticed_though_its_size_and_date_are_the_same(self, here):
        deblur(here)
        before, stamp = self.run()[0], (here / "pulse.csv").stat()
        write_pulse(here, width=0.03)
        os.utime(here / "pulse.csv", ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
        assert (here / "pulse.csv").stat().st_size == stamp.st_size
        after, reused = self.run()
        assert reused == []
        assert not np.array_equal(before.sharp, after.sharp)

    def test_changed_code_and_damaged_files_are_not_reused(self, here, monkeypatch):
        deblur(here)
        self.run()
        for stored in here.glob("runs/stages/*.npz"):
            stored.write_bytes(stored.read_bytes()[:100])
        result, reused = self.run()
        assert (reused, status_of(Path(result.folder))[0]) == ([], "finished")
        monkeypatch.setattr("invframe.runs.provenance._source_digest", lambda _: "edited")
        assert self.run()[1] == []


def documented():
    """Yield the arguments of each `invframe run` that the docs show in full, and the text of each recipe."""
    for page in ("running.md", "sweeps.md"):
        text = (ROOT / "docs" / page).read_text(encoding="utf-8")
        for line in re.findall(r"^    invframe run (.*)", text.replace("\\\n", " "), re.MULTILINE):
            if "my.yaml" not in line:
                yield shlex.split(line), ""
        for recipe in re.findall(r"```yaml\n(.*?)```", text, re.DOTALL):
            yield ["shown.yaml"], recipe


@pytest.mark.parametrize(("arguments", "recipe"), list(documented()), ids=itertools.count())
def test_the_commands_and_recipes_of_the_docs_are_sound(here, monkeypatch, arguments, recipe):
    """They are followed up to their first job's validation; the example is not generated."""

    class SoundError(BaseException):
        pass

    def validate(config):
        Plan.of(config, files=False)
        raise SoundError

    if "hydra/sweeper=optuna" in arguments:
        pytest.importorskip("optuna")
    (here / "shown.yaml").write_text(recipe)
    monkeypatch.setattr("invframe.recipe.inputs._example", validate)
    with pytest.raises(SoundError):
        invframe("run", *arguments)
