"""The faults of a line, found in its records and picks before it is inverted."""

from invframe_traveltime.checks import line_checks

__all__ = ["line_checks"]
