"""The report that judges a velocity model by migrating with it."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pydantic
from pydantic import PositiveFloat
from scipy.ndimage import gaussian_filter

from invframe import (
    Array,
    Arrays,
    Axis,
    Concern,
    Context,
    Field,
    Findings,
    InputError,
    Reference,
    Report,
    Results,
    Score,
    Space,
    register,
)
from invframe_wave.migration.figures import gathers_figure, stacks_figure
from invframe_wave.migration.flatness import flatness
from invframe_wave.migration.shots import OFFSET_BINS, Shots

# The standard deviations of the low-cut filter and of the window of flatness, in wavelengths.
_LOW_CUT, _WINDOW = 0.25, 0.5
# The greatest offset by default, in depths of the grid.
_FARTHEST = 1.25
# Shots whose mean correlation with their modelled traces is below this have the wrong sign.
_REVERSED = -0.3


@dataclass(frozen=True)
class _Migrated:
    """The stack, the gathers that add up to it, their flatness, and the correlation of observed and modelled shots."""

    stack: Field
    gathers: Field
    flatness: float
    polarity: float


@register("migration")
class Migration(Report):
    """Reverse-time migration in the final model, and beside it in the start if that differs, with any wave equation.

    It adds the image dvp/vp to result.nc as NAME, and the images by offset as NAME_gathers. The metric NAME_flatness
    is their mean correlation, which is highest for the right velocity; NAME_flatness_start is that of the start.
    Direct waves are muted, the image is divided by the illumination, and its long wavelengths are removed.

    Reference: Baysal, Kosloff and Sherwood (1983), Reverse time migration, Geophysics 48.
    """

    of: Reference = "vp"
    """The node that holds the velocity."""
    modelled: Reference = "modelled"
    """The wave equation, whose input vp is that node."""
    observed: Reference = "observed"
    """The traces to migrate."""
    classes: int = pydantic.Field(6, ge=2)
    """The number of offset classes, which hold equally many traces. Each costs a simulation for every gather."""
    farthest: PositiveFloat | None = None
    """The greatest offset to migrate; by default 1.25 times the depth of the grid [m]."""
    mute: float | None = pydantic.Field(0.05, gt=0, lt=1)
    """The `level` of `mute_direct`; null mutes nothing."""
    whitening: PositiveFloat = 0.001
    """The floor of the illumination, as a fraction of its peak."""
    wavelength: PositiveFloat | None = None
    """What is smoother than this is removed as noise; by default the mean velocity over the mean frequency [m]."""

    model_config = pydantic.ConfigDict(validate_default=True)

    def check_inputs(self, name: str, context: Context) -> None:
        if not {"x", "z"} <= set((space := context.space(self.of)).names):
            raise InputError(f"`of` must name a velocity with the axes x and z, but '{self.of}' has {space}")

    def examine(self, name: str, results: Results) -> Findings:
        shots = Shots(self.of, self.modelled, self.observed, self.mute)
        first, last = (results.total(shots.describe, start=start) for start in (True, False))
        edges, offsets = self._classes(last["counts"], results.field(self.of).space)
        migrated = {"result": self._migrate(results, shots, edges, offsets, start=False)}
        if not np.array_equal(first["earth"], last["earth"]):
            migrated = {"start": self._migrate(results, shots, edges, offsets, start=True), **migrated}
        result = migrated["result"]
        metrics = {f"{name}_flatness": result.flatness}
        fields = {name: result.stack, f"{name}_gathers": result.gathers}
        if start := migrated.get("start"):
            metrics[f"{name}_flatness_start"] = start.flatness
            fields[f"{name}_start"] = start.stack.sampled_on(result.stack.space)
        titles = {
            f"{f'migrated with the {key}' if start else 'migrated'}: flatness {each.flatness:.2f}": each
            for key, each in migrated.items()
        }
        figures = {
            name: partial(stacks_figure, {title: each.stack for title, each in titles.items()}),
            f"{name}_gathers": partial(gathers_figure, {title: each.gathers for title, each in titles.items()}),
        }
        scores = {f"{name}_flatness": Score(better="higher")}
        return Findings(metrics, figures, scores, _concerns(result), fields)

    def _classes(self, counts: Array, grid: Space) -> tuple[Array, Axis]:
        """Return the edges of the offset classes, and their mean offsets as an axis."""
        farthest = self.farthest or _FARTHEST * float(np.ptp(grid.axis("z").values))
        used = np.flatnonzero(counts * (OFFSET_BINS[:-1] < farthest))
        counts = counts[used]
        ranks = (self.classes * (np.cumsum(counts) - counts / 2) / max(counts.sum(), 1)).astype(int)
        firsts = np.flatnonzero(np.diff(ranks, prepend=-1))
        if firsts.size < 2:
            raise InputError(f"image gathers need two offsets or more within {farthest:g} m; raise `farthest`")
        means = np.add.reduceat(counts * OFFSET_BINS[used], firsts) / np.add.reduceat(counts, firsts)
        return OFFSET_BINS[[*used[firsts], used[-1] + 1]], Axis("offset", means, "m")

    def _migrate(self, results: Results, shots: Shots, edges: Array, offsets: Axis, *, start: bool) -> _Migrated:
        vp = results.start(self.of) if start else results.field(self.of)
        sums = results.total(partial(shots.migrate, edges), start=start)
        if not (sums["spectrum"][0] and np.any(sums["images"])):
            raise InputError("nothing is left to migrate once the direct waves are muted; raise `mute`")
        wavelength = self.wavelength or _wavelength(vp.values, sums)
        lit, axes = sums["illumination"], vp.space.axes
        images = sums["images"] / (lit / lit.max() + self.whitening) * _interior(vp.space)
        images -= gaussian_filter(images, [0, *(_LOW_CUT * wavelength / axis.step for axis in axes)])
        images *= _interior(vp.space) / np.abs(images).max()
        fit, size = results.total(partial(shots.demigrate, images.sum(axis=0), edges[-1]), start=start)["products"]
        images *= abs(fit) / size
        stack, gathers = Field(images.sum(axis=0), vp.space.with_unit("1")), Field(images, Space((offsets, *axes)))
        return _Migrated(stack, gathers, flatness(gathers, _WINDOW * wavelength), np.divide(*sums["polarity"]))


def _wavelength(vp: Array, sums: Arrays) -> float:
    """Return the harmonic mean of the velocity over the mean frequency of the reflections [m]."""
    energy, moment = sums["spectrum"]
    return float(energy / moment / np.mean(1 / vp))


def _interior(space: Space) -> Array:
    """Tell which cells are not on an edge, where each gathers the image of the whole absorbing layer beyond it."""
    inside = np.zeros(space.shape, bool)
    inside[tuple(slice(1, -1) if size > 2 else slice(None) for size in space.shape)] = True
    return inside


def _concerns(migrated: _Migrated) -> list[Concern]:
    if migrated.polarity > _REVERSED:
        return []
    evidence = f"The shots correlate at {migrated.polarity:.2f} with their modelled traces, so the sign is in doubt."
    return [Concern("polarity", evidence, "Check the sign and the timing of the wavelet.")]
