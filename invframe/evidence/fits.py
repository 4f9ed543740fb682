"""How well each gather is fitted. One pass over the survey serves the scores, the concerns and the report page."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from invframe.core.fields import Array
from invframe.graph.graph import GatherContext, Graph
from invframe.graph.workers import Workers, add
from invframe.measures.skipping import Skipping, count_skipped, mean_period
from invframe.objective.terms import Term

_TASKS_A_WORKER = 4
# A glimpse of a gather keeps at most this many traces and samples.
_GLIMPSE = (160, 400)
# Arrivals are evened out over two periods, down to this share of the energy of the strongest in their trace.
_WEAKEST = 0.01


@dataclass(frozen=True)
class Fit:
    """Sums over the data of one misfit, after `through`, that add up over gathers."""

    residual: float = 0.0
    """The sum of (predicted - observed)^2."""
    observed: float = 0.0
    coherent: float = 0.0
    """The squared residual that follows the predicted events from trace to trace, as random noise does not."""
    balanced: float = 0.0
    """The squared observed data. Both these sums are taken after a gain that evens out strong and weak arrivals."""
    weighted: float = 0.0
    """The sum of squares of the misfit's own residuals, which is chi^2 if it has an `error`."""
    samples: int = 0
    """The number of those residuals that are not muted."""
    correlation: float = 0.0
    """The sum over `traces` of the correlation at zero lag."""
    traces: int = 0
    skipping: Skipping = field(default_factory=Skipping)

    @property
    def relative_residual(self) -> float:
        return float(np.sqrt(self.residual / (self.observed or 1.0)))

    @property
    def unexplained_signal(self) -> float:
        """The relative residual of weak and strong arrivals alike, without the random noise."""
        return float(np.sqrt(max(self.coherent, 0.0) / (self.balanced or 1.0)))

    @property
    def mean_correlation(self) -> float:
        return self.correlation / (self.traces or 1)

    @property
    def rms(self) -> float:
        """The typical residual: in standard errors if the misfit has them, else in the data's unit."""
        return float(np.sqrt(self.weighted / (self.samples or 1)))


@dataclass(frozen=True)
class GatherFit:
    """The fit of one gather to one misfit and, for some gathers, thinned copies of the observed and predicted data."""

    fit: Fit
    glimpse: tuple[Array, Array] | None = None


Fits = dict[str, dict[int | None, GatherFit]]
"""By misfit, then by the position of the gather; None stands for data without gathers."""


def total(fits: Iterable[GatherFit]) -> Fit:
    """Return the fit of several gathers together."""
    return reduce(add, (each.fit for each in fits), Fit())


def misfits_of(terms: Mapping[str, Term]) -> dict[str, Term]:
    """Return the terms that compare data."""
    return {name: term for name, term in terms.items() if term.role == "misfit"}


def spread(gathers: Sequence[int], count: int) -> list[int]:
    """Return at most `count` of the gathers, evenly spaced from the first to the last."""
    return [gathers[round(place)] for place in np.linspace(0, len(gathers) - 1, min(count, len(gathers)))]


def measure_fits(
    graph: Graph, terms: Mapping[str, Term], gathers: Sequence[int], workers: Workers, glimpsed: Collection[int] = ()
) -> Fits:
    """Evaluate the misfits among `terms` for each of the gathers, and keep a glimpse of those in `glimpsed`."""
    misfits = misfits_of(terms)
    gathered = {name: term for name, term in misfits.items() if term.node in graph.gathered}
    fits: Fits = {
        name: {} if name in gathered else {None: _fit(graph.shared, term, glimpse=True)}
        for name, term in misfits.items()
    }
    if gathered and gathers:
        shares = np.array_split(gathers, min(len(gathers), _TASKS_A_WORKER * workers.count))
        for found in workers.map(_fit_several, graph, (gathered, set(glimpsed)), [each.tolist() for each in shares]):
            for (name, gather), fit in found.items():
                fits[name][gather] = fit
    return fits


def _fit_several(
    graph: Graph, common: tuple[Mapping[str, Term], Collection[int]], gathers: Sequence[int]
) -> dict[tuple[str, int], GatherFit]:
    terms, glimpsed = common
    fits: dict[tuple[str, int], GatherFit] = {}
    for gather in gathers:
        context = graph.context(gather)
        fits |= {(name, gather): _fit(context, term, glimpse=gather in glimpsed) for name, term in terms.items()}
        graph.keep(context)
    return fits


def _fit(context: GatherContext, term: Term, *, glimpse: bool) -> GatherFit:
    modelled, seen, own = (context.field(node) for node in (term.predicted, term.observed, term.node))
    seen = seen if seen.values.shape == modelled.values.shape else seen.sampled_on(modelled.space)
    predicted, observed = (np.atleast_2d(each.values) for each in (modelled, seen))
    if not observed.size:
        return GatherFit(Fit())
    residual = predicted - observed
    norms = np.linalg.norm(predicted, axis=-1) * np.linalg.norm(observed, axis=-1)
    coherent, balanced = _signal(predicted, observed) if modelled.space.names[-1:] == ("time",) else (0.0, 0.0)
    fit = Fit(
        residual=float(np.sum(residual**2)),
        observed=float(np.sum(observed**2)),
        coherent=coherent,
        balanced=balanced,
        weighted=float(np.sum(own.values**2)),
        samples=int(np.count_nonzero(observed if own.values.size == observed.size else own.values)),
        correlation=float(np.sum(np.sum(predicted * observed, axis=-1)[norms > 0] / norms[norms > 0])),
        traces=int(np.sum(np.any(observed, axis=-1))),
        skipping=count_skipped(modelled.values, seen.values, modelled.space),
    )
    return GatherFit(fit, _glimpse(observed, predicted) if glimpse else None)


def _signal(predicted: Array, observed: Array) -> tuple[float, float]:
    """Return `coherent` and `balanced`: each residual trace times its neighbour, aligned as their predictions are."""
    energy = uniform_filter1d(predicted**2 + observed**2, round(2 * mean_period(observed)))
    energy += _WEAKEST * energy.max(axis=-1, keepdims=True)
    gain = np.where(energy > 0, energy, np.inf) ** -0.5
    modelled, left = (fft.rfft(gain * each, norm="ortho") for each in (predicted, predicted - observed))
    cross = modelled[..., 1:, :] * modelled[..., :-1, :].conj()
    turn = cross.conj() / np.where(cross == 0, 1, np.abs(cross))
    coherent = 2 * np.sum((turn * left[..., 1:, :] * left[..., :-1, :].conj()).real)
    return float(coherent), float(np.sum((gain * observed) ** 2))


def _glimpse(observed: Array, predicted: Array) -> tuple[Array, Array]:
    """Return a central section of both, without the times at which a window has left nothing."""
    while observed.ndim > 2:
        observed, predicted = observed[len(observed) // 2], predicted[len(predicted) // 2]
    peaks = np.abs(observed).max(axis=0)
    live = np.flatnonzero(peaks >= 1e-3 * peaks.max())
    first, last = live[0], live[-1] + 1
    kept = np.s_[:: -(-len(observed) // _GLIMPSE[0]), first : last : -(-(last - first) // _GLIMPSE[1])]
    return observed[kept].astype(np.float32), predicted[kept].astype(np.float32)
