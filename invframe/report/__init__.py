"""Figures, reports and the comparison of sweeps."""
