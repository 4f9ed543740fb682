"""Wells: their logs, their place in the earth, and their tie to seismic results."""

from invframe_reservoir import well_tie, wells

__all__ = ["well_tie", "wells"]
