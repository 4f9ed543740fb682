"""A survey whose one arrival is late by an unknown delay, so that it can skip cycles, and a way to judge it."""

import numpy as np

from invframe import Field, GatherList, Jacobian, Operator, OperatorPart, Reference, Space
from invframe.evidence.concerns import find_concerns
from invframe.evidence.fits import measure_fits
from invframe.evidence.validation import cross_validate, score_left_out
from invframe.execution.driver import RunState
from invframe.execution.results import RunResults
from tests.support import gather_space, random_field
from tests.toys import driver_of

SPACE, PERIOD = gather_space(np.arange(6), samples=150), 0.06


def pulse(delay):
    """Return a gather with a ringing pulse, and its derivative with respect to the delay."""
    phase = np.broadcast_to((SPACE.axis("time").values - 0.3 - delay) / PERIOD, SPACE.shape)
    bell, turn = np.exp(-(phase**2)), 2 * np.pi * phase
    return bell * np.cos(turn), bell * (2 * phase * np.cos(turn) + 2 * np.pi * np.sin(turn)) / PERIOD


class Echo(Operator):
    output = SPACE

    def __init__(self, sign):
        self.sign = sign

    def linearize(self, inputs, wrt):
        value, slope = pulse(inputs["delay"])
        slope = self.sign * slope
        return value, Jacobian(inputs, wrt, value, lambda x: slope * x["delay"], lambda w: {"delay": np.sum(slope * w)})


def result_of(data, workers=None, **recipe):
    driver = driver_of(data, workers, **recipe)
    *_, last = driver.steps(RunState())
    return RunResults(driver, last)


def judged(results):
    """Return the concerns by kind, and the left-out metrics."""
    fits = measure_fits(results.last, results.solve.terms, range(results.last.gather_count), results.workers)
    left_out = cross_validate(results) if results.driver.plan.recipe.validation.folds else score_left_out(results, fits)
    return {concern.kind: concern for concern in find_concerns(results, fits, left_out)}, left_out.metrics


def echoes(delays, noise=0.01, sign=1, **changes):
    """Invert a gather for each true delay, from a start of zero."""
    gathers = [pulse(delay)[0] + random_field(SPACE, seed, spread=noise).values for seed, delay in enumerate(delays)]
    data = {
        "observed": GatherList([Field(each, SPACE) for each in gathers]),
        "zero": Field(np.zeros(()), Space((), "s")),
    }
    recipe = {
        "unknowns": {"delay": {"start": "zero", "scale": 0.01}},
        "operators": {"modelled": {"use": "echo", "inputs": {"delay": "delay"}, "like": "observed", "sign": sign}},
        "misfits": {"fit": {"predicted": "modelled", "observed": "observed"}},
        "stages": {"only": {"solver": {"use": "gauss_newton"}}},
    }
    return result_of(data, **recipe | changes)


class EchoPart(OperatorPart):
    """The pulse. A `sign` of -1 makes its derivative wrong."""

    ports = ("delay",)
    like: Reference
    sign: float = 1

    def build(self, context):
        return Echo(self.sign)
