"""Amplitude against angle: the reflectivity of a gather from intercept and gradient, its mute and its stack."""

from invframe_ava import conditioning, example, model, rays, summary

__all__ = ["conditioning", "example", "model", "rays", "summary"]
