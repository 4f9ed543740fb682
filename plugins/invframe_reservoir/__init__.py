"""Wells, their tie to seismic data, and post-stack and pre-stack inversion for impedance and elastic properties."""

from invframe_reservoir import example, seismic, well_tie, wells
from invframe_reservoir.calibration import background, horizons, tie, wavelets, well
from invframe_reservoir.inversion import preconditioner, prior, properties, reflectivity, synthetic, whitening
from invframe_reservoir.report import reservoir

__all__ = [
    "background",
    "example",
    "horizons",
    "preconditioner",
    "prior",
    "properties",
    "reflectivity",
    "reservoir",
    "seismic",
    "synthetic",
    "tie",
    "wavelets",
    "well",
    "well_tie",
    "wells",
    "whitening",
]
