"""Plane-wave viscoelastic modelling and the tau-p transform."""
