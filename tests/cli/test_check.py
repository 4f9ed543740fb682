import io
import re
import sys

import numpy as np
import pytest

from invframe import Jacobian
from invframe.cli.main import main
from tests.toy_survey import Square, toy_recipe


@pytest.fixture
def check(tmp_path, monkeypatch, capsys):
    recipe = toy_recipe(tmp_path, monkeypatch)
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main(["check", str(recipe), "executor.workers=1", *arguments])
        return status, *capsys.readouterr()

    return run


def spoil(monkeypatch, push=lambda values: values, pull=lambda values: values):
    right = Square.linearize

    def linearize(self, inputs, wrt):
        value, jacobian = right(self, inputs, wrt)
        forward, adjoint = jacobian.push, jacobian.pull
        return value, Jacobian(inputs, wrt, value, lambda c: push(forward(c)), lambda w: adjoint(pull(w)))

    monkeypatch.setattr(Square, "linearize", linearize)


def test_it_shows_the_graph_the_stages_and_a_forecast_and_writes_nothing(check, tmp_path):
    status, out, _ = check("data.start.unit=m/s", "data.spare={use:constant}", "stages.only.each={seed:[1,2]}")
    assert status == 0
    assert re.search(r"◆.* model +unknown +\[x 40 \(0 to 39 m\)\] in m/s", out)
    assert re.search(r"■.* fit +misfit, l2, weight 1", out)
    assert "Nothing uses: data.spare" in out
    assert re.search(r"only seed=2 +model +fit +- +lbfgs, at most 3 steps", out)
    assert re.search(r"operators.modelled +toy_square +model .* ok", out)
    assert re.search(r"time +about .*\n +memory +about 0\.\d GB", out)
    assert [path.name for path in tmp_path.iterdir()] == ["toy.yaml"]


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"pull": lambda values: values[::-1]}, "the adjoint of 'toy_square' for model is wrong"),
        ({"pull": lambda values: values * 1.0001}, "the adjoint of 'toy_square' for model is wrong"),
        ({"pull": lambda values: np.float32(values * 1.01)}, "the adjoint of 'toy_square' for model is wrong"),
        ({"push": lambda values: values * 1.1, "pull": lambda values: values * 1.1}, "the Jacobian of 'toy_square'"),
        ({"pull": lambda values: values * np.nan}, "the derivatives of 'toy_square' for model are not finite"),
    ],
)
def test_wrong_derivatives_are_blamed_on_their_operator(check, monkeypatch, change, fault):
    spoil(monkeypatch, **change)
    status, out, error = check()
    assert status == 2
    assert error.startswith(f"error: operators.modelled: {fault}")
    assert out.count("WRONG") == 1


def test_low_precision_and_a_slightly_rough_jacobian_pass(check, monkeypatch):
    def rough(values):
        return np.float32(values * 1.01).astype(float)

    spoil(monkeypatch, rough, rough)
    assert check()[0] == 0


def test_a_start_of_zero_does_not_hide_a_wrong_adjoint(check, monkeypatch):
    spoil(monkeypatch, pull=lambda values: -values)
    assert check("data.start.value=0")[0] == 2


def test_a_start_on_the_edge_of_what_the_physics_allows_is_tested_inside_it(check):
    status, out, _ = check("operators.modelled.ceiling=1", "constraints.range={use:bounds,of:model,lower:0,upper:1}")
    assert status == 0
    assert "not tested" not in out


def test_each_value_of_a_sweep_is_validated(check):
    status, out, _ = check("-m", "stages.only.solver.history=3,4", "seed=range(3)")
    assert status == 0
    assert "6 jobs. What follows is for the first: stages.only.solver.history=3 seed=0" in out
    status, out, error = check("-m", "stages.only.solver.history=3,-4", "seed=1,2")
    assert (status, out) == (2, "")
    assert "with stages.only.solver.history=-4 seed=1: stages.only.solver.history:" in error


def test_a_recipe_without_stages_and_one_solved_apart(check):
    assert "no stages" in check("stages=null")[1]
    assert check("unknowns.model.per_gather=true")[0] == 0


def test_a_terminal_without_unicode_gets_ascii(check, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
    assert check()[0] == 0
    assert b"?" not in sys.stdout.buffer.getvalue()
    assert b"@ unknown" in sys.stdout.buffer.getvalue()


def test_muted_values_are_not_moved_off_their_kink(check):
    hole = "data.hole={use:profile,like:grid,depths:[10,11],values:[0,1]}"
    grid = "data.grid={use:constant,axes:{z:{last:39,step:1},time:{last:4,step:1}}}"
    muted = "operators.muted={use:multiply,inputs:{x:field,y:hole}}"
    misfit = "misfits.other={predicted:muted,observed:hole,through:[{use:normalize_traces}]}"
    status, out, error = check(hole, grid, muted, misfit, "unknowns.field={start:1,like:grid}")
    assert (status, error) == (0, "")
    assert re.search("normalize_traces +x .* ok", out)


def test_frozen_values_on_the_edge_of_what_the_physics_allows_are_not_moved(check):
    limits = "constraints={range:{use:bounds,of:model,upper:1},top:{use:frozen,of:model,region:{x:[0,9]}}}"
    status, out, _ = check("operators.modelled.ceiling=1", limits)
    assert status == 0
    assert "not tested" not in out


def test_differences_that_are_lost_in_noise_blame_nothing(check, monkeypatch):
    generator = np.random.default_rng(0)
    monkeypatch.setattr(Square, "apply", lambda self, inputs: generator.standard_normal(self.output.shape))
    status, out, _ = check()
    assert status == 0
    assert "Jacobian not tested" in out
