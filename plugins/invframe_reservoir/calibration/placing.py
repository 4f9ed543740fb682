"""Finding the traces that a well passes, and sampling its logs like them."""

from functools import cache

import numpy as np

from invframe import Array, InputError, warn
from invframe_reservoir import series
from invframe_reservoir.calibration.logs import Logs, TiedWell
from invframe_reservoir.survey import Survey, numbers, places

# This many of the nearest traces are tried in place of a dead one.
_NEIGHBOURS = 25
# Logs are kept this far beyond the traces, for the wavelet's tails and for beds that dip out of the window [s].
_BEYOND = 0.5


class Placement:
    """A well in a survey. `distances` is how far it lies from the trace that stands for it at each time [m]."""

    def __init__(self, logs: Logs, survey: Survey, max_distance: float) -> None:
        self.logs, self.time, self.max_distance = logs, survey.space.axis("time"), max_distance
        self.curves = ("vp", "vs", "density") if "angle" in survey.space.names else ("vp", "density")
        traces = cache(survey.traces)
        candidates, distances = self._nearest(survey)
        live = [next((rank for rank, place in enumerate(row) if traces(place).any()), 0) for row in candidates]
        samples = np.arange(self.time.size)
        self.places, self.distances = candidates[samples, live], distances[samples, live]
        self.traces = np.column_stack([traces(place)[:, sample] for sample, place in enumerate(self.places)])

    def _nearest(self, survey: Survey) -> tuple[Array, Array]:
        """Return the nearest places and their distances, as [time, rank]."""
        from scipy.spatial import KDTree

        logs, where, shape = self.logs, places(survey.space), (self.time.size, 1)
        if logs.positions is not None and survey.positions is not None:
            path = np.column_stack([np.interp(self.time.values, logs.times, each) for each in logs.positions.T])
            distances, found = KDTree(survey.positions).query(path, range(1, min(_NEIGHBOURS, where.size) + 1))
            return found, distances
        if logs.at:
            return np.full(shape, self._numbered(survey)), np.zeros(shape)
        if where.size > 1:
            cure = "the traces have no map coordinates" if survey.positions is None else "it has no `x` and `y`"
            example = ", ".join(f"{axis.name}: {axis.values[0]:g}" for axis in where.axes)
            raise InputError(f"well {logs.name} cannot be placed, since {cure}; give its trace as `at: {{{example}}}`")
        return np.zeros(shape, int), np.zeros(shape)

    def _numbered(self, survey: Survey) -> int:
        """Return the place that `at` names."""
        name, at = self.logs.name, self.logs.at
        columns = numbers(survey.space, tuple(at))
        for column, (key, value) in zip(columns.T, at.items(), strict=True):
            if np.abs(column - value).min() > np.diff(np.unique(column)).max(initial=0) / 2:
                span = f"{column.min():g} to {column.max():g}"
                raise InputError(f"`at` puts well {name} outside the survey, whose {key} runs from {span}; move it")
        misses = np.abs(columns - list(at.values())).sum(axis=1)
        if np.sum(np.all(columns == columns[misses.argmin()], axis=1)) > 1:
            axes = " and ".join(places(survey.space).names)
            raise InputError(f"several traces fit the `at` of well {name}; give its {axes}")
        return int(misses.argmin())

    def objection(self, shortest: float) -> str:
        """Return why the well cannot be tied, or nothing."""
        logs, times = self.logs, self.time.values
        if not set(self.curves) <= set(logs.curves):
            return f"it has no shear log, which `curves.vs` can name ({logs.no_shear})"
        if self.distances.min() > self.max_distance:
            return f"it lies {self.distances.min():.0f} m from the nearest trace (`max_distance` allows more)"
        if not self.traces.any():
            return "the traces at it are dead"
        if self.sampled(logs.times).compared.sum() * self.time.step < shortest:
            spans = f"{logs.times[0]:.3f} to {logs.times[-1]:.3f} s, and the traces {times[0]:g} to {times[-1]:g} s"
            return f"its logs and the live data share less than {shortest:g} s: the sonic spans {spans}"
        return ""

    def warn_if_far(self, spacing: float) -> None:
        """Say so if the nearest trace is no neighbour of the well."""
        if (distance := self.distances.min()) > max(2 * spacing, 25.0):
            warn(f"well {self.logs.name} lies {distance:.0f} m from the nearest live trace, and is tied there")

    def sampled(self, log_times: Array) -> TiedWell:
        """Return the well on the samples of the traces, for these two-way times of its logs."""
        step, count, logs = self.time.step, self.time.size, self.logs
        beyond = round(_BEYOND / step)
        times, window = self.time.values[0] + step * np.arange(-beyond, count + beyond), slice(beyond, beyond + count)
        model = np.stack([series.downsampled(log_times, np.log(logs.curves[key]), times) for key in self.curves])
        logged = np.all([logs.measured[key] for key in self.curves], axis=0)
        measured = np.interp(times, log_times, logged, left=0, right=0) > 0.5
        measured[window] &= self.distances <= self.max_distance
        model = model if "vs" in self.curves else model.sum(axis=0, keepdims=True)
        return TiedWell(logs.name, times, window, model, measured, self.places, self.traces)
