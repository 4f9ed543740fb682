"""The dispersion of surface waves: its image, the modes of a layered earth, and a profile of vs fitted to it."""

from invframe_wave.dispersion import profile, report

__all__ = ["profile", "report"]
