"""Before a line is inverted: its first breaks, and the faults of its records and picks."""

from invframe_traveltime.picking import first_breaks, line_checks

__all__ = ["first_breaks", "line_checks"]
