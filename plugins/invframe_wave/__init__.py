"""Finite-difference wave propagation."""
