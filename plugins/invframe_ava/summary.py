"""The figure that sums up a wavelet and AVA inversion, and its errors against a known earth."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np
from pydantic import NonNegativeFloat, model_validator

from invframe import Array, Field, Findings, InputError, Reference, Report, Results, Settings, register

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PARTS = ("wavelet", "intercept", "gradient")
# Up to this many gathers are drawn as curves, and more as images.
_CURVES = 16


class Truth(Settings):
    """The nodes that hold a known earth, on any sampling, for each gather or once for all."""

    wavelet: Reference
    """The true wavelet."""
    intercept: Reference
    """The true intercept, as spikes."""
    gradient: Reference
    """The true gradient, as spikes."""


@dataclass(frozen=True, eq=False)
class _Series:
    """A series for each gather, and for each a delay to apply."""

    times: Array
    values: Array
    delays: Array

    @classmethod
    def of(cls, field: Field, count: int, name: str) -> _Series:
        times = field.space.axes[-1].values
        rows = field.values.reshape(-1, times.size)
        if len(rows) not in (1, count):
            raise InputError(f"'{name}' has {field.space}, but there are {count} gathers; give one series for each")
        return cls(times, np.broadcast_to(rows, (count, times.size)), np.zeros(count))

    def spectra(self, frequencies: Array) -> Array:
        live = self.values.any(axis=0)
        spectra = self.values[:, live] @ np.exp(-2j * np.pi * np.outer(self.times[live], frequencies))
        return spectra * np.exp(-2j * np.pi * np.outer(self.delays, frequencies))

    def filtered(self, corners: tuple[float, ...], times: Array) -> Array:
        """Return the series at `times` after a trapezoid filter that leaves a lone spike its height."""
        frequencies = np.arange(corners[0], corners[-1], 0.5 / np.ptp(times))
        gains = np.interp(frequencies, corners, (0, 1, 1, 0))
        waves = np.exp(2j * np.pi * np.outer(frequencies, times))
        return (self.spectra(frequencies) * gains @ waves).real / gains.sum()


@register("ava_summary")
class AvaSummary(Report):
    """Draws the wavelets, and the stack, intercept and gradient through one band-pass.

    NAME_consistency is the least correlation, whatever the sign and shift, of a gather's wavelet with the most
    typical one. With `truth`, the scale, sign and shift that fit each wavelet best are undone, and NAME_wavelet_error,
    NAME_intercept_error and NAME_gradient_error are relative errors in the worst gather, the last two in the band.
    """

    wavelet: Reference
    """The wavelet."""
    intercept: Reference
    """The intercept."""
    gradient: Reference
    """The gradient."""
    stack: Reference
    """The stack."""
    corners: tuple[NonNegativeFloat, NonNegativeFloat, NonNegativeFloat, NonNegativeFloat] = (8.0, 15.0, 45.0, 60.0)
    """The corners of the trapezoid band-pass [Hz]."""
    truth: Truth | None = None
    """The known earth, if there is one."""

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if np.any(np.diff(self.corners) <= 0):
            raise ValueError(f"the corners must rise, not {list(self.corners)}; put them in order.")
        return self

    def examine(self, name: str, results: Results) -> Findings:
        numbers = results.gathers(self.intercept).axis.values

        def read(node: str) -> _Series:
            return _Series.of(results.field(node), numbers.size, node)

        found = {part: read(getattr(self, part)) for part in (*_PARTS, "stack")}
        solved, times = np.asarray(found["intercept"].values.any(axis=1)), found["intercept"].times
        if not solved.any():
            return Findings()
        metrics, true = {f"{name}_consistency": _consistency(found["wavelet"], solved)}, {}
        if self.truth:
            series = {part: read(getattr(self.truth, part)) for part in _PARTS}
            correlations, delays = _match(found["wavelet"], series["wavelet"])
            factors = np.sign(correlations) * _norms(series["wavelet"]) / _norms(found["wavelet"])
            for part, power in zip(_PARTS, (1, -1, -1), strict=True):
                values = found[part].values * np.where(solved, factors, 1)[:, None] ** power
                found[part] = replace(found[part], values=values, delays=power * delays)
            true = {part: series[part].filtered(self.corners, times) for part in _PARTS[1:]}
            metrics[f"{name}_wavelet_error"] = np.sqrt(max(2 - 2 * np.abs(correlations[solved]).min(), 0))
        shown = {part: found[part].filtered(self.corners, times) for part in ("stack", *_PARTS[1:])}
        for part, expected in true.items():
            errors = np.linalg.norm(shown[part] - expected, axis=1) / np.linalg.norm(expected, axis=1)
            metrics[f"{name}_{part}_error"] = errors[solved].max()
        figure = _draw(found["wavelet"], series["wavelet"] if self.truth else None, shown, true, numbers, times)
        return Findings(metrics, {name: figure})


def _norms(series: _Series) -> Array:
    """Return the norm of each series as a function of continuous time; 1 for a series of zeros."""
    norms = np.linalg.norm(series.values, axis=1) * np.sqrt(series.times[1] - series.times[0])
    return np.where(norms > 0, norms, 1.0)


def _match(wavelets: _Series, others: _Series) -> tuple[Array, Array]:
    """Return, for each gather, the strongest correlation of the two, and the delay of the first that gives it."""
    steps = [each.times[1] - each.times[0] for each in (wavelets, others)]
    period = 2 * max(np.abs(each.times).max() for each in (wavelets, others)) * 2
    frequencies = np.arange(0, 0.5 / max(steps), 1 / period)
    size = 64 * frequencies.size
    cross = wavelets.spectra(frequencies).conj() * others.spectra(frequencies) * np.prod(steps)
    correlations = np.fft.irfft(cross, size) * size / period / (_norms(wavelets) * _norms(others))[:, None]
    best = np.argmax(np.abs(correlations), axis=1)
    return correlations[np.arange(best.size), best], np.fft.fftfreq(size, 1 / period)[best]


def _consistency(wavelets: _Series, solved: Array) -> float:
    rows = wavelets.values[solved]
    units = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    typical = units[np.argmax(np.abs(units @ np.linalg.svd(units, full_matrices=False)[2][0]))]
    each = _Series(wavelets.times, units, np.zeros(len(units)))
    correlations, _ = _match(each, replace(each, values=np.broadcast_to(typical, units.shape)))
    return min(float(np.abs(correlations).min()), 1.0)


def _draw(
    wavelets: _Series,
    true_wavelets: _Series | None,
    sections: dict[str, Array],
    truths: dict[str, Array],
    numbers: Array,
    times: Array,
) -> Figure:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 5.5), layout="constrained")
    first, *panels = figure.subplots(1, 4)
    faint = {"color": "C1", "linewidth": 2.5, "alpha": 0.6}
    if true_wavelets:
        first.plot(true_wavelets.values[0], true_wavelets.times, label="true", **faint)
        first.legend()
    for row in range(0, numbers.size, 1 + numbers.size // 50):
        first.plot(wavelets.values[row], wavelets.times + wavelets.delays[row], "k", linewidth=0.7, alpha=0.7)
    first.set(title="wavelets", xlabel="amplitude", ylabel="lag (s)", ylim=wavelets.times[[-1, 0]])
    places = np.arange(numbers.size)
    for axes, (title, section) in zip(panels, sections.items(), strict=True):
        peak = np.abs(section).max() or 1.0
        if numbers.size > _CURVES:
            axes.pcolormesh(places, times, section.T, cmap="RdBu_r", vmin=-peak, vmax=peak, rasterized=True)
        else:
            if title in truths:
                axes.plot(places + 0.7 * truths[title].T / peak, times, **faint)
            axes.plot(places + 0.7 * section.T / peak, times, "k", linewidth=0.7)
        ticks = places[:: 1 + numbers.size // 7]
        axes.set_xticks(ticks, [f"{number:g}" for number in numbers[ticks]])
        axes.set(title=f"{title} (peak {peak:.2g})", xlabel="gather", ylim=times[[-1, 0]])
    panels[0].set_ylabel("zero-offset time (s)")
    return figure
