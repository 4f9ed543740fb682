"""Finite-difference wave propagation."""

from invframe_wave import acquisition, examples, migration, parts

__all__ = ["acquisition", "examples", "migration", "parts"]
