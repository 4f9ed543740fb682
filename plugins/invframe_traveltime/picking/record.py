"""One shot record and its picks."""

import numpy as np

from invframe import Array, Axis, Field
from invframe_traveltime.picking.curves import Shot, median
from invframe_traveltime.picking.onsets import Flanks, Phase, distances_of
from invframe_traveltime.picking.positions import Placement

# The scores of a flank that can be trusted alone, and of one that can if its neighbours agree.
CLEAR, FAINT = 1.0, 0.15
# Records are read for as long as a first arrival could take to cross the spread at this speed [m/s].
_SLOWEST = 100.0


class Record:
    """One shot while it is picked. Its arrays follow the traces in the order of their receivers along the line."""

    def __init__(self, number: int, gather: Field, period: float, *, straight: bool) -> None:
        self.number, self.space, size = number, gather.space, len(gather.values)
        along = self.space.header("receiver_x").values if straight else distances_of(self.space)
        self.order = np.argsort(along, kind="stable")
        """The places of those traces in the gather."""
        time = self.space.axis("time")
        count = max(int(np.searchsorted(time.values, distances_of(self.space).max() / _SLOWEST + 20 * period)), 2)
        self.flanks = Flanks(gather.values[self.order, :count], Axis("time", time.values[:count], "s"), period)
        self.placement = Placement(float(self.header("source_x")[0]))
        self.cabling = np.arange(size)
        """Whose headers each trace has. They are another's where a cable was found reversed."""
        self.connected = np.ones(size, bool)
        self.signed_score = np.zeros(self.flanks.values.shape, np.float32)
        """The score of each flank, with the sign of its slope."""
        self.signs = np.ones(size, np.float32)
        """The sign of each trace's first motion."""
        self.places = np.zeros(size, int)
        """The sample of each trace's first flank."""
        self.clarity = np.zeros(size)
        """The score of that flank; zero where there is no pick."""
        self.doubt = np.zeros(size)
        """How far that flank lies from where other traces put it [s]."""

    def reverse(self, run: range) -> None:
        """Put a run of traces that was laid the wrong way round where it truly was."""
        self.cabling[run] = run[::-1]
        self.flanks.values = self.flanks.values[self.cabling]

    def rate(self, *, air: bool) -> None:
        """Score the flanks of the shot as it is placed, with or without regard to an `air` wave."""
        self.signed_score = self.connected[:, None] * self.flanks.scores(self.distances, air=air)

    def header(self, name: str) -> Array:
        return self.space.header(name).values[self.order]

    @property
    def channels(self) -> Array:
        return (self.header("channel") if "channel" in self.space.headers else self.order + 1)[self.cabling]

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
        nearby = np.pad(lead, 2, constant_values=np.nan)
        usual = median(np.lib.stride_tricks.sliding_window_view(nearby, 5), axis=1)
        own = np.clip((self.clarity - CLEAR) / 3, 0, 1)
        return flanks + own * lead + (1 - own) * usual

    def errors(self) -> Array:
        """Return the standard error of each pick, from its clarity and from its disagreement with others [s]."""
        period = self.flanks.period
        return np.sqrt((period / 40) ** 2 + (period / 10 * np.exp(-self.clarity)) ** 2 + (self.doubt / 2) ** 2)
