"""Observed and predicted dispersion images, side by side."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

import numpy as np

from invframe import Array, Findings, Reference, Report, Results, Score, new_figure, register
from invframe_wave.dispersion.image import ImageRange

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@register("dispersion_images")
class DispersionImages(ImageRange, Report):
    """Draw the dispersion images of observed and predicted shots, each with the observed ridge.

    NAME_velocity_error is the rms relative difference of the two ridges, weighted by the observed coherence.
    """

    observed: Reference
    """The observed gathers."""
    predicted: Reference
    """The predicted gathers."""

    def examine(self, name: str, results: Results) -> Findings:
        images = {role: self.image(results.gathers(getattr(self, role))) for role in ("observed", "predicted")}
        (observed, weights), (predicted, _) = map(self.ridge, images.values())
        error = float(np.linalg.norm(weights * np.log(predicted / observed)) / np.linalg.norm(weights))
        metric = f"{name}_velocity_error"
        return Findings(
            {metric: error},
            {name: functools.partial(self._draw, images, np.where(weights > 0, observed, np.nan))},
            {metric: Score()},
        )

    def _draw(self, images: dict[str, Array], ridge: Array) -> Figure:
        figure, panels = new_figure(1, 2, 4.6, 3.8, sharey=True)
        top = min(self.fastest, 2.2 * np.nanmax(ridge))
        for axes, (title, image) in zip(panels[0], images.items(), strict=True):
            drawn = axes.pcolormesh(self.frequencies, self.velocities, image.T, vmin=0, vmax=1, cmap="magma")
            axes.plot(self.frequencies, ridge, ".", color="cyan", markersize=4, label="observed ridge")
            axes.set(title=title, xlabel="frequency (Hz)", ylim=(self.slowest, top))
        panels[0, 0].set_ylabel("phase velocity (m/s)")
        panels[0, 1].legend(loc="upper right")
        figure.colorbar(drawn, ax=panels, label="coherence")
        return figure
