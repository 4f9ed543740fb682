"""The concerns that any run may raise, whatever its recipe."""

from invframe.core.concerns import Concern
from invframe.evidence.data_concerns import fit_concerns, left_out_concerns
from invframe.evidence.fits import Fits, total
from invframe.evidence.model_concerns import model_concerns
from invframe.evidence.solver_concerns import progress_concerns, regularizer_concerns
from invframe.evidence.validation import LeftOut
from invframe.execution.results import RunResults


def find_concerns(results: RunResults, fits: Fits, left_out: LeftOut) -> list[Concern]:
    """Return the reasons to doubt a result, from the `fits` of its last solve and its left-out scores."""
    if results.solve is None:
        return []
    inverted = {
        name: total(fit for gather, fit in each.items() if gather not in results.left_out)
        for name, each in fits.items()
    }
    about_model = list(model_concerns(results))
    unmoved = any(concern.kind == "no_step" for concern in about_model)
    return [
        *fit_concerns(results.solve, results.driver.plan.solves[0], inverted),
        *about_model,
        *(() if unmoved else progress_concerns(results, inverted)),
        *left_out_concerns(left_out, inverted),
        *regularizer_concerns(results, inverted),
        *_failed_gathers(results),
    ]


def _failed_gathers(results: RunResults) -> list[Concern]:
    failed, axis = results.position.failed, results.first.gather_axis
    if not (failed and axis):
        return []
    first = min(failed)
    evidence = (
        f"{len(failed)} of {axis.size} gathers failed and hold no result; {axis.values[first]}: "
        f"{failed[first].rstrip('.')}."
    )
    return [
        Concern("data_dropped", evidence, "They are marked in `failed`. Mend them, or leave them out under `data`.")
    ]
