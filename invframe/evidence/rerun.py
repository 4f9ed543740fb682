"""Making a run's solves again with a changed recipe, as cross-validation and resolution tests do."""

import logging
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from invframe.core.errors import raise_together
from invframe.execution.driver import Driver, RunState
from invframe.execution.results import RunResults
from invframe.recipe.assemble import Assembly, assemble
from invframe.recipe.schema import Recipe


def rerun(driver: Driver, change: Callable[[Recipe], Recipe], purpose: str) -> RunResults:
    """Solve from the start, on the same workers, with `change` applied to the recipe as each solve has it."""
    logging.getLogger("invframe").info("Inverting again for %s", purpose)
    solves = []
    for solve in driver.plan.solves:
        recipe, assembly = _assembled(change(solve.recipe))
        terms = {name: assembly.terms[name] for name in solve.terms}
        solves.append(replace(solve, recipe=recipe, assembly=assembly, terms=terms))
    recipe, assembly = _assembled(change(driver.plan.recipe))
    again = Driver(replace(driver.plan, recipe=recipe, assembly=assembly, solves=tuple(solves)), driver.workers)
    return RunResults(again, deque(again.steps(RunState()), maxlen=1).pop())


def _assembled(recipe: Recipe) -> tuple[Recipe, Assembly]:
    assembly, errors = assemble(recipe)
    raise_together(errors)
    return recipe, assembly
