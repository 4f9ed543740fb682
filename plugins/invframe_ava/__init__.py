"""Amplitude-versus-angle modelling of gathers with moveout."""
