"""The Python interface: running recipes, and using their graphs as functions."""
