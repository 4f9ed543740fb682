"""Scoring and drawing a result at the wells."""
