"""Finite-difference wave propagation."""

from invframe_wave import acquisition, examples, parts

__all__ = ["acquisition", "examples", "parts"]
