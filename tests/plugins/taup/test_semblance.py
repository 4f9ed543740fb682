"""What differential semblance is for, on a uniform acoustic earth with a stack of cyclic beds."""

import numpy as np
import pytest

from invframe import Axis, Field, Space
from invframe.core.checks import taylor_test
from invframe.solvers.solver import Solver
from invframe_taup.model import PARAMETERS, TaupModel
from tests.toys import problem_of

SLOWNESS, Z = Axis("slowness", np.linspace(1e-4, 3.6e-4, 24), "s/m"), Axis.regular("z", 1000, 12.5, 72, "m")
TIME, LAG = Axis.regular("time", 0.8, 0.008, 150, "s"), Axis.regular("time", -0.08, 0.008, 21, "s")
MODEL = {"vs": 0, "quality": 1000, "reference_frequency": 20, "highest_frequency": 32, "precision": "double"}
BEDS = Field(0.05 * np.cos(Z.values * 2 * np.pi / 62.5) * (np.abs(Z.values - 1550) < 160), Space((Z,)))
TRUTH = Field(np.full(Z.size, 2000.0), Space((Z,), "m/s"))
SOURCE = Field(np.cos(40 * np.pi * LAG.values) * np.exp(-((LAG.values / 0.025) ** 2)), Space((LAG,)))
ONLY_VP = Field(np.outer([1.0, 0, 0], np.ones(Z.size)), Space((PARAMETERS, Z)))
OBSERVED = TaupModel(like="like", **MODEL).evaluate(
    vp=TRUTH,
    reflectivity=Field(ONLY_VP.values * BEDS.values, ONLY_VP.space),
    source=SOURCE,
    like=Field(np.zeros((SLOWNESS.size, TIME.size)), Space((SLOWNESS, TIME))),
)
ERRORS = np.linspace(-0.2, 0.1, 31)


def setting(*, semblance, splines=1, tolerance=1e-3):
    """Return the problem and its solver. The spline's coefficients are relative errors of the velocity.

    Least squares has one reflectivity for all slownesses, and eliminates it just as semblance does.
    """
    spread = {"use": "repeat", "axis": "slowness", "like": "observed"}
    inputs = {"vp": "vp", "reflectivity": "elastic", "source": "source"}
    regularizers = {"small": {"of": "r", "weight": 1e-4, "scaling": "curvature"}}
    if semblance:
        slope = [{"use": "derivative", "axes": ["slowness"]}]
        regularizers["semblance"] = {"of": "r", "through": slope, "weight": 0.1, "scaling": "curvature"}
    spline = {"use": "spline", "relative": True, "axes": {"z": {"count": splines}}}
    problem = problem_of(
        {"observed": OBSERVED, "source": SOURCE, "beds": BEDS, "truth": TRUTH, "only_vp": ONLY_VP},
        unknowns={
            "vp": {"start": "truth", "parameterization": spline},
            "r": {"start": 0.0, "like": "panel" if semblance else "beds"},
        },
        operators={
            "panel": spread | {"inputs": {"x": "beds"}},
            "chosen": spread | {"inputs": {"x": "only_vp"}},
            "elastic": {"use": "multiply", "inputs": {"x": "chosen", "y": "r"}},
            "modelled": {"use": "taup_model", "inputs": inputs, "like": "observed", **MODEL},
        },
        misfits={"fit": {"predicted": "modelled", "observed": "observed"}},
        regularizers=regularizers,
        constraints={"range": {"use": "bounds", "of": "vp", "lower": 1500, "upper": 2300}},
    )
    inner = {"use": "conjugate_residuals", "tolerance": tolerance, "iterations": 2000}
    solver = {"use": "variable_projection", "linear": ["r"], "inner": inner, "iterations": 8}
    return problem, Solver.model_validate(solver)


def objectives(*, semblance):
    problem, solver = setting(semblance=semblance)
    reduced = solver.reduced(problem, problem.layout.start)
    return np.array([reduced.evaluate(np.array([error]), gradient=False).objective for error in ERRORS])


def minima(values):
    """Return the errors at which the objective is lower than on both sides."""
    return ERRORS[1:-1][(values[1:-1] < values[:-2]) & (values[1:-1] < values[2:])]


def final_error(start, *, semblance):
    problem, solver = setting(semblance=semblance)
    return solver.solve(problem, np.r_[start, problem.layout.start[1:]]).x[0]


def test_semblance_has_one_minimum_where_least_squares_has_several():
    assert minima(objectives(semblance=True)) == pytest.approx([0], abs=0.01)
    assert len(minima(objectives(semblance=False))) >= 3


def test_semblance_converges_from_a_start_where_least_squares_does_not():
    assert abs(final_error(-0.14, semblance=True)) < 0.005
    assert abs(final_error(-0.14, semblance=False)) > 0.05


def test_the_reduced_gradient_passes_a_taylor_test():
    problem, solver = setting(semblance=True, splines=3, tolerance=1e-9)
    reduced = solver.reduced(problem, problem.layout.start)
    x, direction = np.array([-0.03, -0.05, 0.02]), np.array([0.03, -0.01, 0.02])
    slope = reduced.evaluate(x).gradient @ direction
    assert taylor_test(lambda x: reduced.evaluate(x, gradient=False).objective, x, direction, slope) < 1e-6
