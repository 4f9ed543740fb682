"""Unknowns, with their parameterizations, constraints and preconditioners."""
