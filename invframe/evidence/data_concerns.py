"""Concerns about the fit of the data, both those that were inverted and those that were left out."""

from collections.abc import Iterator, Mapping

from invframe.core.concerns import Concern
from invframe.evidence.fits import Fit, total
from invframe.evidence.validation import LeftOut
from invframe.measures.skipping import Skipping
from invframe.recipe.plan import Solve

SKIPPED = 0.1
"""The share of cycle-skipped traces from which they are a concern."""
# A fit is far from the stated noise if it is this many times above or below it.
_FAR = 2.0
# Under a prior, the noise within the band of traces is rightly fitted in part, and the residual may fall to this.
_FAR_BELOW = 0.05
# Without a stated noise, a fit is poor if it leaves this share of the data's amplitude, or this much that is signal.
_UNEXPLAINED, _UNEXPLAINED_SIGNAL = 0.5, 0.3
# With one, it is still poor if it leaves this share.
_HARDLY_EXPLAINED = 0.9
# Left-out gathers have not gained if their misfit stays above this share of its start.
_NO_GAIN = 0.95
# They may be fitted worse than the rest if their relative residual is below the first, and the second of its start.
_NEGLIGIBLE, _GOOD_GAIN = 0.1, 0.3


def against_noise(solve: Solve, name: str, fit: Fit) -> tuple[float, str] | None:
    """Return a misfit's residual over the noise that the recipe states, and the key that states it, if any does."""
    solver, comparison, key = solve.solver, solve.terms[name].comparison, f"stages.{solve.stage}.solver"
    assert comparison
    alone = sum(term.role == "misfit" for term in solve.terms.values()) == 1
    if solver.noise and alone and comparison.measure.subtracts:
        return fit.rms / solver.noise, f"{key}.noise"
    if comparison.error is not None:
        return fit.rms, f"misfits.{name}.error"
    if solver.relative_noise and alone:
        return fit.relative_residual / solver.relative_noise, f"{key}.relative_noise"
    return None


def can_skip(solve: Solve, name: str) -> bool:
    """Tell whether a misfit can have local minima, as one that is linear in the unknowns cannot."""
    return not solve.assembly.wiring.is_linear([solve.terms[name].predicted], solve.unknowns)


def describe_skipping(skipping: Skipping) -> str:
    """Return the share of skipped traces in words."""
    return f"{skipping.skipped} of {skipping.traces} traces ({skipping.share:.0%})"


def skipping_cure(name: str, stage: str) -> str:
    """Return what to try against cycle skipping in the misfit `name`, from the first stage on."""
    return (
        f"Begin stages.{stage} with lower frequencies or shorter offsets, give a better start, "
        f"or choose a tolerant misfits.{name}.measure, as recipe=fwi_poor_start does."
    )


def fit_concerns(solve: Solve, first: Solve, fits: Mapping[str, Fit]) -> Iterator[Concern]:
    """Yield the concerns about the last solve's fit of each misfit."""
    prior = any(
        term.role == "regularizer" and term.weight and term.scaling == "absolute" for term in solve.terms.values()
    )
    for name, fit in fits.items():
        skips = can_skip(solve, name)
        if skips and fit.skipping.share >= SKIPPED:
            evidence = f"{describe_skipping(fit.skipping)} of '{name}' are cycle-skipped in the result."
            yield Concern("cycle_skipped", evidence, skipping_cure(name, first.stage))
        ratio, key = against_noise(solve, name, fit) or (1.0, "")
        more = f"the wavelet, the units and the start, or raise stages.{solve.stage}.solver.iterations."
        if ratio > _FAR:
            evidence = f"The residual of '{name}' is {ratio:.3g} times the stated noise."
            yield Concern("poor_fit", evidence, f"Check {key}, {more}")
        elif fit.relative_residual > (_HARDLY_EXPLAINED if key else _UNEXPLAINED):
            evidence = f"The residual of '{name}' is {fit.relative_residual:.0%} of the data."
            yield Concern("poor_fit", evidence, f"Check the physics under `operators`, {more}")
        elif fit.unexplained_signal > _UNEXPLAINED_SIGNAL and not key:
            evidence = (
                f"With weak arrivals counted like strong ones, the result leaves {fit.unexplained_signal:.0%} of "
                f"'{name}' unexplained, in events that run from trace to trace as random noise would not."
            )
            local = " It may be a local minimum: `invframe check` tells whether the start is cycle-skipped." * skips
            yield Concern("poor_fit", evidence, f"Check the physics under `operators`, {more}{local}")
        if ratio < (_FAR_BELOW if prior and fit.balanced else 1 / _FAR):
            evidence = (
                f"The residual of '{name}' is only {ratio:.2g} of the stated noise, so noise may have been fitted."
            )
            yield Concern(
                "below_noise", evidence, f"Add or strengthen `regularizers`, or lower {key} if it is too large."
            )


def left_out_concerns(left_out: LeftOut, fits: Mapping[str, Fit]) -> Iterator[Concern]:
    """Yield the concerns about the gathers that were left out. `fits` are those of the inverted gathers."""
    if "validation_misfit" not in left_out.metrics:
        return
    now, before = left_out.metrics["validation_misfit"], left_out.metrics["validation_misfit_start"]
    cure = "Add or strengthen `regularizers` or smoothing, or solve for fewer `unknowns`."
    if now > _NO_GAIN * before:
        evidence = (
            f"The left-out gathers are fitted no better than at the start: their misfit went from {before:.3g} to "
            f"{now:.3g}."
        )
        yield Concern("left_out_no_better", evidence, cure)
        return
    for name, gathers in left_out.fits.items():
        outside, inside = total(gathers.values()).relative_residual, fits[name].relative_residual
        if outside > _FAR * inside and (outside > _NEGLIGIBLE or now > _GOOD_GAIN * before):
            evidence = (
                f"The relative residual of '{name}' is {outside:.3g} for the left-out gathers, but {inside:.3g} for "
                "the inverted."
            )
            yield Concern("left_out_worse", evidence, cure)
