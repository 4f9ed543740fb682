"""Zero-offset modelling of flat layers, with surface multiples and ghosts."""

from invframe_zero_offset import example, ghosts, impedance, response, spreading

__all__ = ["example", "ghosts", "impedance", "response", "spreading"]
