import os
import signal

import numpy as np
import psutil
import pytest

from invframe import Concern, InputError, raise_concern
from invframe.core.concerns import forget_concerns, raised_concerns
from invframe.execution.forking import Forks, Lost, can_fork
from tests.tiny import wait_for
from tests.toy_survey import solve, toy_recipe

pytestmark = pytest.mark.skipif(not can_fork(), reason="processes cannot be forked here")


def test_results_come_in_order_from_processes_that_are_kept_and_then_end(tmp_path):
    def work(item):
        if item == 0:  # it ends last
            wait_for((tmp_path / "4").exists)
        (tmp_path / str(item)).touch()
        return item, os.getpid()

    with Forks(work) as forks:
        items, processes = zip(*forks.map(range(5), 2), *forks.map([5], 2), strict=True)
    assert items == tuple(range(6))
    assert len(set(processes) - {os.getpid()}) == 2
    assert not any(map(psutil.pid_exists, processes))


def test_a_death_loses_one_item_and_errors_and_concerns_reach_the_parent():
    doubt = Concern("doubt", "It is odd.", "Look again.")

    def work(item):
        if item == "die":
            os.kill(os.getpid(), signal.SIGKILL)
        if item == "refuse":
            raise InputError("it is refused", "some.key")
        raise_concern(doubt)
        return item

    forget_concerns()
    with Forks(work) as forks:
        assert list(forks.map(["die", "live"], 1)) == [Lost(-signal.SIGKILL), "live"]
        with pytest.raises(InputError, match=r"some\.key: it is refused"):
            list(forks.map(["refuse"], 1))
    assert raised_concerns() == [doubt]


def test_gathers_solved_apart_use_processes_and_give_the_same_bits_even_if_one_dies(tmp_path, monkeypatch):
    recipe, log = toy_recipe(tmp_path, monkeypatch), tmp_path / "log"
    apart = "unknowns.model.per_gather=true", "executor.memory=4GB"
    alone = solve(recipe, *apart, "executor.workers=1")
    spread = solve(recipe, *apart, "executor.workers=2", f"operators.modelled.log={log}", "operators.modelled.kills=3")
    assert (tmp_path / "log.killed").exists()
    forked = {line.split()[-1] for line in log.read_text().splitlines()} - {str(os.getpid())}
    assert len(forked) in (2, 3)  # the dead one is replaced only if gathers are still waiting
    assert alone.history[-1]["objective"] == spread.history[-1]["objective"]
    assert all(np.array_equal(field.values, spread.values[slot].values) for slot, field in alone.values.items())
