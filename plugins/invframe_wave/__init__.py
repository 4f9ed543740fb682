"""Finite-difference wave propagation."""

from invframe_wave import examples, parts

__all__ = ["examples", "parts"]
