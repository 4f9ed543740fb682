"""Small problems with known answers, written as recipes over data held in memory."""

from invframe import Context, DataPart, register
from invframe.config.resolving import resolve
from invframe.execution.driver import Driver, RunState
from invframe.graph.workers import OneWorker
from invframe.objective.calibration import calibrate
from invframe.recipe.plan import Plan

HELD = {}


@register("held_for_tests")
class Held(DataPart):
    """Data that a test has put in HELD."""

    key: int
    """Its key there."""

    def load(self, context: Context):
        return HELD[self.key]


def driver_of(data, workers=None, **sections):
    HELD.update({id(value): value for value in data.values()})
    config = {"data": {name: {"use": "held_for_tests", "key": id(value)} for name, value in data.items()}, **sections}
    return Driver(Plan.of(resolve({"stages": {"only": {}}} | config)), workers or OneWorker())


def problem_of(data, workers=None, **sections):
    """Return the calibrated problem of the first stage."""
    driver = driver_of(data, workers, **sections)
    solve = driver.plan.solves[0]
    return calibrate(solve.problem(driver.graph(solve.assembly, {}, solve), driver.gathers(RunState()), driver.workers))


def solve(data, workers=None, **sections):
    """Run all stages and return the last position."""
    driver = driver_of(data, workers, **sections)
    driver.validate()
    *_, last = driver.steps(RunState())
    return last
