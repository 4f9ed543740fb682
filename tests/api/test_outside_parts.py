"""Parts of every kind, added through exported names alone."""

from dataclasses import replace

import numpy as np
import pytest
from pylops import Diagonal
from scipy.optimize import minimize_scalar

import invframe
from invframe import Axis, Field, Space

TIME = Space((Axis.regular("time", 0.0, 0.1, 5, "s"),))
OBSERVED = np.array([1.0, 2.0, 2.5, 4.0, 9.0])
pytestmark = pytest.mark.usefixtures("here", "no_figures")


@invframe.register("quartic_from_outside")
class Quartic(invframe.Norm):
    """sum r^4 / 4."""

    def value(self, residual, space):
        return float(np.sum(residual**4)) / 4

    def weights(self, residual, space):
        return residual**2


@invframe.register("log_ratio_from_outside")
class LogRatio(invframe.ScalarMeasure):
    """sum ln((1 + p) / (1 + d))^2 / 2."""

    def compare(self, predicted, observed, space):
        ratios = np.log1p(predicted) - np.log1p(observed)
        return np.sum(ratios**2, axis=-1) / 2, ratios / (1 + predicted)


@invframe.register("halving_from_outside")
class Halving(invframe.Solver):
    """Steepest descent, halving a step until it gains."""

    honours = frozenset({"nonlinear", "robust", "bounds"})

    def start(self, problem, x):
        return invframe.State(x, problem.evaluate(x))

    def step(self, problem, state):
        for length in 64 * 0.5 ** np.arange(30):
            x = problem.layout.project(state.x - length * state.evaluation.gradient)
            if (trial := problem.evaluate(x)).objective < state.evaluation.objective:
                return replace(state, x=x, evaluation=trial)
        return replace(state, stop="no step gains")


@invframe.register("below_three_from_outside")
class BelowThree(invframe.Limit):
    """At most 3."""

    def narrow(self, lower, upper, context):
        return lower, np.minimum(upper, 3.0)


@invframe.register("doubling_from_outside")
class Doubling(invframe.Preconditioner):
    """F = 2 I."""

    def factor(self, subject):
        return Diagonal(np.full(subject.space.size, 2.0))


class Exponential(invframe.Variables):
    def __init__(self, start):
        self.start = Field(np.log(start.values), start.space)

    def expand(self, variables):
        return np.exp(variables), Diagonal(np.exp(variables).ravel())

    def bounds(self, lower, upper):
        return np.full(lower.shape, -np.inf), np.log(upper)


@invframe.register("logarithm_from_outside")
class Logarithm(invframe.Parameterization):
    """The logarithm."""

    def build(self, start, lower, upper):
        return Exponential(start)


@invframe.register("curvature_from_outside")
class Curvature(invframe.Report):
    """J'J of a problem in one number."""

    def examine(self, name, results):
        return invframe.Findings({name: float(np.sum(results.jacobian().todense() ** 2))})


def fit_a_level(misfit=None, solver="lbfgs", unknown=None, data=None, **sections):
    recipe = {
        "data": {"one": {"use": "constant", "value": 1.0}, "ones": {"use": "constant", "value": 1.0, "like": "seen"}},
        "unknowns": {"level": {"start": "one", **(unknown or {})}},
        "operators": {"flat": {"use": "multiply", "inputs": {"x": "ones", "y": "level"}}},
        "misfits": {"fit": {"predicted": "flat", "observed": "seen", **(misfit or {})}},
        "stages": {"only": {"solver": {"use": solver, "iterations": 60}}},
    }
    given = {"seen": Field(OBSERVED, TIME), **(data or {})}
    return invframe.run(recipe | sections, {"tracking.enabled": False, "reuse": False}, data=given)


@pytest.mark.parametrize("solver", ["halving_from_outside", "lbfgs"])
def test_a_norm_and_a_measure_work_with_any_solver(solver):
    best = minimize_scalar(lambda level: np.sum((level - OBSERVED) ** 4)).x
    assert float(fit_a_level({"norm": "quartic_from_outside"}, solver).level) == pytest.approx(best, rel=1e-3)
    result, best = fit_a_level({"measure": "log_ratio_from_outside"}, solver), np.expm1(np.log1p(OBSERVED).mean())
    assert float(result.level) == pytest.approx(best, rel=1e-3)
    assert result.relative_residual == pytest.approx(np.linalg.norm(best - OBSERVED) / np.linalg.norm(OBSERVED), 1e-3)


def test_a_constraint_a_preconditioner_and_a_parameterization():
    shaped = {"parameterization": "logarithm_from_outside", "preconditioners": {"double": "doubling_from_outside"}}
    assert float(fit_a_level(unknown=shaped).level) == pytest.approx(OBSERVED.mean(), rel=1e-4)
    limit = {"low": {"use": "below_three_from_outside", "of": "level"}}
    assert float(fit_a_level(unknown=shaped, constraints=limit).level) == pytest.approx(3.0)


@pytest.mark.parametrize("solver", ["cgls", "gauss_newton"])
def test_standard_errors_give_the_weighted_mean_and_a_report_its_variance(solver):
    errors = np.array([0.1, 0.2, 0.5, 1.0, 4.0])
    reports, data = {"curvature": {"use": "curvature_from_outside"}}, {"errors": Field(errors, TIME)}
    result = fit_a_level({"error": "errors"}, solver, data=data, reports=reports)
    mean = np.average(OBSERVED, weights=errors**-2)
    assert float(result.level) == pytest.approx(mean, rel=1e-5)
    assert result.objective == pytest.approx(np.sum(((mean - OBSERVED) / errors) ** 2) / 2)
    assert result.curvature == pytest.approx(np.sum(errors**-2))


def test_misfits_of_different_data_share_a_stage():
    misfits = {
        "fit": {"predicted": "flat", "observed": "seen", "error": 2.0, "scaling": "mean"},
        "pick": {"predicted": "level", "observed": "picked", "error": 1.0, "scaling": "mean"},
    }
    result = fit_a_level(misfits=misfits, data={"picked": Field(np.array(6.0), Space(()))})
    assert float(result.level) == pytest.approx((OBSERVED.mean() / 4 + 6.0) / (1 / 4 + 1), rel=1e-4)


def test_errors_must_be_positive():
    with pytest.raises(invframe.InputError, match=r"misfits.fit: its `error` 'errors' must be positive"):
        fit_a_level({"error": "errors"}, data={"errors": Field(OBSERVED - 1, TIME)})


def test_picks_in_standard_errors_do_not_swamp_the_relative_residual_of_traces():
    misfits = {"fit": {"predicted": "flat", "observed": "seen"}}
    misfits["pick"] = {"predicted": "level", "observed": "picked", "error": 1e-3}
    result = fit_a_level(misfits=misfits, data={"picked": Field(np.array(6.0), Space(()))})
    assert result.relative_residual == pytest.approx(np.linalg.norm(6 - OBSERVED) / np.linalg.norm(OBSERVED), 1e-4)
