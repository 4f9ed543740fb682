"""Concerns about the unknowns: those that did not move, that rest on their bounds, and wavelets that have drifted."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import fft

from invframe.core.concerns import Concern
from invframe.core.fields import Array, Field
from invframe.execution.results import RunResults
from invframe.graph.graph import Graph
from invframe.recipe.plan import Solve
from invframe.unknowns.constraints import Frozen, Limit, limits_of

# An unknown rests on its bounds if this share of its free values has moved to within this fraction of one.
_ON_BOUND, _NEAR = 0.05, 1e-3
# The inputs at which operators take a wavelet.
_WAVELET_PORTS = ("wavelet", "source", "kernel")
# A wavelet is cut off if its energy at one end of its window, a tenth of the length, has risen by this share.
_AT_END = 0.15

Change = tuple[int | None, Field, Field]
"""A gather, and an unknown's start and result there."""


def model_concerns(results: RunResults) -> Iterator[Concern]:
    """Yield the concerns about each unknown that was solved for, judged by the last solve that moved it."""
    solves = {name: solve for solve in results.driver.plan.solves[: results.position.index] for name in solve.unknowns}
    for name, solve in solves.items():
        changes = partial(_changes, results, name)
        if all(np.allclose(start.values, result.values, rtol=1e-9, atol=0) for _, start, result in changes()):
            stop = results.position.finished[results.driver.plan.solves.index(solve)]["stop"]
            cure = f"Test the derivatives with `invframe check`, and see stages.{solve.stage}.solver and `constraints`."
            yield Concern("no_step", f"'{name}' is still its start: {solve.label} stopped because {stop}.", cure)
            continue
        yield from _on_bounds(name, solve, results.driver.graph(solve.assembly, results.position.values), changes())
        if _is_wavelet(name, results.first, next(changes())[1]):
            yield from _drift(name, list(changes()))


def _changes(results: RunResults, name: str) -> Iterator[Change]:
    """Yield them one at a time, since the tiles of a large unknown could not all be held."""
    for unknown, gather in results.position.values:
        if unknown == name:
            result = (
                results.last.context(gather).field(name)
                if results.last.tiles
                else results.position.values[name, gather]
            )
            yield gather, results.first.context(gather).field(name).sampled_on(result.space), result


def _on_bounds(name: str, solve: Solve, graph: Graph, changes: Iterator[Change]) -> Iterator[Concern]:
    keys = [
        f"constraints.{key}"
        for key, each in solve.constraints.items()
        if isinstance(each, Limit) and not isinstance(each, Frozen) and each.of == name
    ]
    free = resting = 0
    for gather, start, result in changes if keys else ():
        lower, upper = limits_of(name, solve.constraints, graph.context(gather))
        gap = np.minimum(result.values - lower, upper - result.values)
        near = gap <= _NEAR * np.minimum(upper - lower, np.abs(result.values))
        free += int(np.sum(lower < upper))
        resting += int(np.sum((lower < upper) & near & ~np.isclose(result.values, start.values, rtol=_NEAR, atol=0)))
    if resting and resting >= _ON_BOUND * free:
        evidence = f"{resting / free:.0%} of the values of '{name}' have moved onto a bound."
        yield Concern(
            "on_bound",
            evidence,
            f"Widen {' or '.join(keys)} if the earth may lie beyond; else check the start and the units.",
        )


def _is_wavelet(name: str, graph: Graph, start: Field) -> bool:
    last = start.space.names[-1:]
    fed = (
        source for node in graph.wiring.nodes.values() for port, source in node.inputs.items() if port in _WAVELET_PORTS
    )
    return last == ("lag",) or (last == ("time",) and name in fed)


def _drift(name: str, changes: list[Change]) -> Iterator[Concern]:
    """Yield a concern if wavelets have moved by over half a period or run into an end; a turn of phase is none."""
    shifts, cut = [], 0
    for _, start, result in changes:
        if start.values.any() and result.values.any():
            (before, first), (after, last) = _envelope(start.values), _envelope(result.values)
            samples, step = np.arange(before.size), start.space.axes[-1].step
            shift, end = (after - before) @ samples, max(before.size // 10, 1)
            if abs(shift) * min(first, last) > 0.5:
                shifts.append(shift * step)
            cut += max((after - before)[:end].sum(), (after - before)[-end:].sum()) > _AT_END
    cure = f"Events shift with it. Hold it nearer unknowns.{name}.start with a regularizer, or correct that start."
    where = "" if len(changes) == 1 else f" in {len(shifts) or cut} of {len(changes)} gathers"
    if shifts:
        evidence = (
            f"The wavelet '{name}' has moved by over half a period{where}, up to {1e3 * max(shifts, key=abs):+.3g} ms."
        )
        yield Concern("wavelet_drift", evidence, cure)
    elif cut:
        yield Concern(
            "wavelet_drift", f"The energy of the wavelet '{name}' has gathered at an end of its window{where}.", cure
        )


def _envelope(wavelets: Array) -> tuple[Array, float]:
    """Return the analytic signal's share of energy at each time, and its mean frequency in cycles a sample."""
    size = wavelets.shape[-1]
    spectrum = fft.fft(wavelets.reshape(-1, size), 2 * size) * (1 + np.sign(fft.fftfreq(2 * size)))
    energy, power = (np.sum(np.abs(each) ** 2, axis=0) for each in (fft.ifft(spectrum)[:, :size], spectrum))
    return energy / energy.sum(), float(power @ np.abs(fft.fftfreq(2 * size)) / power.sum())
