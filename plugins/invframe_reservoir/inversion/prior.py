"""The data part `well_prior`: what the wells say of departures from the background."""

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat

from invframe import Array, Axis, Context, DataPart, Field, Header, InputError, Reference, Space, register
from invframe_reservoir import series
from invframe_reservoir.calibration.background import Trends
from invframe_reservoir.calibration.logs import TiedWells
from invframe_reservoir.inversion.properties import exponents
from invframe_reservoir.survey import PROPERTY

# Each variance is raised by this share, so that a log computed from another leaves the covariance regular.
_INDEPENDENT = 0.02
# The correlation times among which the logs' is sought [s], and the least and greatest leak.
_CORRELATIONS, _LEAKS = np.geomspace(0.002, 0.1, 80), (0.1, 1.5)
# With one well, the background's error is taken as this share of the logs' departure from it.
_UNMEASURED = 0.5
# With more, its variance is scaled by no less and no more than these factors.
_FARTHER = (0.25, 4.0)


@register("well_prior")
class WellPrior(DataPart):
    """The Gaussian prior of the departure from the background that the wells which are not blind suggest.

    The earth has the covariance C between its properties, which are the node's values, and a correlation that falls
    exponentially with time and along the beds. The background holds its low frequencies but for a share, the leak.
    C and the correlation time give the logs' own departures and jumps, and the leak gives the background's error.

    Reference: Buland and Omre (2003), doi:10.1190/1.1543206.
    """

    wells: Reference
    """The node of `tied_wells`."""
    horizons: Reference | None = None
    """Those of the background."""
    frequency: PositiveFloat = 8.0
    """That of the background [Hz]."""
    correlation: PositiveFloat | None = None
    """The time over which the correlation falls to 1/e; by default that which gives the logs' own jumps [s]."""
    continuity: NonNegativeFloat = 2.0
    """The like distance along the beds, in traces; 0 inverts each trace by itself."""
    background_error: PositiveFloat | None = None
    """The rms relative error of the background's impedance below its frequency. By default it is measured, by
    predicting each well from the others; with one well it is half the log's rms departure."""

    def load(self, context: Context) -> Field:
        tied = TiedWells.of(context.space(self.wells), self.wells)
        departures, jumps, step = [], [], tied.wells[0].step
        for well in tied.used:
            departure, measured = well.model - well.trend(self.frequency)[0], well.measured[well.window]
            departures.append(departure[:, well.window][:, measured])
            jumps.append(np.diff(departure[:, well.window])[:, measured[1:] & measured[:-1]])
        covariance, of_jumps = (each @ each.T / each.shape[1] for each in map(np.hstack, (departures, jumps)))
        weights, variances = exponents("impedance", len(covariance)), np.diag(covariance)
        if not (varying := variances > 1e-12)[0]:
            raise InputError("the logs are constant, so they give no prior; check the wells' `curves`")
        spectra = _Spectra(step, self.frequency)
        roughness = np.mean(np.diag(of_jumps)[varying] / variances[varying])
        correlation = self.correlation or spectra.correlation(roughness)
        error = self.background_error or self._background_error(tied, context, weights)
        error = error or _UNMEASURED * np.sqrt(weights @ covariance @ weights)
        covariance = (covariance + np.diag(_INDEPENDENT * variances + 1e-10)) / spectra.departure(correlation).mean()
        leak = spectra.leak(correlation, error**2 / (weights @ covariance @ weights))
        stated = {"correlation": correlation, "continuity": self.continuity, "frequency": self.frequency, "leak": leak}
        axes = tuple(Axis(name, np.arange(len(covariance))) for name in (PROPERTY.name, "other"))
        headers = {key: Header(PROPERTY.name, np.full(len(covariance), value)) for key, value in stated.items()}
        return Field(covariance, Space(axes, headers=headers))

    def _background_error(self, tied: TiedWells, context: Context, weights: Array) -> float:
        """Return the rms of what the other wells miss of each well's low frequencies, or 0 for one well.

        Its square is taken to grow with the distance to the nearest well, and is scaled to that of the traces.
        """
        from scipy.spatial import KDTree

        if len(tied.used) < 2:
            return 0.0
        trends, misses = Trends(tied, context, self.horizons, self.frequency), []
        for well in tied.used:
            predicted = trends.at(np.array([well.place]), [other for other in tied.used if other is not well])[0]
            miss = weights @ (well.trend(self.frequency)[0][:, well.window] - predicted)
            misses.append(miss[well.measured[well.window]])
        heads = KDTree(trends.positions[[well.place for well in tied.used]])
        between, to_traces = heads.query(heads.data, [2])[0].mean(), heads.query(trends.positions)[0].mean()
        farther = np.clip(to_traces / between, *_FARTHER) if between else 1.0
        return float(np.sqrt(farther * np.mean(np.concatenate(misses) ** 2)))


class _Spectra:
    """Power spectra, from zero to Nyquist's frequency, for an earth of unit variance."""

    def __init__(self, step: float, frequency: float) -> None:
        self.step, self.angles = step, np.linspace(0, np.pi, 2000)
        self.passed = np.exp(-((self.angles * series.gaussian_width(frequency, step)) ** 2) / 2)

    def departure(self, correlation: Array | float, leak: Array | float = 0.0) -> Array:
        """Return the spectrum of the departure from the background."""
        memory = np.exp(-self.step / correlation)
        earth = (1 - memory**2) / (1 + memory**2 - 2 * memory * np.cos(self.angles))
        return np.asarray(earth * (1 - (1 - leak) * self.passed) ** 2)

    def correlation(self, roughness: float) -> float:
        """Return the correlation time at which the jumps of the departure have `roughness` times its variance."""
        power = self.departure(_CORRELATIONS[:, None])
        return float(np.interp(-roughness, -power @ (2 - 2 * np.cos(self.angles)) / power.sum(axis=1), _CORRELATIONS))

    def leak(self, correlation: float, variance: float) -> float:
        """Return the leak at which the background's error has this variance."""
        return float(np.clip(np.sqrt(variance / np.mean(self.departure(correlation, 1.0) * self.passed**2)), *_LEAKS))
