"""Zero-offset modelling with surface multiples."""
