"""Refraction lines made from formulae, whose first breaks are known, and faults to put into them."""

from dataclasses import dataclass, replace

import numpy as np

from invframe import Axis, Field, GatherList, Header
from tests.support import gather_space


def pulse(time, frequency):
    """Return a causal wavelet that starts at time zero with a positive lobe."""
    cycles = np.maximum(time, 0) * frequency
    return np.sin(2 * np.pi * cycles) * cycles * np.exp(1 - 1.6 * cycles) * 1.6


@dataclass(frozen=True)
class Line:
    """Soil of varying thickness over rock, with ground roll, an air wave, a trigger spike and noise."""

    spacing: float = 3.0
    channels: int = 24
    every: int = 3
    """The geophones from one shot to the next."""
    beside: float = 0.5
    """The share of a spacing from each shot to a geophone."""
    soil: float = 400.0
    rock: float = 2000.0
    thickness: float = 5.0
    frequency: float = 60.0
    noise: float = 0.1
    """Relative to the first arrival at the far end of the spread."""
    air: float = 0.5
    spike: float = 5.0
    start: float = 0.0
    polarity: float = 1.0
    seed: int = 0

    @property
    def receivers(self):
        return self.spacing * np.arange(self.channels)

    @property
    def sources(self):
        return self.spacing * (np.arange(0, self.channels + 1, self.every) - self.beside)

    def times(self, source, receivers=None):
        receivers = self.receivers if receivers is None else receivers
        distances, length = np.abs(receivers - source), self.spacing * self.channels
        depths = [self.thickness * (1 + 0.3 * np.sin(7 * x / length + self.seed)) for x in (source, receivers)]
        head = distances / self.rock + sum(depths) * np.sqrt(self.soil**-2 - self.rock**-2)
        return np.minimum(distances / self.soil, head)

    def shot(self, source, late=0.0, blow=0):
        """Return the record of a source, whose trigger came `late` [s]."""
        random = np.random.default_rng([self.seed, blow, round(1e3 * source) % 2**31])
        step = 1 / (32 * self.frequency)
        size = int((1.5 * self.times(self.sources[0]).max() + 5 / self.frequency - self.start) / step)
        space = gather_space(self.receivers, size, step, source, start=self.start)
        recorded = space.axis("time").values
        time, distances = recorded + late, np.abs(self.receivers - source)[:, None]
        level = (self.spacing * self.channels / (distances + 0.3 * self.spacing)) ** 1.3
        values = pulse(time - self.times(source)[:, None], self.frequency)
        values += 5 * pulse(time - distances / (0.5 * self.soil) - 0.3 / self.frequency, 0.5 * self.frequency)
        values += self.air * pulse(time - distances / 340, max(4 * self.frequency, 150))
        values *= self.polarity * level
        white = random.standard_normal((self.channels, size + 11))
        coloured = np.lib.stride_tricks.sliding_window_view(white, 12, axis=1) @ np.hanning(12) / 2
        values += self.noise * (coloured + 0.5 * white[:, :size]) + self.spike * (np.abs(recorded) < step)
        values *= np.exp(0.25 * np.random.default_rng(self.seed).standard_normal((self.channels, 1)))
        headers = {**space.headers, "channel": Header("trace", np.arange(1, self.channels + 1))}
        return Field(values * random.uniform(0.6, 1.5), replace(space, headers=headers))

    def shots(self):
        return [self.shot(source) for source in self.sources]


def survey(shots):
    return GatherList(shots, Axis("gather", np.arange(1, len(shots) + 1)))


def stated_at(shot, source):
    """Return a record whose headers put its source elsewhere."""
    receivers = shot.space.header("receiver_x").values
    moved = {"source_x": np.full(receivers.size, source), "offset": receivers - source}
    headers = {**shot.space.headers, **{name: Header("trace", values, "m") for name, values in moved.items()}}
    return Field(shot.values, replace(shot.space, headers=headers))


def mirrored(shot, first=1, last=None):
    """Return a record with its channels, or a run of them, in reversed order."""
    values = shot.values.copy()
    values[first - 1 : last] = values[first - 1 : last][::-1]
    return Field(values, shot.space)


def with_reversed(shot, channel):
    return Field(shot.values * np.where(shot.space.header("channel").values == channel, -1, 1)[:, None], shot.space)


LINES = {
    "usual": Line(),
    "slow soil under the air wave": Line(spacing=4, soil=220, frequency=35, air=1.0, start=-0.01, seed=1),
    "short, on the geophones": Line(spacing=1, beside=0, soil=500, thickness=2, frequency=150, polarity=-1, seed=2),
    "long": Line(spacing=50, channels=48, every=8, soil=1500, rock=4500, thickness=150, frequency=15, seed=3),
    "noisy": Line(noise=0.5, every=2, seed=4),
    "few shots": Line(channels=12, every=6, spacing=5, seed=5),
    "clean": Line(noise=0, air=0, spike=0, seed=6),
}
