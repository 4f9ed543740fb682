"""What reciprocity says of a line: a wave takes as long from a to b as from b to a."""

from collections.abc import Sequence

import numpy as np

from invframe import Array
from invframe_traveltime.picking.curves import MeanCurve, Shot, median, reciprocal_differences, shot_delays, spacing_of

_MEDIAN_TO_DEVIATION = 1.4826


class Reciprocity:
    """The differences between reciprocal times, split into a delay of each shot and a rest. All are in seconds.

    No difference counts that is less than `least`.
    """

    def __init__(self, shots: Sequence[Shot], least: float) -> None:
        self.curve, self.least = MeanCurve.of(shots), least
        differences = reciprocal_differences(shots, self.curve)
        self.delays = shot_delays(differences)
        self.partners = np.isfinite(differences).sum(axis=1)
        self.outside = np.array([not shot.receivers[0] <= shot.source <= shot.receivers[-1] for shot in shots])
        """Which shots lie beyond their spread, where the times of their partners are extrapolated."""
        sources, spacing = np.array([shot.source for shot in shots]), spacing_of([shot.receivers for shot in shots])
        apart = np.abs(sources - sources[:, None])
        self.steps = self.curve(apart + spacing / 2) - self.curve(apart - spacing / 2)
        """The time from one receiver to the next, a part of which is lost in interpolating between them."""
        self.rest: Array = differences - self.delays[:, None] + self.delays
        # Each delay that was fitted takes one pair's worth of scatter away.
        pairs, fitted = self.partners.sum() / 2, max(np.count_nonzero(self.partners) - 1, 0)
        sizes = np.sort(np.abs(self.rest[np.triu(np.isfinite(self.rest))]))[fitted:]
        self.scatter = _MEDIAN_TO_DEVIATION * float(np.median(sizes)) if pairs > fitted else 0.0

    def mistimed(self) -> dict[int, float]:
        """Return the delays that stand out from those of the other shots, and on which their partners agree."""
        judged = self.partners >= 2
        if not judged.any():
            return {}
        usual = _MEDIAN_TO_DEVIATION * np.percentile(np.abs(self.delays[judged]), 40) * 1.25
        limits = np.maximum(max(self.least, 4 * usual), 4 * self.scatter / np.sqrt(self.partners.clip(1)))
        limits = np.maximum(limits, np.where(self.outside, 6, 4) / self.partners.clip(1, 4) * self.least)
        agreeing = np.sum(np.abs(self.rest) < 0.6 * np.abs(self.delays)[:, None], axis=1) >= 0.75 * self.partners
        found = judged & agreeing & (np.abs(self.delays) > limits)
        return {int(shot): float(self.delays[shot]) for shot in np.flatnonzero(found)}

    @property
    def limit(self) -> float:
        """The largest difference that sound picks leave."""
        return max(5 * self.scatter, 3 * self.least)

    def discordant_shots(self) -> dict[int, float]:
        """Return the shots that disagree with most of their partners whatever their delay, and by how much."""
        sizes = median(np.abs(self.rest), axis=1, empty=0.0)
        found = (self.partners >= 4) & (sizes > max(3.5 * self.scatter, 1.2 * self.least))
        return {int(shot): float(sizes[shot]) for shot in np.flatnonzero(found)}

    def discordant_pairs(self) -> list[tuple[int, int]]:
        """Return the other pairs of shots whose times disagree, the worst first."""
        shots = self.discordant_shots()
        pairs = [
            (int(a), int(b))
            for a, b in np.argwhere(np.triu(np.abs(self.rest) > np.hypot(self.limit, 0.6 * self.steps)))
        ]
        return sorted((pair for pair in pairs if not set(pair) & set(shots)), key=lambda pair: -abs(self.rest[pair]))
