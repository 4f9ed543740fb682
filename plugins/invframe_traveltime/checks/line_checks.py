"""The report `line_checks`."""

from typing import Self

import numpy as np
from pydantic import PositiveFloat, model_validator

from invframe import Concern, Context, Findings, Gathers, Reference, Report, Results, raise_concern, register, warn
from invframe_traveltime.checks.pick_faults import pick_faults
from invframe_traveltime.checks.record_faults import record_faults
from invframe_traveltime.checks.wording import Keys, milliseconds
from invframe_traveltime.picking.first_breaks import automatic
from invframe_traveltime.picking.picker import PickedLine, picked_line


@register("line_checks")
class LineChecks(Report):
    """Examines a line before anything is solved. Each fault is a concern that names its shots and the key to mend it.

    In records it finds repeated and misplaced shots, faulty triggers, reciprocal times that disagree, and channels of
    reversed polarity or order. In picks it finds impossible times, misplaced shots, triggers and reciprocal times.
    """

    survey: Reference | None = None
    """The shot records."""
    picks: Reference | None = None
    """The table of picks."""
    picked: Reference | None = None
    """Those picks as gathers like the records', to compare them with the records' own first breaks."""
    period: PositiveFloat | None = None
    """The period of the first arrivals; by default it is measured [s]."""

    @model_validator(mode="after")
    def _has_a_subject(self) -> Self:
        if self.survey is None and self.picks is None:
            raise ValueError("give `survey`, `picks` or both.")
        if self.picked and not (self.survey and self.picks):
            raise ValueError("`picked` needs both `survey` and `picks`; add them or remove it.")
        return self

    def check_inputs(self, name: str, context: Context) -> None:
        concerns: list[Concern] = []
        given = self.picks is not None and context.space(self.picks) not in automatic
        if self.survey is not None:
            line = picked_line(context.gathers(self.survey), self.period)
            concerns += record_faults(line, Keys(self.survey))
            if given and self.picks and self.picked:
                concerns += _lag_of_picks(line, context.gathers(self.picked), Keys(self.picks))
        if given and self.picks:
            concerns += pick_faults(context.space(self.picks), Keys(self.picks))
        for concern in concerns:
            raise_concern(concern)

    def examine(self, name: str, results: Results) -> Findings:
        return Findings()


def _lag_of_picks(line: PickedLine, picked: Gathers, keys: Keys) -> list[Concern]:
    """Compare given picks with the records. A lag within the first lobe is a habit of picking, and only a warning."""
    lags = []
    for record, picks in zip(line.records, picked, strict=True):
        onsets = dict(zip(record.header("receiver_x").round(2), record.times(), strict=True))
        places = picks.space.header("receiver_x").values.round(2)
        lags += [time - onsets.get(x, np.nan) for x, time in zip(places, picks.values, strict=True) if time > 0]
    known = np.array(lags)[np.isfinite(lags)]
    if not line.straight or known.size < 10 or abs(lag := float(np.median(known))) < line.period / 5:
        return []
    concern = Concern(
        "picks_off_the_records",
        f"The picks lie {milliseconds(lag)} {'after' if lag > 0 else 'before'} the onsets in the records, as a median.",
        f"To move them there, add {keys.override('mend.delay', round(-lag, 4))}.",
    )
    if 0 < lag < line.period / 2:
        warn(str(concern))
        return []
    return [concern]
