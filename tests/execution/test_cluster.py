import os
import socket
import subprocess
import sys
from collections import Counter

import numpy as np
import psutil
import pytest

from invframe import InputError
from invframe.execution import executors
from invframe.recipe.schema import Executor
from tests.support import ROOT, run_recipe
from tests.toy_survey import solve, toy_recipe

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """A scheduler and two worker processes, started as a user would, in a folder of their own."""
    folder = tmp_path_factory.mktemp("cluster")
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    common += ["--scheduler-file", folder / "scheduler.json"]
    commands = [["scheduler", "--port", "0"], ["worker", "--nworkers", "2", "--nthreads", "1", "--memory-limit", "4GB"]]
    options = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(ROOT)}, "stderr": subprocess.DEVNULL}
    processes = [subprocess.Popen([sys.executable, "-m", "dask", *each, *common], **options) for each in commands]
    try:
        with distributed.Client(scheduler_file=str(folder / "scheduler.json"), set_as_default=False) as client:
            client.wait_for_workers(2, timeout=300)
            yield client
    finally:
        for process in reversed(processes):
            process.terminate()
            process.wait()


@pytest.fixture
def recipe(tmp_path, monkeypatch):
    return toy_recipe(tmp_path, monkeypatch)


@pytest.fixture
def dask(client):
    client.wait_for_workers(2, timeout=300)
    return "executor=dask", f"executor.address='{client.scheduler.address}'"


def assert_same(first, second):
    assert first.history == second.history
    assert first.values.keys() == second.values.keys()
    for slot, field in first.values.items():
        assert np.array_equal(field.values, second.values[slot].values)
        assert np.ptp(field.values) > 0.1


def events(log, kind):
    return [line.split()[1:] for line in log.read_text().splitlines() if line.startswith(kind)]


@pytest.mark.parametrize(
    "overrides",
    [
        [],
        ["regularizers.near={of:model,reference:1.0,weight:0.1}", "stages.only.solver.use=nlcg"],
        ["unknowns.model.per_gather=true"],
    ],
    ids=["together", "regularized", "apart"],
)
def test_the_result_equals_that_of_threads_bit_for_bit(recipe, dask, overrides):
    assert_same(solve(recipe, "executor.workers=2", *overrides), solve(recipe, *dask, *overrides))


def test_outputs_and_validation_equal_those_of_threads(tmp_path, recipe, dask):
    overrides = "outputs.modelled.of=modelled", "validation.gathers=[4]"
    threaded, expected = run_recipe(tmp_path, recipe, *overrides)
    spread, metrics = run_recipe(tmp_path, recipe, *dask, *overrides)
    assert threaded.equals(spread)
    assert metrics["validation_misfit"] == expected["validation_misfit"] > 0


def test_a_worker_killed_in_mid_gradient_changes_nothing(tmp_path, recipe, dask):
    log = tmp_path / "log"
    threaded = solve(recipe)
    spread = solve(recipe, *dask, f"operators.modelled.log={log}", "operators.modelled.kills=7")
    victim = int((tmp_path / "log.killed").read_text())
    assert victim != os.getpid()
    assert not psutil.pid_exists(victim)
    runs = Counter(gather for gather, process in events(log, "run") if int(process) != os.getpid())
    assert runs["7"] > min(runs.values())
    assert_same(threaded, spread)


def test_workers_read_and_sum_and_each_graph_and_model_is_sent_once(tmp_path, recipe, dask, monkeypatch):
    from invframe.execution.cluster import Cluster

    log, sent, fetched = tmp_path / "log", [], []
    send, fetch = Cluster._sent, Cluster._opened
    monkeypatch.setattr(Cluster, "_sent", lambda self, value: sent.append(value) or send(self, value))
    monkeypatch.setattr(Cluster, "_opened", lambda self, future: fetched.append(future.key) or fetch(self, future))
    solve(recipe, *dask, f"operators.modelled.log={log}", f"data.observed.log={log}")

    remote = {kind: [each for each in events(log, kind) if int(each[1]) != os.getpid()] for kind in ("read", "run")}
    assert {gather for gather, _ in remote["read"]} == set(map(str, range(11)))
    assert len(remote["read"]) <= 2 * 11
    assert len({process for _, process in remote["run"]}) == 2
    requests = [task.__name__ for task, _ in sent if callable(task)]
    assert len(sent) - len(requests) == 1
    assert requests.count("evaluate_gather") * 11 == len(remote["run"])
    assert len(fetched) == len(requests)


def test_results_do_not_pile_up_on_the_workers(client, dask):
    from invframe.graph.graph import Graph
    from invframe.graph.wiring import Wiring

    held, graph = [], Graph(Wiring({}, {}), {})

    class Watched(list):
        def __iter__(self):
            for item in super().__iter__():
                if item % 16 == 0:
                    held.append(len({key for keys in client.has_what().values() for key in keys}))
                yield item

    with executors.start_workers(Executor(use="dask", address=client.scheduler.address)) as workers:
        total = workers.sum(lambda _graph, _, item: {"sum": item}, graph, None, Watched(range(256)))
    assert total["sum"] == 255 * 128
    assert 2 < max(held) < 32


def test_errors_and_warnings_reach_the_user_as_with_threads(recipe, dask, caplog):
    for executor in (["executor.workers=2"], dask):
        with pytest.raises(InputError, match=r"operators\.modelled: gather 5 is refused"):
            solve(recipe, *executor, "operators.modelled.refuses=[5,6,9]")
    for _ in range(2):
        caplog.clear()
        solve(recipe, *dask, "operators.modelled.warns=[3,8]", "stages.only.solver.iterations=1")
        assert caplog.messages.count("the toy is uneasy") == 1


def test_an_infeasible_trial_is_rejected_as_with_threads(tmp_path, recipe, dask):
    log = tmp_path / "log"
    threaded = solve(recipe, "operators.modelled.ceiling=1.3")
    spread = solve(recipe, *dask, "operators.modelled.ceiling=1.3", f"operators.modelled.log={log}")
    assert events(log, "infeasible")
    assert_same(threaded, spread)


def test_the_default_cluster_listens_on_loopback_only_and_ends_with_the_run(recipe, monkeypatch):
    from invframe.execution.cluster import Cluster

    this, hosts, started = psutil.Process(), set(), set()
    before, send = set(this.children(recursive=True)), Cluster._sent

    def look(self, value):
        started.update(map(psutil.Process, self._client.run(os.getpid).values()))
        sockets = [each for process in (this, *started) for each in process.net_connections()]
        hosts.update(each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN)
        return send(self, value)

    monkeypatch.setattr(Cluster, "_sent", look)
    spread = solve(recipe, "executor=dask", "executor.workers=2")
    assert_same(solve(recipe), spread)
    assert hosts == {"127.0.0.1"}
    assert len(started - before) == 2
    assert not any(process.is_running() for process in started)


def test_an_address_without_a_scheduler_is_the_users_mistake(recipe):
    import dask

    with socket.socket() as closed, dask.config.set({"distributed.comm.timeouts.connect": "0.3s"}):
        closed.bind(("127.0.0.1", 0))
        for protocol in ("tcp", "unknown"):
            address = f"{protocol}://127.0.0.1:{closed.getsockname()[1]}"
            with pytest.raises(InputError, match=r"executor\.address: no Dask scheduler answers"):
                solve(recipe, "executor=dask", f"executor.address='{address}'")


def test_a_missing_extra_or_an_address_for_threads_names_the_cure(recipe, monkeypatch):
    with pytest.raises(InputError, match="add executor=dask"):
        solve(recipe, "executor.address=somewhere")
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install .*\[cluster\]"):
        solve(recipe, "executor=dask")
