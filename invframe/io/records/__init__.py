"""Recorded traces: opening them, placing their stations and sorting them into gathers."""
