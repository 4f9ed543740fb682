"""What the nodes of wells hold: logs in two-way time, before and after their tie."""

from dataclasses import dataclass, field

import numpy as np

from invframe import Array, Axis, Field, InputError, Space
from invframe_reservoir import series
from invframe_reservoir.inversion.coefficients import linear_coefficients
from invframe_reservoir.survey import degrees


@dataclass(frozen=True, eq=False)
class Logs:
    """The logs of one well at their own sampling, bridged where they have gaps."""

    name: str
    times: Array
    """The two-way time of each sample [s]."""
    curves: dict[str, Array]
    """vp, density and, if it was logged, vs."""
    measured: dict[str, Array]
    """For each curve, the samples at which it is not bridged."""
    positions: Array | None
    """The easting and northing of each sample [m]."""
    at: dict[str, float]
    no_shear: str = ""
    """Why there is no vs."""


@dataclass(frozen=True, eq=False)
class TiedWell:
    """A well on the samples of the seismic traces, continued to where its logs reach beyond them."""

    name: str
    times: Array
    window: slice
    """The samples that the traces have."""
    model: Array
    """ln impedance, or ln vp, ln vs and ln density, as [property, time]."""
    measured: Array
    """The samples that all those logs cover."""
    places: Array
    """For each sample of the window, the position among the survey's places of the trace that the well passes."""
    traces: Array
    """The data along the well, as [angle, sample of the window]."""
    blind: bool = False
    tie: dict[str, float] = field(default_factory=dict)
    """What the tie found: correlation, shift [s] and stretch [s]."""

    @property
    def step(self) -> float:
        return float(self.times[1] - self.times[0])

    @property
    def compared(self) -> Array:
        """The samples of the window that have both logs and data."""
        return np.asarray(self.measured[self.window] & self.traces.any(axis=0))

    @property
    def place(self) -> int:
        """The trace at the middle of the logs."""
        passed = self.places[self.measured[self.window]]
        return int(passed[passed.size // 2])

    def trend(self, frequency: float) -> tuple[Array, Array]:
        """Return the model below `frequency`, and the share of each of its samples that rests on the logs."""
        return series.smoothed(self.model, self.measured, series.gaussian_width(frequency, self.step))

    def reflectivity(self, angles: Array, frequency: float = 8.0) -> Array:
        """Return the coefficients at the samples, as [angle, time], for the vs/vp of the trend."""
        jumps = np.diff(self.model) * (self.measured[1:] & self.measured[:-1])
        between = linear_coefficients(angles, self.trend(frequency)[0][None]).forward(jumps[None])[0]
        halves = series.lanczos(np.arange(-series.LOBES, series.LOBES) + 0.5)
        return np.stack([np.convolve(row, halves)[series.LOBES - 1 :][: self.times.size] for row in between])


@dataclass(frozen=True, eq=False)
class LoggedWells(Space):
    """The space of a node of wells. It carries their logs, which share no axis; the values count their samples."""

    wells: tuple[Logs, ...] = ()

    @classmethod
    def field(cls, wells: list[Logs]) -> Field:
        counts = np.array([well.times.size for well in wells], float)
        return Field(counts, cls((Axis("well", np.arange(1, len(wells) + 1)),), wells=tuple(wells)))


@dataclass(frozen=True, eq=False)
class TiedWells(Space):
    """The space of a node of tied wells, [well, time], which carries them and the survey that they are tied to."""

    wells: tuple[TiedWell, ...] = ()
    survey: Space = field(default_factory=lambda: Space(()))
    phase: float = 0.0
    """The phase of the wavelet, near 180 for reversed polarity [degrees]."""

    @classmethod
    def of(cls, space: Space, name: str) -> "TiedWells":
        """Return the space of the node `name`, if that holds tied wells."""
        if not isinstance(space, cls):
            raise InputError(f"'{name}' holds no tied wells; name a node with `use: tied_wells`")
        return space

    @property
    def used(self) -> list[TiedWell]:
        """The wells that are not blind."""
        return [well for well in self.wells if not well.blind]

    @property
    def angles(self) -> Array:
        return degrees(self.survey)
