"""Where the records put each source: where the ground shakes first and most.

First breaks are not used, since picking them needs the positions.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from invframe import Array
from invframe_traveltime.picking.curves import MeanCurve, Shot, median, spacing_of

# So many traces around a source decide where it is.
_NEAR = 8
# The evidence, as a natural logarithm of odds, for a move; for the move that the shot before or after it has too,
# since a miscount lasts; and for a faulty trigger.
_MOVE, _SAME_MOVE, _DELAY = 10.0, 2.0, 4.0
# How much faster or slower the ground of one shot may be than that of the line.
_STRETCHES = np.array([0.35, 0.5, 0.7, 0.85, 1, 1.2, 1.4, 2, 2.8])


@dataclass(frozen=True)
class Placement:
    """The x of a source [m], and whether the channels of its shot run the other way than their headers say."""

    source: float
    mirrored: bool = False

    def applied(self, shot: Shot) -> Shot:
        """Return the shot as placed. The receivers of a mirrored one keep their places, and swap their times."""
        return Shot(self.source, shot.receivers, shot.times[::-1] if self.mirrored else shot.times)


class _Apex:
    """A quantity that rises with the distance from the source, such as a time, as evidence of where sources are."""

    def __init__(
        self, shots: Sequence[Shot], near: Sequence[Array], placed: Sequence[Placement], finest: float
    ) -> None:
        self.shots = [Shot(s.source, s.receivers[rows], s.times[rows]) for s, rows in zip(shots, near, strict=True)]
        sources = [_image(s) if place.mirrored else place.source for s, place in zip(shots, placed, strict=True)]
        self.curve = MeanCurve.of([Shot(x, s.receivers, s.times) for x, s in zip(sources, self.shots, strict=True)])
        excesses = (self._excess(index, np.array([source])) for index, source in enumerate(sources))
        misfits = [np.abs(each - np.median(each, axis=-1, keepdims=True)).mean(axis=-1).min() for each in excesses]
        self.scatter = max(float(np.median(misfits)), finest)

    def _excess(self, index: int, sources: Array) -> Array:
        """Return [stretch, source, trace]: the values less the curve, stretched about its start."""
        shot, first = self.shots[index], self.curve.times[0]
        return (
            shot.times
            - first
            - _STRETCHES[:, None, None] * (self.curve(abs(shot.receivers - sources[:, None])) - first)
        )

    def costs(self, index: int, sources: Array, shifting: float) -> Array:
        """Return minus the log likelihood of each source, under Student's t; shifting all values costs `shifting`."""
        excess = self._excess(index, sources)
        shifted = excess - np.median(excess, axis=-1, keepdims=True)
        plain, free = (1.5 * np.log1p((each / self.scatter) ** 2 / 2).sum(axis=-1) for each in (excess, shifted))
        return np.min(np.minimum(plain, free + shifting) + 3 * np.log(_STRETCHES)[:, None] ** 2, axis=0)


def locate_sources(shots: Sequence[Shot], faintness: Sequence[Shot] | None, period: float) -> list[Placement]:
    """Return the placement of each shot, which is that of its headers unless the records clearly fit another better.

    `shots` hold the times at which strong motion begins, and `faintness` minus the log of its size, if that is known.
    """
    spacing = spacing_of([shot.receivers for shot in shots])
    faintness = faintness or [Shot(shot.source, shot.receivers, np.zeros(shot.times.size)) for shot in shots]
    # Amplitudes have no peak after a gain, nor on a spread that is far from its shot.
    peaked = [np.percentile(faint.times, 75) - faint.times.min() > 1 for faint in faintness]
    apices = [_lowest(faint if peak else shot) for shot, faint, peak in zip(shots, faintness, peaked, strict=True)]
    near = [np.argsort(abs(s.receivers - x), kind="stable")[:_NEAR] for s, x in zip(shots, apices, strict=True)]
    placed = _first_guess(shots, apices, spacing)
    for _ in range(2):
        times, amplitudes = _Apex(shots, near, placed, period / 15), _Apex(faintness, near, placed, 0.15)
        gains = []
        for index, (shot, apex) in enumerate(zip(shots, apices, strict=True)):
            tenths = round(10 * (apex - shot.source) / spacing) + np.arange(-25, 26)
            sources = shot.source + spacing * np.append(tenths, 0) / 10
            costs = times.costs(index, sources, _DELAY) + peaked[index] * amplitudes.costs(index, sources, 0.0)
            # Beyond the end of a spread a move looks like a delay, so only a move along the spread counts.
            moves = np.abs(_on_spread(shot, sources) - _on_spread(shot, shot.source))
            costs[:-1][(moves[:-1] < 0.25 * spacing) & (tenths != 0)] += _DELAY
            gain = (costs[-1] - costs[:-1]) * (shot.receivers.size >= _NEAR - 2)
            gains.append(dict(zip(tenths.tolist(), gain.tolist(), strict=True)))
        moves = [move * spacing / 10 for move in _moves(gains)]
        placed = [_placed(shot, move, spacing) for shot, move in zip(shots, moves, strict=True)]
    if sum(place.mirrored for place in placed) < np.count_nonzero(moves) / 3:  # among many moves, one may look so
        placed = [
            Placement(round(shot.source + move, 3)) if place.mirrored else place
            for shot, move, place in zip(shots, moves, placed, strict=True)
        ]
    return _with_mirrored_spreads(shots, placed, spacing)


def _first_guess(shots: Sequence[Shot], apices: Sequence[float], spacing: float) -> list[Placement]:
    """Return placements for the first curves, which must not rest on headers that are all wrong."""
    pairs = list(zip(shots, apices, strict=True))
    inner = [apex - shot.source for shot, apex in pairs if shot.receivers[0] < apex < shot.receivers[-1]]
    common = float(np.median(inner)) if len(inner) > 2 and abs(np.median(inner)) > 0.6 * spacing else 0.0
    return [
        Placement(apex if abs(apex - _on_spread(shot, shot.source + common)) > 2 * spacing else shot.source + common)
        for shot, apex in pairs
    ]


def _moves(gains: Sequence[dict[int, float]]) -> list[int]:
    """Return each shot's move in tenths of a spacing, given the evidence for each; whole spacings are likeliest."""
    moves = []
    for gain in gains:
        best = max(gain, key=lambda move: gain[move] + 6 * (move % 10 == 0) + 2 * (move % 5 == 0))
        moves.append(best if abs(best) >= 7 and gain[best] > _MOVE else 0)
    pairs = [(index, index + 1) for index in range(len(moves) - 1)]
    for moved, other in (*pairs, *((later, earlier) for earlier, later in reversed(pairs))):
        alike = max(gains[other].get(moves[moved] + slack, 0) for slack in range(-2, 3))
        if moves[moved] and not moves[other] and alike > _SAME_MOVE:
            moves[other] = moves[moved]
    return moves


def _placed(shot: Shot, move: float, spacing: float) -> Placement:
    found, stated = _on_spread(shot, shot.source + move), _on_spread(shot, shot.source)
    if abs(found - stated) < 0.25 * spacing:
        return Placement(shot.source)
    if abs(found - stated) > 2.5 * spacing and abs(found - _on_spread(shot, _image(shot))) < 0.7 * spacing:
        return Placement(shot.source, mirrored=True)
    return Placement(round(shot.source + move, 3))


def _on_spread(shot: Shot, x: Array | float) -> Array:
    return np.clip(x, shot.receivers[0], shot.receivers[-1])


def _lowest(shot: Shot) -> float:
    """Return the x at which the values are least, as the tip of a V, passing over single faulty traces."""
    steady = median(np.lib.stride_tricks.sliding_window_view(np.pad(shot.times, 1, "reflect"), 3), axis=1)
    least = int(np.argmin(3 * steady + shot.times.clip(min=steady.min())))
    if not 0 < least < shot.times.size - 1:
        return float(shot.receivers[least])
    left, right = shot.times[[least - 1, least + 1]] - shot.times[least]
    lean = np.clip((left - right) / (2 * max(left, right, 1e-30)), -0.5, 0.5)
    return float(np.interp(least + lean, np.arange(shot.times.size), shot.receivers))


def _image(shot: Shot) -> float:
    """Return where the source seems to be if the channels are in reversed order."""
    order = np.arange(shot.receivers.size)
    inside = np.interp(order[-1] - np.interp(shot.source, shot.receivers, order), order, shot.receivers)
    return float(inside - (shot.source - _on_spread(shot, shot.source)))


def _with_mirrored_spreads(shots: Sequence[Shot], placed: list[Placement], spacing: float) -> list[Placement]:
    """Mirror the shots near the middle of a spread, which cannot tell, if the other shots of it are mirrored."""
    result = list(placed)
    central = [abs(_image(shot) - shot.source) <= 3.5 * spacing for shot in shots]
    for index in np.flatnonzero(central).tolist():
        telling = [
            place.mirrored
            for other, place, unsure in zip(shots, placed, central, strict=True)
            if np.array_equal(other.receivers, shots[index].receivers) and not unsure
        ]
        if len(telling) > 1 and np.mean(telling) > 0.75:
            result[index] = Placement(shots[index].source, mirrored=True)
    return result
