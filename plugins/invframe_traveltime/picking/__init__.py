"""Picking first breaks from shot records."""

from invframe_traveltime.picking import first_breaks

__all__ = ["first_breaks"]
