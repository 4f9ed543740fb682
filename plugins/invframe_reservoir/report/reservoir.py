"""The report `reservoir`."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, field_validator
from scipy import fft

from invframe import (
    Array,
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
from invframe_reservoir.calibration.logs import TiedWells
from invframe_reservoir.inversion.properties import exponents
from invframe_reservoir.inversion.synthetic import sampled_wavelet
from invframe_reservoir.report import figures, views
from invframe_reservoir.report.figures import AtWell
from invframe_reservoir.survey import model_space, places

# Errors over stretches this long are taken as independent, for their standard error [s].
_STRETCH = 0.08
# It is a concern if the result's error is this many times the background's.
_NO_BETTER = {"impedance": 1.0, "vp_vs": 1.1}


@register("reservoir")
class Reservoir(Report):
    """Scores a post-stack or pre-stack result at the wells, beside the background, and draws it.

    For Q = impedance and vp_vs, NAME_Q_error is the rms of ln(result / log), and NAME_Q_correlation their correlation
    within `corners`. The same with `_background` score the background, and with NAME_blind the wells that
    `validation.wells` left out. NAME_phase is the wavelet's in degrees; NAME_WELL_tie, _shift and _stretch are each
    well's correlation with its synthetic and the seconds by which it was moved.
    """

    of: Reference
    """The model: ln impedance, or ln vp, ln vs and ln density."""
    background: Reference
    """The model that the wells alone give."""
    wells: Reference
    """The node of `tied_wells`."""
    wavelet: Reference | None = None
    """The wavelet, to draw the tie."""
    horizons: Reference | None = None
    """The node of `horizons`, to draw them and the maps along them."""
    corners: tuple[NonNegativeFloat, NonNegativeFloat, PositiveFloat, PositiveFloat] = (8.0, 15.0, 45.0, 60.0)
    """The corners of the zero-phase trapezoid through which result and logs are correlated [Hz]."""

    @field_validator("corners")
    @classmethod
    def _rise(cls, corners: tuple[float, ...]) -> tuple[float, ...]:
        if list(corners) != sorted(corners) or corners[0] == corners[3]:
            raise ValueError(f"the corners must rise, not {list(corners)}; put them in order.")
        return corners

    def check_inputs(self, name: str, context: Context) -> None:
        tied = TiedWells.of(context.space(self.wells), self.wells)
        if context.survey() is None:
            self._require_models(tied, context.space)

    def _require_models(self, tied: TiedWells, space_of: Callable[[str], Space]) -> None:
        for node in (self.of, self.background):
            if not (space := space_of(node)).matches(wanted := model_space(tied.survey)) or space.unit != "1":
                raise InputError(f"'{node}' has {space} in {space.unit}; name the model of logarithms, on {wanted}")

    def examine(self, name: str, results: Results) -> Findings:
        tied = TiedWells.of(results.field(self.wells).space, self.wells)
        self._require_models(tied, lambda node: results.field(node).space)
        model, background = results.field(self.of), results.field(self.background)
        wells = [AtWell(well, views.along(model, well), views.along(background, well)) for well in tied.wells]
        metrics: dict[str, float] = {}
        scores, concerns = {}, []
        for blind in (True, False):
            if not (group := [each for each in wells if each.well.blind == blind]):
                continue
            for quantity in figures.main_quantities(len(group[0].result)):
                key, found = f"{name}{'_blind' * blind}_{quantity}", self._scores(group, quantity)
                metrics |= {f"{key}_{suffix}": value for suffix, value in found.items()}
                scores[f"{key}_error"] = Score(left_out=blind)
                if found["error"] >= _NO_BETTER[quantity] * found["error_background"]:
                    concerns.append(_no_better(group, quantity, found))
        metrics[f"{name}_phase"] = tied.phase
        for well in tied.wells:
            key = f"{name}_{re.sub(r'[^A-Za-z0-9-]', '_', well.name)}"
            metrics |= {f"{key}_{'tie' if what == 'correlation' else what}": value for what, value in well.tie.items()}
        drawn = {f"{name}_{key}": draw for key, draw in self._figures(results, tied, model, wells).items()}
        return Findings(metrics, drawn, scores, concerns)

    def _scores(self, wells: Sequence[AtWell], quantity: str) -> dict[str, float]:
        weights, step, found = exponents(quantity, len(wells[0].result)), wells[0].well.step, {}
        logs, *models = (
            [(weights @ getattr(each, side))[each.well.compared] for each in wells]
            for side in ("log", "result", "background")
        )
        banded = np.concatenate([self._banded(log, step) for log in logs])
        for suffix, model in zip(("", "_background"), models, strict=True):
            squares = (np.concatenate(model) - np.concatenate(logs)) ** 2
            found[f"error{suffix}"] = error = float(np.sqrt(squares.mean()))
            if not suffix:
                means = [each.mean() for each in np.array_split(squares, max(int(squares.size * step / _STRETCH), 2))]
                found["error_standard_error"] = float(np.std(means, ddof=1) / np.sqrt(len(means)) / (2 * error or 1))
            own = np.concatenate([self._banded(each, step) for each in model])
            found[f"correlation{suffix}"] = float(own @ banded / (np.linalg.norm(own) * np.linalg.norm(banded) or 1))
        return found

    def _banded(self, values: Array, step: float) -> Array:
        """Return a series within the corners; mirrored at its ends, it has no step there."""
        gain = np.interp(np.arange(values.size) / (2 * values.size * step), self.corners, (0.0, 1.0, 1.0, 0.0))
        return np.asarray(fft.idct(gain * fft.dct(values - values.mean())))

    def _figures(
        self, results: Results, tied: TiedWells, model: Field, wells: list[AtWell]
    ) -> dict[str, Callable[[], Any]]:
        where, times = places(model.space), model.space.axis("time").values
        horizons = results.field(self.horizons) if self.horizons else None
        drawn: dict[str, Callable[[], Any]] = {"logs": partial(figures.logs, wells)}
        if self.wavelet:
            wavelets = sampled_wavelet(results.field(self.wavelet), self.wavelet, tied.survey)
            drawn["tie"] = partial(figures.tie, tied, wavelets)
        cloud = wells[0].result[None]
        if where.size > 1:
            section = views.section(model, tied.wells)
            picks = np.zeros((0, where.size)) if horizons is None else horizons.values.reshape(-1, where.size)
            drawn["section"] = partial(figures.section, section, times, wells, picks[:, section.places])
            cloud = views.traces_at(model, np.unique(np.linspace(0, where.size - 1, 200).astype(int)))
        if len(where.axes) == 2 and min(where.shape) > 1:
            maps = views.maps(model, views.surfaces(model, horizons))
            for key, word in (("time_slices", True), ("horizons", False)):
                if chosen := {title: each for title, each in maps.items() if title.startswith("time") == word}:
                    drawn[key] = partial(figures.maps, chosen, where, tied.wells)
        if len(wells[0].result) > 1:
            drawn["crossplot"] = partial(figures.crossplot, cloud, times, wells)
        return drawn


def _no_better(wells: Sequence[AtWell], quantity: str, found: dict[str, float]) -> Concern:
    names, blind = ", ".join(each.well.name for each in wells), wells[0].well.blind
    errors = f"is off by {found['error']:.1%}, and the background by only {found['error_background']:.1%}"
    evidence = f"At {names}{', left out of the inversion' * blind}, the result's {quantity} {errors}."
    cure = "Look at the tie's figure; a larger `factor` in `well_noise` trusts the data less."
    return Concern("blind_well" if blind else "worse_at_wells", evidence, cure)
