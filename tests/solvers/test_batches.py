import numpy as np
import pytest

from invframe import InputError
from invframe.execution.driver import Driver, RunState
from invframe.graph.workers import OneWorker
from tests.toy_survey import plan_of, toy_recipe, truth


@pytest.fixture
def driver(tmp_path, monkeypatch):
    recipe = toy_recipe(tmp_path, monkeypatch)

    def build(*overrides):
        common = ["data.observed.gathers=12", f"operators.modelled.log={tmp_path / 'log'}"]
        common += ["stages.only.solver={use:batches,size:3,iterations:8}"]
        return Driver(plan_of(recipe, *common, *overrides), OneWorker())

    return build


def batches(driver, log):
    """Return the gathers that were run for each batch, in order."""
    found = {}
    for position in driver.steps(RunState()):
        if position.state and not position.state.stop:
            gathers = {int(line.split()[1]) for line in log.read_text().splitlines()}
            found.setdefault((position.index, position.state.metrics["batch"]), set()).update(gathers)
        log.write_text("")
    return list(found.values())


def test_it_recovers_the_model_and_ends_with_the_objective_of_all_gathers(driver):
    *_, last, end = driver().steps(RunState())
    assert np.allclose(last.state.x, truth(40), atol=0.02)
    assert last.state.stop == "it reached the limit of 8 batches"
    assert last.state.evaluation.samples == 12 * 40
    assert end.history[-2]["objective"] < 1e-3


def test_each_deal_visits_every_gather_once_and_follows_the_seed(driver, tmp_path):
    first, again, other = (batches(driver(f"seed={seed}"), tmp_path / "log") for seed in (0, 0, 1))
    assert [len(batch) for batch in first] == [3] * 8
    assert set().union(*first[:4]) == set().union(*first[4:]) == set(range(12))
    assert first[:4] != first[4:]
    assert first == again != other


def test_a_later_stage_goes_on_with_the_deal(driver, tmp_path):
    halves = driver("stages.only.solver.iterations=2", "stages.only.each={operators:{modelled:{ceiling:[8,9]}}}")
    assert batches(halves, tmp_path / "log") == batches(driver(), tmp_path / "log")[:4]


def test_the_batches_of_a_deal_average_to_the_whole_objective(driver):
    penalty = "regularizers.near={of:model,reference:0.5,weight:0.01,scaling:absolute}"
    whole = next(driver(penalty, "stages.only.solver.size=12").steps(RunState())).history[0]
    still = driver(penalty, "stages.only.solver.inner.iterations=0", "stages.only.solver.iterations=5")
    deal = list(still.steps(RunState()))[-1].history[:4]
    assert np.std([step["objective"] for step in deal]) > 0
    assert np.mean([step["objective"] for step in deal]) == pytest.approx(whole["objective"], rel=1e-12)
    assert {step["term_near"] for step in deal} == {whole["term_near"]}


@pytest.mark.parametrize("inner", ["lbfgs", "nlcg", "augmented_lagrangian"])
def test_it_goes_on_from_any_step_to_the_same_end(driver, inner):
    overrides = f"stages.only.solver.inner={{use:{inner},iterations:2}}", "stages.only.solver.iterations=3"
    positions = list(driver(*overrides).steps(RunState()))
    for position in positions[1:4]:
        *_, resumed = driver(*overrides).steps(position)
        assert np.array_equal(resumed.values["model", None].values, positions[-1].values["model", None].values)


def test_the_noise_level_is_judged_on_all_gathers(driver):
    *_, last, _ = driver("stages.only.solver.relative_noise=0.05").steps(RunState())
    assert last.state.stop == "the misfit reached the noise level"
    assert last.state.evaluation.samples == 12 * 40
    assert last.state.evaluation.relative_residual <= 0.05


def test_it_refuses_what_its_inner_solver_cannot_honour(driver):
    with pytest.raises(InputError, match="'lbfgs' cannot honour the equality"):
        driver("constraints.pin={use:equality,of:model,target:1.0}").validate()
