"""Measures: the ways in which a misfit can compare predicted with observed data."""
