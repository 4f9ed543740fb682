"""Picking a whole line: single traces first, then along each shot, then each shot against the others."""

from __future__ import annotations

from collections import defaultdict
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from invframe import Array, Field, Gathers, InputError, Space
from invframe_traveltime.picking.curves import MeanCurve, Shot, from_neighbours, from_other_shots, median
from invframe_traveltime.picking.onsets import Flanks, Phase, distances_of, first_arrival_period
from invframe_traveltime.picking.positions import Placement, locate_sources
from invframe_traveltime.picking.tracking import best_near, follow, stacked_curve

# The scores of a flank that can be trusted alone, and of one that can if its neighbours agree.
_CLEAR, _FAINT = 1.0, 0.15
_SHOTS_FOR_PERIOD = 8


class Record:
    """One shot while it is picked. Its arrays follow the traces in the order of their receivers along the line."""

    def __init__(self, number: int, gather: Field, period: float, *, straight: bool) -> None:
        self.number, self.space, size = number, gather.space, len(gather.values)
        along = self.space.header("receiver_x").values if straight else distances_of(self.space)
        self.order = np.argsort(along, kind="stable")
        """The places of those traces in the gather."""
        self.flanks = Flanks(gather.values[self.order], self.space.axis("time"), period)
        self.placement = Placement(float(self.header("source_x")[0]))
        self.signs = np.ones(size, np.float32)
        """The sign of each trace's first motion."""
        self.places = np.zeros(size, int)
        """The sample of each trace's first flank."""
        self.clarity = np.zeros(size)
        """The score of that flank; zero where there is no pick."""
        self.doubt = np.zeros(size)
        """How far that flank lies from where other traces put it [s]."""

    @cached_property
    def signed_score(self) -> Array:
        """The score of each flank, with the sign of its slope. It must not be asked for until the shot is placed."""
        return self.flanks.scores(self.distances)

    def header(self, name: str) -> Array:
        return self.space.header(name).values[self.order]

    @property
    def channels(self) -> Array:
        return self.header("channel") if "channel" in self.space.headers else self.order + 1

    @property
    def score(self) -> Array:
        return self.signs[:, None] * self.signed_score

    @property
    def distances(self) -> Array:
        """From the source to each receiver, as the records place them [m]."""
        if not self.misplaced:
            return distances_of(self.space)[self.order]
        return np.abs(self.header("receiver_x") - self.placement.source)[self.way]

    @property
    def misplaced(self) -> bool:
        return self.placement != Placement(float(self.header("source_x")[0]))

    @property
    def way(self) -> slice:
        """What puts the traces in the order in which they truly lie, and back."""
        return slice(None, None, -1 if self.placement.mirrored else 1)

    def flank_times(self, least: float) -> Array:
        """Return the time of each first flank whose score is at least `least`, and NaN for the others [s]."""
        return np.where(self.clarity >= least, self.flanks.times[self.places], np.nan)

    def stated(self, times: Array) -> Shot:
        """Return times of the traces as a shot, placed as the headers say."""
        return Shot(float(self.header("source_x")[0]), self.header("receiver_x"), times)

    def times(self, phase: Phase = "onset") -> Array:
        """Return the picks, and NaN for those in doubt [s]."""
        flanks = self.flanks.times[self.places]
        lead = np.where(self.clarity > 0, self.flanks.timed(self.places, phase) - flanks, np.nan)
        # The shape of a lobe changes slowly along a spread, and noise spoils its foot more than its flank.
        nearby = np.pad(np.where(self.clarity > 0, lead, np.nan), 2, constant_values=np.nan)
        usual = median(np.lib.stride_tricks.sliding_window_view(nearby, 5), axis=1)
        own = np.clip((self.clarity - _CLEAR) / 1.5, 0, 1)
        return flanks + own * lead + (1 - own) * usual

    def errors(self) -> Array:
        """Return the standard error of each pick, from its clarity and from its disagreement with others [s]."""
        period = self.flanks.period
        return np.sqrt((period / 40) ** 2 + (period / 10 * np.exp(-self.clarity)) ** 2 + (self.doubt / 2) ** 2)


class PickedLine:
    """The first breaks of a survey, and what picking them has shown of its geometry and polarity."""

    def __init__(self, survey: Gathers, period: float | None = None) -> None:
        spaces = [survey.space(index) for index in range(len(survey))]
        if spaces[0].names != ("trace", "time") or not any(distances_of(each).any() for each in spaces):
            raise InputError("picking needs shot records with the positions of sources and receivers; give `geometry`")
        some = np.unique(np.linspace(0, len(survey) - 1, _SHOTS_FOR_PERIOD).astype(int))
        self.period = period or first_arrival_period([survey.read(index) for index in some])
        self.straight = all(map(_is_along_line, spaces))
        """Whether each gather is one shot into receivers along x, so that shots can be compared."""
        self.records = [
            Record(int(number), gather, self.period, straight=self.straight)
            for number, gather in zip(survey.axis.values, survey, strict=True)
        ]
        if self.straight:
            shots = [record.stated(record.flanks.strong_motion()) for record in self.records]
            placed = locate_sources(shots, [record.flanks.strength for record in self.records], self.period)
            for record, placement in zip(self.records, placed, strict=True):
                record.placement = placement
        self._choose_polarity()
        for _ in range(2):
            self._track()
            if not self._find_reversals():
                break

    def _choose_polarity(self) -> None:
        """Give each shot the first motion of the line, unless nearly all its clear traces have the other."""
        scores = (record.signed_score for record in self.records)
        votes = [score[np.arange(len(score)), np.abs(score).argmax(axis=1)] for score in scores]
        self.polarity = float(np.sign(np.sum(np.concatenate(votes) ** 5)) or 1.0)
        for record, vote in zip(self.records, votes, strict=True):
            clear = self.polarity * vote[np.abs(vote) > 1.5 * _CLEAR]
            record.signs[:] = self.polarity * (-1 if clear.size > 4 and np.mean(clear < 0) > 0.85 else 1)

    def _curve(self, least: float) -> MeanCurve | None:
        times = np.concatenate([record.flank_times(least) for record in self.records])
        distances = np.concatenate([record.distances for record in self.records])
        return MeanCurve.through(distances, times) if np.isfinite(times).any() else None

    def _track(self) -> None:
        """Follow each shot along the line's curve, then look again where neighbours and reciprocals point."""
        records, period = self.records, self.period
        curve = stacked_curve([r.flanks for r in records], [r.score for r in records], [r.distances for r in records])
        for _ in range(2):
            for record in records:
                path = record.flanks.times[follow(record.flanks, record.score, curve(record.distances))]
                record.places, record.clarity = best_near(
                    record.flanks, record.score, path, np.full(path.size, period / 10)
                )
            curve = self._curve(2 * _FAINT) or curve
        for _ in range(3):
            self.expected = self._expected(curve)
            for record, (times, spread) in zip(records, self.expected, strict=True):
                leeway = period / 6 + spread
                record.places, record.clarity = best_near(record.flanks, record.score, times, leeway)
                record.doubt = np.abs(record.flanks.times[record.places] - times)
                allowed = leeway * np.clip(0.4 + 0.6 * record.clarity, 0, 1.5)
                record.clarity[(record.clarity < _FAINT) | ~(record.doubt < allowed)] = 0
        for record in records:
            # Chance puts a faint flank near any time, but not on trace after trace.
            support = np.convolve(np.pad(record.clarity.clip(max=_CLEAR), 3, "reflect"), np.ones(7) / 7, "valid")
            record.clarity[support < 0.35 * _CLEAR] = 0

    def _expected(self, curve: MeanCurve) -> list[tuple[Array, Array]]:
        """Return, for each shot, where the other traces put each first flank, and how much they differ [s]."""
        times = [record.flank_times(_FAINT) for record in self.records]
        shots = [r.placement.applied(r.stated(each)) for r, each in zip(self.records, times, strict=True)]
        others = from_other_shots(shots, curve) if self.straight else [np.empty((0, each.size)) for each in times]
        expected = []
        for record, own, theirs in zip(self.records, times, others, strict=True):
            usual = curve(record.distances)
            estimates = np.vstack([usual + from_neighbours(own - usual), theirs[:, record.way]])
            middle = median(estimates)
            spread = median(np.abs(estimates - middle), empty=0.0)
            # Near the source the curve is steep, and differs most from place to place.
            steep = 0.15 * np.abs(np.gradient(usual)) if usual.size > 1 else 0.0
            alone = np.where(record.clarity >= _CLEAR, own, usual + median(own - usual, empty=0.0))
            expected.append((np.where(np.isnan(middle), alone, middle), np.minimum(spread, self.period / 4) + steep))
        return expected

    def _find_reversals(self) -> bool:
        """Change the sign of each geophone whose first motion opposes the others'; tell whether there was any."""
        votes: dict[tuple[int, float], list[tuple[Record, int, float]]] = defaultdict(list)
        for record, (times, spread) in zip(self.records, self.expected, strict=True):
            near = np.abs(record.flanks.times - times[:, None]) < (0.4 * self.period + spread)[:, None]
            score = near * record.score
            for trace, key in enumerate(zip(record.channels, record.header("receiver_x").round(2), strict=True)):
                votes[key].append((record, trace, float(score[trace].max() + score[trace].min())))
        found = False
        for members in votes.values():
            margins = np.array([margin for _, _, margin in members])
            against, agreeing = np.sum(margins < -0.7 * _CLEAR), np.sum(margins > 0.7 * _CLEAR)
            if against >= max(2, 0.4 * margins.size) and against >= 4 * agreeing:
                found = True
                for record, trace, _ in members:
                    record.signs[trace] *= -1
        return found


def _is_along_line(space: Space) -> bool:
    """Tell whether a gather has one source, and receivers that lie along x rather than across it or down a hole."""
    along = np.ptp(space.header("receiver_x").values)
    across, down = (
        np.ptp(space.headers[f"receiver_{a}"].values) if f"receiver_{a}" in space.headers else 0 for a in "yz"
    )
    return bool(np.ptp(space.header("source_x").values) < 0.01 * along + 1e-9 and max(10 * across, down) <= along)


_picked: WeakKeyDictionary[Gathers, dict[float | None, PickedLine]] = WeakKeyDictionary()


def picked_line(survey: Gathers, period: float | None = None) -> PickedLine:
    """Return the picked line, which the picker and the checks of one run share."""
    known = _picked.setdefault(survey, {})
    if period not in known:
        known[period] = PickedLine(survey, period)
    return known[period]
