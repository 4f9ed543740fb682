"""Viscoelastic plane-wave modelling and the tau-p transform, for flat layers."""

from invframe_taup import conditioning, elastic, example, model, transform

__all__ = ["conditioning", "elastic", "example", "model", "transform"]
