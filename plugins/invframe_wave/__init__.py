"""Finite-difference wave propagation."""

from invframe_wave import acquisition, examples, first_arrivals, parts

__all__ = ["acquisition", "examples", "first_arrivals", "parts"]
