import contextlib
import functools
import json
import re
import shutil
from html.parser import HTMLParser

import pytest

from invframe.cli.main import main
from invframe.runs import drawing
from invframe.runs.tracking import stores
from tests.tiny import QUIET, deblur, invframe, write_pulse
from tests.toy_survey import toy_recipe

KEY = "regularizers.smooth.weight"
ODD = "<b>$x^$ & 'y'</b>"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.texts.append(text)


@pytest.fixture(scope="module")
def swept(tmp_path_factory, empty_store):
    folder = tmp_path_factory.mktemp("sweep")
    with pytest.MonkeyPatch.context() as patch, contextlib.chdir(folder):
        patch.delenv("MLFLOW_TRACKING_URI", raising=False)
        patch.setattr(drawing, "_save", lambda *_: False)
        patch.setattr(stores, "_create", functools.partial(shutil.copy, empty_store))
        settings = ["regularizers.smooth={of:model,through:[{use:derivative,axes:[x]}]}", "validation.gathers=[2]"]
        settings += ["stages.only.solver.iterations=30", "executor.workers=1", "hydra.sweep.dir=swept"]
        assert main(["run", str(toy_recipe(folder, patch)), "-m", f"{KEY}=1,1e-3,-1,30", *settings]) == 2
    return folder / "swept"


@pytest.fixture
def copy(swept, tmp_path):
    folder = shutil.copytree(swept, tmp_path / "copy")
    record = json.loads((folder / "run.json").read_text())
    record["store"]["enabled"] = False
    (folder / "run.json").write_text(json.dumps(record))
    return folder


def test_a_sweep_is_ranked_drawn_and_logged_to_its_parent(swept, capsys):
    from mlflow import MlflowClient

    assert main(["compare", str(swept)]) == 0
    out, page = capsys.readouterr().out, Page(swept / "compare.html")
    assert re.search(rf"rank +job +{KEY} +validation_misfit", out)
    assert re.findall(r"^  (\d) +(\d) +(\S+)", out, re.MULTILINE) == [
        ("1", "1", "0.001"),
        ("2", "0", "1"),
        ("3", "3", "30"),
    ]
    assert re.search(rf"2 +smooth.weight=-1 +failed: {KEY}", out)
    assert {f"Choosing {KEY}", "Convergence", "model", "Not ranked"} <= set(page.texts)
    assert [link[:22] for link in page.links] == 3 * ["data:image/png;base64,"]
    client = MlflowClient(f"sqlite:///{swept.parent}/runs/mlflow.db")
    runs = client.search_runs([client.get_experiment_by_name("toy").experiment_id])
    (parent,) = (run for run in runs if "mlflow.parentRunId" not in run.data.tags)
    assert "compare.html" in [file.path for file in client.list_artifacts(parent.info.run_id)]


def test_users_text_stays_text_and_a_damaged_job_is_left_out(copy, capsys):
    sweep = json.loads((copy / "sweep.json").read_text())
    sweep["name"] = ODD
    for job in sweep["jobs"]:
        job["label"], job["varied"][ODD] = ODD, ODD
    (copy / "sweep.json").write_text(json.dumps(sweep))
    (copy / "3" / "metrics.json").write_text("{")
    assert main(["compare", str(copy), "--minimize", "norm_smooth"]) == 0
    page, out = Page(copy / "compare.html"), capsys.readouterr().out
    assert ODD in page.texts
    assert not page.tags & {"b", "script"}
    assert "Lowest norm_smooth: job 0" in out
    assert re.search(r"3 .* unreadable", out)


def test_mistakes(copy, capsys):
    assert main(["compare", str(copy), "--minimize", "validation_misift"]) == 2
    assert "Did you mean 'validation_misfit'?" in capsys.readouterr().err
    assert main(["compare", str(copy / "0" / "figures")]) == 2
    assert "holds no run or sweep" in capsys.readouterr().err
    for job in "013":
        shutil.rmtree(copy / job)
    assert main(["compare", str(copy)]) == 2
    assert "invframe resume" in capsys.readouterr().err


@pytest.mark.usefixtures("no_figures")
def test_runs_and_sweeps_are_compared_together_by_what_differs(here, capsys):
    common = deblur(here), QUIET, "executor.workers=1"
    assert invframe("run", "-m", *common, "regularizers.small.weight=0.1,1", "hydra.sweep.dir=runs/a") == 0
    assert invframe("run", *common, "regularizers.small=null", "hydra.run.dir=runs/b") == 0
    capsys.readouterr()
    assert invframe("compare", "runs/a", "runs/b", "runs/a/0") == 0
    assert [line.split()[:4] for line in capsys.readouterr().out.splitlines()[1:5]] == [
        ["rank", "job", "regularizers.small", "regularizers.small.weight"],
        ["1", "2", "(absent)", "(absent)"],
        ["2", "0", "present", "0.1"],
        ["3", "1", "present", "1"],
    ]
    assert "runs/a/1" in Page(here / "compare.html").texts

    write_pulse(here, width=0.03)
    others = "seed=3", "stages.last.solver.history=2", "stages.last.solver.iterations=1"
    assert invframe("run", *common, *others, "hydra.run.dir=runs/c") == 0
    assert invframe("compare", "runs", "--output", "all.html") == 0
    out = capsys.readouterr().out
    assert re.search(r"^  seed( +0)* +3( +0)*$", out, re.MULTILINE)
    assert "The jobs differ in content of ${input}/pulse.csv" in out
    assert "stages.last.solver.history" in Page(here / "all.html").texts
