"""The clock here ticks once for each run of the operator, so a forecast can be held against a count."""

from types import SimpleNamespace

import numpy as np
import pytest

from invframe.execution import forecast as forecasting
from invframe.execution.driver import Driver, RunState
from invframe.execution.executors import start_workers
from tests.toy_survey import Square, plan_of, toy_recipe


@pytest.fixture
def measure(tmp_path, monkeypatch):
    recipe, runs, linearize = toy_recipe(tmp_path, monkeypatch), [], Square.linearize
    monkeypatch.setattr(Square, "linearize", lambda *arguments: runs.append(1) or linearize(*arguments))
    monkeypatch.setattr(forecasting, "time", SimpleNamespace(process_time=lambda: len(runs) / 2))
    monkeypatch.setattr(forecasting, "available_cores", lambda: 4)

    def run(*overrides):
        plan = plan_of(recipe, "executor.workers=1", "data.observed.gathers=12", *overrides)
        with start_workers(plan.recipe.executor) as workers:
            driver = Driver(plan, workers)
            driver.validate()
            cost, spent = forecasting.forecast(driver, 5), len(runs)
            list(driver.steps(RunState()))
        seconds = SimpleNamespace(forecast=sum(cost.seconds.values()), spent=spent / 2, true=(len(runs) - spent) / 2)
        runs.clear()
        return seconds, cost.memory

    return run


@pytest.mark.parametrize(
    "overrides",
    [
        ["stages.only.solver.iterations=10"],
        ["stages.only.solver={use:nlcg,iterations:8}"],
        ["stages.only.solver={use:batches,size:2,iterations:12}"],
        ["stages.only.solver={use:augmented_lagrangian,iterations:1,inner:{use:nlcg,iterations:8}}"],
        ["stages.only.each={seed:[1,2,3,4]}", "stages.only.solver.iterations=2"],
        ["stages.only.solver.iterations=8", "unknowns.model.per_gather=true"],
        ["regularizers.small={of:model,weight:0.01,scaling:curvature}"],
    ],
)
def test_the_time_of_any_solver_is_forecast_from_a_small_part_of_its_work(measure, overrides):
    seconds, _ = measure(*overrides)
    assert seconds.forecast == pytest.approx(seconds.true, rel=0.35)
    assert seconds.spent < seconds.true / 4


def test_workers_divide_the_time_and_multiply_the_memory_that_an_operator_does_not_declare(measure, monkeypatch):
    (alone, little), linearize = measure(), Square.linearize
    monkeypatch.setattr(Square, "linearize", lambda *arguments: (np.empty(10**7), linearize(*arguments))[1])
    shared, much = measure("executor.workers=4")
    assert shared.forecast == pytest.approx(alone.forecast / 4)
    assert much - little == pytest.approx(4 * 8e7, rel=0.01)
