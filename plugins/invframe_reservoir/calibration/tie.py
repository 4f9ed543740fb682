"""The data part `tied_wells`."""

from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat

from invframe import Array, Axis, Concern, Context, Field, InputError, Reference, Withholding, raise_concern, register
from invframe_reservoir.calibration.alignment import PHASES, Comparison, phase_scores, zero_phase_wavelet
from invframe_reservoir.calibration.logs import LoggedWells, TiedWell, TiedWells
from invframe_reservoir.calibration.placing import Placement
from invframe_reservoir.inversion.properties import exponents
from invframe_reservoir.survey import Survey, degrees

_SHORTEST = 0.1  # s of logs, below which there is nothing to tie
_WAVELET_REACH = 0.08  # s
# A tie is poor below this correlation, or below what chance reaches: this many times 1 / sqrt(independent samples).
_POOR, _CHANCE = 0.45, 3.0
# A stated polarity is doubted if the other correlates better by this much.
_CLEARLY = 0.05


@register("tied_wells")
class Tie(Withholding):
    """Wells placed in a line or cube, sampled like its traces, and tied to them. Its values are their impedance.

    A synthetic is made at each well with the zero-phase wavelet of the data's spectrum. The tie is the one phase for
    all wells, and the shift for each, at which they correlate best; a phase beyond 90 degrees is reversed polarity.
    The logs are moved, never the data. The wells in `validation.wells` are moved likewise, but give nothing else.

    Reference: White and Simm (2003), Tutorial: good practice in well ties, First Break 21(10), 75-83.
    """

    leaves_out = "wells"

    wells: list[Reference]
    """Nodes of `well` or `well_folder`."""
    seismic: Reference
    """The stack, angle stacks or angle gathers."""
    polarity: Literal["normal", "reversed"] | None = None
    """Whether a rise of impedance is a peak (normal) or a trough. By default it is found, and reversal is a concern."""
    max_shift: NonNegativeFloat = 0.04
    """The largest bulk shift of a well, either way [s]."""
    max_stretch: NonNegativeFloat = 0.0
    """How far a smooth stretch may move any part of a well beyond that. No interval changes by over 6% [s]."""
    max_distance: PositiveFloat = 250.0
    """How far from a trace a well may lie; those further off are left out [m]."""

    def load(self, context: Context) -> Field:
        survey = Survey.of(context, self.seismic)
        placed, angles = self._placed(context, survey), degrees(survey.space)
        used = [each.logs.name not in self.left_out for each in placed]
        wells = [each.sampled(each.logs.times) for each in placed]
        reach = round(_WAVELET_REACH / wells[0].step)
        wavelet = zero_phase_wavelet([well for well, use in zip(wells, used, strict=True) if use], reach)

        def compared(times: list[Array], most: float) -> list[Comparison]:
            return [Comparison(each.sampled(t), angles, wavelet, most) for each, t in zip(placed, times, strict=True)]

        comparisons = compared([each.logs.times for each in placed], self.max_shift)
        phase = self._phase([each for each, use in zip(comparisons, used, strict=True) if use])
        shifts = [each.shifts[each.correlations(np.array([phase])).argmax()] for each in comparisons]
        times = bulk = [each.logs.times + shift for each, shift in zip(placed, shifts, strict=True)]
        if self.max_stretch:
            warps = [each.stretch(phase) for each in compared(bulk, self.max_stretch)]
            times = [each + np.interp(each, *warp) for each, warp in zip(bulk, warps, strict=True)]
        for index, final in enumerate(compared(times, 0.0)):
            tie = {"correlation": final.correlations(np.array([phase])).item(), "shift": float(shifts[index])}
            tie["stretch"] = float(np.abs(times[index] - bulk[index]).max())
            wells[index] = replace(placed[index].sampled(times[index]), blind=not used[index], tie=tie)
            self._judge(wells[index], wavelet)
        time = survey.space.axis("time")
        axes = Axis("well", np.arange(1, len(wells) + 1)), time
        values = np.exp([exponents("impedance", len(well.model)) @ well.model[:, well.window] for well in wells])
        return Field(values, TiedWells(axes, "kg/m2/s", wells=tuple(wells), survey=survey.space, phase=phase))

    def _placed(self, context: Context, survey: Survey) -> list[Placement]:
        """Return the wells that can be tied."""
        placed: dict[str, Placement] = {}
        for node in self.wells:
            if not isinstance(space := context.space(node), LoggedWells):
                raise InputError(f"'{node}' holds no wells; name nodes with `use: well` or `use: well_folder`")
            for logs in space.wells:
                if logs.name in placed:
                    raise InputError(f"two wells are called {logs.name}; give one another `name`")
                placed[logs.name] = Placement(logs, survey, self.max_distance)
        objections = {name: reason for name, each in placed.items() if (reason := each.objection(_SHORTEST))}
        for name in self.left_out:
            if name not in placed or name in objections:
                reason = objections.get(name) or f"the wells are {', '.join(placed)}"
                raise InputError(f"there is no well {name} to leave out: {reason}", "validation.wells")
        reasons = [f"Well {name} cannot be tied, since {reason}." for name, reason in objections.items()]
        if len(objections) == len(placed):
            raise InputError(" ".join(reasons[:3]) or "it needs at least one well; list its node under `wells`")
        if not set(placed) - set(objections) - set(self.left_out):
            raise InputError("this leaves no well for the wavelet and the background; list fewer", "validation.wells")
        for reason in reasons:
            raise_concern(Concern("well_dropped", reason, "Mend the well, or remove it from the recipe."))
        kept = [each for name, each in placed.items() if name not in objections]
        for each in kept:
            each.warn_if_far(survey.spacing)
        return kept

    def _phase(self, comparisons: list[Comparison]) -> float:
        """Return the best phase that the polarity allows."""
        scores, reversed_ = phase_scores(comparisons), np.abs(PHASES) > 90
        best = {"normal": scores[~reversed_].max(), "reversed": scores[reversed_].max()}
        found = max(best, key=best.__getitem__)
        taken = self.polarity or found
        phase = float(PHASES[np.where(reversed_ == (taken == "reversed"), scores, -np.inf).argmax()])
        evidence = f"The wells correlate {best['normal']:.2f} with normal polarity and {best['reversed']:.2f} reversed."
        if self.polarity is None and found == "reversed":
            evidence += f" The data are taken as reversed, with a wavelet of phase {phase:.0f} degrees."
            cure = "If a rise of impedance is a trough in these data, confirm it with `polarity: reversed` in the tie."
            raise_concern(Concern("reversed_polarity", evidence, cure))
        elif best[found] > best[taken] + _CLEARLY:
            raise_concern(Concern("reversed_polarity", evidence, f"Try `polarity: {found}` in the tie."))
        return phase

    def _judge(self, well: TiedWell, wavelet: Array) -> None:
        """Raise the concerns about one well's tie."""
        correlation, shift = well.tie["correlation"], well.tie["shift"]
        lagged = np.correlate(wavelet, wavelet, "full") / (wavelet @ wavelet)
        independent = well.compared.sum() / (lagged @ lagged)
        if correlation < (needed := max(_POOR, min(_CHANCE / np.sqrt(independent), 0.8))):
            evidence = f"Well {well.name} ties with a correlation of {correlation:.2f}; its length needs {needed:.2f}."
            cure = "Check its position and its times, or try the tie's `max_shift` and `max_stretch`."
            raise_concern(Concern("poor_tie", evidence, cure))
        elif self.max_shift and abs(shift) > self.max_shift - well.step / 4 > 0:
            evidence = f"Well {well.name} is shifted by {1e3 * shift:+.0f} ms, as far as the tie allows."
            raise_concern(Concern("poor_tie", evidence, "Check its times, or raise the tie's `max_shift`."))
