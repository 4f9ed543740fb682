import threading
import time

import pytest

from invframe import InputError
from invframe.execution.driver import Driver
from invframe.execution.executors import start_workers
from invframe.execution.memory import PROCESS_BYTES
from tests.toy_survey import plan_of, toy_recipe

MB = 10**6


@pytest.fixture
def rehearsed(tmp_path, monkeypatch):
    recipe = toy_recipe(tmp_path, monkeypatch)

    def rehearse(spare, *overrides, then=lambda workers: workers):
        settings = ["executor.workers=4", f"executor.memory={PROCESS_BYTES + spare}", *overrides]
        plan = plan_of(recipe, *settings)
        with start_workers(plan.recipe.executor) as workers:
            driver = Driver(plan, workers)
            driver.validate()
            assert driver.start.memory == workers.memory
            return then(workers)

    return rehearse


def test_workers_share_what_the_process_leaves_and_only_if_there_are_gathers_for_them(rehearsed):
    assert 99 * MB < rehearsed(400 * MB).memory < 100 * MB
    assert 199 * MB < rehearsed(400 * MB, "data.observed.gathers=2").memory < 200 * MB


def test_the_solvers_history_is_set_aside(rehearsed):
    large = "data.observed.size=10000", "data.start.axes.x.last=9999", "stages.only.solver.iterations=50"
    short, long = (rehearsed(400 * MB, *large, f"stages.only.solver.history={pairs}").memory for pairs in (5, 25))
    assert 4 * (short - long) == pytest.approx(2 * 20 * 10000 * 8, abs=4)


def test_fewer_workers_run_when_that_makes_a_job_fit(rehearsed, caplog):
    def most_at_once(workers):
        running, counts = set(), []

        def task(graph, common, item):
            running.add(threading.get_ident())
            time.sleep(0.01)
            counts.append(len(running))
            running.remove(threading.get_ident())
            return item

        assert list(workers.map(task, None, None, range(20))) == list(range(20))
        return workers.count, max(counts)

    count, most = rehearsed(400 * MB, f"operators.modelled.needs={150 * MB}", then=most_at_once)
    assert most <= count == 2
    assert "using 2 of 4 workers" in caplog.text


def test_a_job_that_cannot_fit_is_refused_with_what_it_needs(rehearsed):
    with pytest.raises(InputError, match=r"operators\.modelled: it needs 500000000 bytes.*needs 401 MB"):
        rehearsed(400 * MB, f"operators.modelled.needs={500 * MB}")
    with pytest.raises(InputError, match=r"executor\.memory: 300 MB leaves nothing.*needs 401 MB"):
        rehearsed(-100 * MB)
