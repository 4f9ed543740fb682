"""Whether the start is cycle-skipped, which can be known before anything is solved."""

from collections.abc import Iterator

from invframe.core.concerns import Concern
from invframe.core.errors import InputError
from invframe.evidence.data_concerns import SKIPPED, can_skip, describe_skipping, skipping_cure
from invframe.evidence.fits import measure_fits, spread, total
from invframe.execution.driver import Driver, RunState
from invframe.execution.solves import solved_apart

_GATHERS_TRIED = 5


def judge_start(driver: Driver) -> Iterator[tuple[str, Concern | None]]:
    """Yield a sentence for each misfit of the first solve that compares waveforms, and a concern if it skips cycles.

    A measure other than the difference is taken to tolerate skipping.
    """
    solve = next(iter(driver.plan.solves), None)
    if solve is None:
        return
    graph, gathers = driver.graph(solve.assembly, {}), spread(driver.gathers(RunState()), _GATHERS_TRIED)
    try:
        fits = measure_fits(graph, solve.terms, gathers, driver.workers)
    except InputError:
        if solved_apart(solve, graph, gathers):  # the run passes over such a gather
            return
        raise
    for name, each in fits.items():
        term, skipping = solve.terms[name], total(each.values()).skipping
        assert term.comparison
        if skipping.traces and can_skip(solve, name):
            where = "" if None in each else f", in {len(gathers)} of the gathers"
            line = f"At the start of {solve.label}, {describe_skipping(skipping)} of '{name}' are cycle-skipped{where}."
            if skipping.share < SKIPPED:
                yield line, None
            elif term.comparison.measure.subtracts:
                yield line, Concern("cycle_skipped", line, skipping_cure(name, solve.stage))
            else:
                yield f"{line} Its measure, {term.comparison.measure.use}, may tolerate that.", None
