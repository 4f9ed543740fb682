"""Finite-difference wave propagation."""

from invframe_wave import acquisition, dispersion, elastic_examples, examples, migration, parts

__all__ = ["acquisition", "dispersion", "elastic_examples", "examples", "migration", "parts"]
