"""First-arrival times: the eikonal operator, tomography, and the picking and checking of a line."""

from invframe_traveltime import (
    checks,
    coverage,
    eikonal,
    errors,
    examples,
    fit,
    layout,
    picking,
    picks,
    records,
    roughness,
    scales,
    start,
)

__all__ = [
    "checks",
    "coverage",
    "eikonal",
    "errors",
    "examples",
    "fit",
    "layout",
    "picking",
    "picks",
    "records",
    "roughness",
    "scales",
    "start",
]
