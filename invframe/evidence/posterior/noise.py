"""Weighting the terms of the last solve so that their sum is minus the logarithm of the posterior."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from invframe.core.errors import InputError
from invframe.core.fields import Array
from invframe.evidence.fits import misfits_of
from invframe.execution.results import RunResults
from invframe.graph.graph import Graph
from invframe.objective.norms import L2
from invframe.objective.terms import Term

# The correlation of residuals is measured up to this many samples apart in time.
_LAGS = 40


@dataclass(frozen=True)
class _Residuals:
    """Sums over the residuals r of a misfit: their number, r^2 times the norm's weights, and r(t) r(t + lag)."""

    samples: int
    weighted: float
    products: Array

    @property
    def redundancy(self) -> float:
        """The number of samples that make one independent one: the sum of the squared autocorrelation."""
        squares = 2 * np.sum((self.products / self.products[0]) ** 2) - 1
        return max(float(squares / (1 + 2 * _LAGS / self.samples)), 1.0)  # less what chance adds at each lag


def _residuals(graph: Graph, term: Term, gather: int | None) -> _Residuals:
    context = graph.context(gather)
    field, products = context.field(term.node), np.zeros(_LAGS + 1)
    graph.keep(context)
    values = field.values
    products[0] = np.sum(values**2)
    if field.space.names[-1:] == ("time",):
        power = np.abs(fft.rfft(values.reshape(-1, values.shape[-1]), 2 * (values.shape[-1] + _LAGS))) ** 2
        products = fft.irfft(power.sum(axis=0))[: _LAGS + 1]
    weighted = float(np.sum(term.norm.weights(values, field.space) * values**2))
    return _Residuals(int(np.count_nonzero(values)), weighted, products)


def weighted_by_noise(
    results: RunResults, solved: Mapping[str, Term], stated: Mapping[str, float]
) -> tuple[dict[str, Term], list[str]]:
    """Return the `solved` terms with each misfit as chi^2 / 2, and a clause on where each one's noise comes from.

    `stated` is the rms noise of some misfits. A regularizer keeps its weight against the first misfit, unless it is
    a prior.
    """
    solve, inverted = results.solve, results.driver.gathers(results.position)
    assert solve
    misfits, terms, clauses, factors = misfits_of(solved), {}, [], []
    for name, term in misfits.items():
        assert term.comparison
        gathers = inverted if term.node in results.last.gathered else [None]
        sums = results.workers.sum(_residuals, results.last, term, gathers)
        assert sums
        unit = results.last.context(gathers[0]).space(term.node).unit
        unit = "" if unit in ("", "1") else f" {unit}"
        if name in stated or (term.comparison.error is None and solve.solver.noise and len(misfits) == 1):
            noise = stated.get(name) or solve.solver.noise or 1.0
            variance, clause = noise**2, f"independent, with the stated rms of {noise:.3g}{unit}"
        elif term.comparison.error is not None:
            variance, clause = 1.0, "independent, and as its `error` states"
        elif sums.samples:
            rms = np.sqrt(sums.products[0] / sums.samples)
            variance = rms**2 * sums.redundancy
            clause = f"its final residual, of rms {rms:.3g}{unit}, with {sums.redundancy:.1f} samples counted as one"
        else:
            raise InputError(f"'{name}' is fitted exactly, so its residual tells nothing of the noise; give `noise`")
        terms[name] = replace(term, norm=L2(use="l2"), weight=1 / variance)
        factors.append(1 / (variance * term.weight * (sums.weighted / sums.products[0] if sums.samples else 1.0)))
        clauses.append(f"the noise of '{name}' is {clause}")
    for name, term in solved.items():
        if term.role == "regularizer" and term.weight:
            is_prior = solve.recipe.regularizers[name].prior
            terms[name] = term if is_prior else replace(term, weight=term.weight * factors[0])
    return terms, clauses
