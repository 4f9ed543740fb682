"""Reverse-time migration with any wave equation, image gathers by offset, and their flatness."""

from invframe_wave.migration import report

__all__ = ["report"]
