"""Picking a whole line: single traces first, then along each shot, then each shot against the others."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from invframe import Array, GatherList, Gathers, InputError, Space
from invframe_traveltime.picking.cabling import reversed_run
from invframe_traveltime.picking.curves import MeanCurve, Shot, from_neighbours, from_other_shots, median
from invframe_traveltime.picking.onsets import SOUND, distances_of, spectral_period
from invframe_traveltime.picking.positions import locate_sources
from invframe_traveltime.picking.record import CLEAR, FAINT, Record
from invframe_traveltime.picking.tracking import best_near, follow, stacked_curve

# The period over the time from the first flank to the second.
_PERIOD_OVER_LOBE = 2.4
_SHOTS_FOR_PERIOD = 8
# A trace that is this many times weaker than others at its distance has no geophone.
_UNCONNECTED = 30.0
# Longer spreads are not searched for a reversed cable.
_MOST_CABLED = 250


class PickedLine:
    """The first breaks of a survey, and what picking them has shown of its geometry and polarity."""

    def __init__(self, survey: Gathers, period: float | None = None) -> None:
        spaces = [survey.space(index) for index in range(len(survey))]
        if spaces[0].names != ("trace", "time") or not any(distances_of(each).any() for each in spaces):
            raise InputError("picking needs shot records with the positions of sources and receivers; give `geometry`")
        self.period = period or _first_arrival_period(survey)
        self.straight = all(map(_is_along_line, spaces))
        """Whether each gather is one shot into receivers along x, so that shots can be compared."""
        self.records = [
            Record(int(number), gather, self.period, straight=self.straight)
            for number, gather in zip(survey.axis.values, survey, strict=True)
        ]
        if self.straight:
            self._find_reversed_cables()
            placed = locate_sources(*_strong_motion(self.records), self.period)
            for record, placement in zip(self.records, placed, strict=True):
                record.placement = placement
        self._mute_unconnected()
        self._pick(air=True)
        if not self._is_outrun_by_sound():
            self._pick(air=False)
        if self._find_reversals():
            self._track()

    def _pick(self, *, air: bool) -> None:
        for record in self.records:
            record.rate(air=air)
        self._choose_polarity()
        self._track()

    def _is_outrun_by_sound(self) -> bool:
        """Tell whether sound comes well before the first breaks anywhere, or with them over several periods."""
        if (curve := self._curve(2 * FAINT)) is None:
            return False
        sound = curve.distances / SOUND[1]
        lead = curve.times - sound
        return bool(
            np.any((sound > self.period / 2) & (lead > self.period / 2) | (sound > 2 * self.period) & (lead > 0))
        )

    def measured_period(self) -> float:
        """Return the period of the stack of the first lobes, but for the nearest, which are short [s]."""
        times = np.concatenate([record.flank_times(0.5 * CLEAR) for record in self.records])
        distances, clear = np.concatenate([record.distances for record in self.records]), np.isfinite(times)
        sound = (times > distances / SOUND[1] - self.period / 2) & (times < distances / SOUND[0] + self.period / 2)
        sound &= times > 1.5 * self.period
        if np.sum(clear & ~sound) <= 0.4 * np.sum(clear):
            return 2 * self.period
        clear &= ~sound
        distances = distances[clear]
        shares = np.linspace(0, 1, 25)
        lobes = np.vstack([record.flanks.after(record.places, shares) for record in self.records])[clear]
        stack = lobes[distances >= np.percentile(distances, 30)].mean(axis=0)
        ended = np.maximum.accumulate((stack > 0) & (np.minimum.accumulate(stack) < 0))
        falling = np.where(ended, 0, np.minimum(stack, 0) ** 4)
        return self.period * (_PERIOD_OVER_LOBE * float(np.average(shares, weights=falling)) if falling.any() else 2)

    def _find_reversed_cables(self) -> None:
        spreads: dict[bytes, list[Record]] = defaultdict(list)
        for record in self.records:
            spreads[record.header("receiver_x").round(2).tobytes()].append(record)
        for records in spreads.values():
            if len(records) > 2 and 6 <= records[0].order.size <= _MOST_CABLED:
                run = reversed_run(*_strong_motion(records), self.period)
                for record in records if run else ():
                    record.reverse(run)

    def _mute_unconnected(self) -> None:
        """Pick nothing on traces that are far too weak for their distance, as those without a geophone are."""
        faintness = [record.flanks.faintness for record in self.records]
        curve = MeanCurve.through(np.concatenate([r.distances for r in self.records]), np.concatenate(faintness))
        for record, each in zip(self.records, faintness, strict=True):
            excess = each - curve(record.distances)
            record.connected = excess - np.median(excess) < np.log(_UNCONNECTED)

    def _choose_polarity(self) -> None:
        """Give each shot the first motion of the line, unless nearly all its clear traces have the other."""
        scores = (record.signed_score for record in self.records)
        votes = [score[np.arange(len(score)), np.abs(score).argmax(axis=1)] for score in scores]
        self.polarity = float(np.sign(np.sum(np.concatenate(votes) ** 5)) or 1.0)
        for record, vote in zip(self.records, votes, strict=True):
            clear = self.polarity * vote[np.abs(vote) > 1.5 * CLEAR]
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
            curve = self._curve(2 * FAINT) or curve
        for _ in range(3):
            self.expected = self._expected(curve)
            for record, (times, spread) in zip(records, self.expected, strict=True):
                leeway = period / 6 + spread
                record.places, record.clarity = best_near(record.flanks, record.score, times, leeway)
                record.doubt = np.abs(record.flanks.times[record.places] - times)
                allowed = leeway * np.clip(0.4 + 0.6 * record.clarity, 0, 1.5)
                record.clarity[(record.clarity < FAINT) | ~(record.doubt < allowed)] = 0
        for record in records:
            # Chance puts a faint flank near any time, but not on trace after trace.
            support = np.convolve(np.pad(record.clarity.clip(max=CLEAR), 3, "reflect"), np.ones(7) / 7, "valid")
            record.clarity[support < 0.35 * CLEAR] = 0

    def _expected(self, curve: MeanCurve) -> list[tuple[Array, Array]]:
        """Return, for each shot, where the other traces put each first flank, and how much they differ [s]."""
        times = [record.flank_times(FAINT) for record in self.records]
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
            alone = np.where(record.clarity >= CLEAR, own, usual + median(own - usual, empty=0.0))
            expected.append((np.where(np.isnan(middle), alone, middle), np.minimum(spread, self.period / 4) + steep))
        return expected

    def _find_reversals(self) -> bool:
        """Change the sign of each geophone whose first motion opposes the others'; tell whether there was any."""
        votes: dict[tuple[int, float], list[tuple[Record, int, float]]] = defaultdict(list)
        for record, (times, spread) in zip(self.records, self.expected, strict=True):
            away = np.abs(record.flanks.times - times[:, None])
            score = (away < (0.6 * self.period + spread)[:, None]) * record.score
            traces, own, other = np.arange(times.size), score.argmax(axis=1), score.argmin(axis=1)
            lead = score[traces, own] + score[traces, other]
            nearer = np.where(score[traces, own] > 0, away[traces, own], np.inf) < away[traces, other]
            vote = 1 * ((lead > 2 * FAINT) & nearer) - ((lead < -2 * FAINT) & ~nearer | (lead < -0.6 * CLEAR))
            # Beside the source the first lobe is short and faint, and the second may pass for it.
            vote[np.argsort(record.distances)[: min(3, vote.size // 4)]] = 0
            for trace, key in enumerate(zip(record.channels, record.header("receiver_x").round(2), strict=True)):
                votes[key].append((record, trace, vote[trace]))
        found = False
        for members in votes.values():
            against, agreeing = (sum(vote == side for _, _, vote in members) for side in (-1, 1))
            if against >= max(2, 0.4 * len(members), 4 * agreeing):
                found = True
                for record, trace, _ in members:
                    record.signs[trace] *= -1
        return found


def _strong_motion(records: Sequence[Record]) -> tuple[list[Shot], list[Shot]]:
    """Return when strong motion begins and how faint it is, placed as the headers say."""
    return [r.stated(r.flanks.strong_motion()) for r in records], [r.stated(r.flanks.faintness) for r in records]


def _first_arrival_period(survey: Gathers) -> float:
    """Pick some shots with a period, and measure it on their picks, until the two agree."""
    chosen = np.unique(np.linspace(0, len(survey) - 1, _SHOTS_FOR_PERIOD).astype(int))
    some = GatherList([survey.read(index) for index in chosen])
    shortest = 4 * max(gather.space.axis("time").step for gather in some)
    # The spectrum is mostly that of the ground roll, whose period is longer.
    longest = 1.5 * max(spectral_period(some.fields), shortest)
    period = max(0.4 * longest, shortest)
    for _ in range(4):
        line = PickedLine(some, period)
        period = float(np.clip(line.measured_period(), shortest, longest))
        if abs(np.log(period / line.period)) < 0.15:
            break
    # Too long a period smooths a faint first arrival away, and then finds itself confirmed by a later one.
    if 0.4 * period > shortest:
        finer = PickedLine(some, 0.4 * period)
        times, earlier = (np.concatenate([r.flank_times(FAINT) for r in each.records]) for each in (line, finer))
        if np.mean(times - earlier > period / 2) > 0.3 and finer.measured_period() < 0.7 * period:
            return finer.period
    return period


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
