"""What ranks a sweep, and Optuna's searches."""

import signal

import pytest
import yaml

import invframe as package
from invframe import Findings, Report, Score
from invframe.core import registry
from invframe.sweeps.manifest import read_sweep
from tests.tiny import QUIET, deblur, invframe, signal_at

pytestmark = pytest.mark.usefixtures("here", "no_figures", "steady_code")

KEY = "regularizers.small.weight"
QUICK = [QUIET, "stages.first=null", "executor.workers=1", "hydra.sweep.dir=out"]


class Blind(Report):
    """Stands for a plugin's score, which rises as the result shrinks and so favours the worst fit."""

    def examine(self, name, results):
        metrics = {name: -results.field("sharp").values.max(), f"{name}_standard_error": 0.05}
        return Findings(metrics, scores={name: Score(better="higher", left_out=True)})


@pytest.fixture
def blind(monkeypatch):
    registry.kinds()
    monkeypatch.setitem(registry._parts["report"], "blind", Blind)
    monkeypatch.setitem(registry._names, Blind, "blind")
    return "reports.well.use=blind"


@pytest.fixture
def search(here):
    pytest.importorskip("optuna")
    return ["run", "-m", deblur(here), *QUICK, "hydra/sweeper=optuna", f"{KEY}=tag(log,interval(1e-3,1))"]


def values(here, metric):
    return [package.load(here / "out" / job.subfolder).attrs[metric] for job in read_sweep(here / "out").jobs]


def best_value(here):
    return yaml.safe_load((here / "out/optimization_results.yaml").read_text())["best_value"]


def test_left_out_evidence_ranks_by_default_and_near_ties_are_marked(here, capsys, blind):
    assert invframe("run", "-m", deblur(here), *QUICK, blind, f"{KEY}=1e-3,1,1.01") == 0
    printed = capsys.readouterr().out
    assert "Highest:  small.weight=1.01" in printed
    assert [line.split()[0] for line in printed.splitlines() if "within the standard error" in line] == ["1"]
    for options, ranks, said in (
        ([], ["1 2", "2* 1", "3 0"], "within its standard error"),
        (["--by", "relative_residual"], ["1 0", "2 1", "3 2"], "favours the least regularization"),
        (["--minimize", "well"], ["1 0", "2 1", "3 2"], "puts the worst first"),
        (["--maximize", "norm_small"], ["1 0", "2 1", "3 2"], "Highest norm_small"),
    ):
        assert invframe("compare", "out", *options) == 0
        printed = capsys.readouterr().out
        assert [" ".join(line.split()[:2]) for line in printed.splitlines()[2:5]] == ranks
        assert said in printed


@pytest.mark.parametrize(
    ("wish", "metric", "best"),
    [
        (["minimize=norm_small"], "norm_small", min),
        (["maximize=norm_small"], "norm_small", max),
        (["minimize=norm_small", "hydra.sweeper.direction=maximize"], "norm_small", max),
        ([], "well", max),
    ],
)
def test_optuna_and_the_summary_agree_on_the_best_job(here, capsys, search, blind, wish, metric, best):
    assert invframe(*search, blind, "hydra.sweeper.n_trials=2", *wish) == 0
    found = values(here, metric)
    assert len(set(found)) == 2
    assert best_value(here) == best(found)
    assert f"in out/{found.index(best(found))}\n" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (["minimize=norm_smal"], "Did you mean 'norm_small'"),
        (["minimize=objective", "maximize=objective"], "one best job"),
        (["hydra.sweeper.direction=[minimize,maximize]"], "one direction"),
    ],
)
def test_mistakes_end_a_search_early(here, capsys, search, mistake, message):
    assert invframe(*search, *mistake, "hydra.sweeper.n_jobs=1") == 2
    assert message in capsys.readouterr().err
    assert not (here / "out/1").exists()


def test_a_storage_works_or_is_refused_with_the_cure(here, capsys, search):
    status = invframe(*search, "hydra.sweeper.n_trials=1", "hydra.sweeper.storage=sqlite:///trials.db")
    assert (here / "trials.db").exists() == (status == 0)
    assert status == 0 or (status == 2 and "hydra.sweeper.n_trials=N" in capsys.readouterr().err)


def test_a_grid_with_fewer_points_than_trials_is_finished(here, search):
    assert invframe(*search[:-1], f"{KEY}=0.1,1", "hydra/sweeper/sampler=grid") == 0
    assert best_value(here) == min(values(here, "relative_residual"))


def test_a_resumed_search_goes_on_from_its_trials(here, monkeypatch, capsys, search):
    signal_at(monkeypatch, signal.SIGINT, 0, 2)
    assert invframe(*search, "+norm@misfits.fit.norm=l2,huber", "hydra.sweeper.n_trials=3", "maximize=objective") == 1
    assert "ended after 2 of 3 trials" in capsys.readouterr().out
    assert invframe("resume", "out") == 0
    assert len(values(here, "objective")) == 3
    assert invframe("resume", "out", "hydra.sweeper.n_trials=4") == 0
    assert len({job.varied[KEY] for job in read_sweep(here / "out").jobs}) == 4
    assert best_value(here) == max(values(here, "objective"))

    (here / "deblur.yaml").write_text((here / "deblur.yaml").read_text().replace("0.012", "0.02"))
    assert invframe("resume", "out", "hydra.sweeper.n_trials=5") == 2
    assert "operators: it has changed" in capsys.readouterr().err
