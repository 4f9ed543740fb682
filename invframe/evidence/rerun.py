"""Making a run's solves again with a changed recipe, as cross-validation and resolution tests do."""

import logging
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from invframe.core.errors import raise_together
from invframe.execution.driver import Driver, RunState
from invframe.execution.results import RunResults
from invframe.recipe.assemble import Assembly, assemble
from invframe.recipe.plan import Solve
from invframe.recipe.schema import Recipe

Change = Callable[[Recipe], Recipe]


def rerun(driver: Driver, change: Change, purpose: str) -> RunResults:
    """Solve from the start, on the same workers, with `change` applied to the recipe as each solve has it."""
    logging.getLogger("invframe").info("Inverting again for %s", purpose)
    recipe, solves = change(driver.plan.recipe), tuple(changed_solve(solve, change) for solve in driver.plan.solves)
    plan = replace(driver.plan, recipe=recipe, assembly=_assembled(recipe), solves=solves)
    again = Driver(plan, driver.workers, dict(driver.loaded))
    return RunResults(again, deque(again.steps(RunState()), maxlen=1).pop())


def changed_solve(solve: Solve, change: Change) -> Solve:
    """Return a solve of the same unknowns and terms in the changed recipe."""
    recipe = change(solve.recipe)
    assembly = _assembled(recipe)
    return replace(solve, recipe=recipe, assembly=assembly, terms={name: assembly.terms[name] for name in solve.terms})


def _assembled(recipe: Recipe) -> Assembly:
    assembly, errors = assemble(recipe)
    raise_together(errors)
    return assembly
