"""First-arrival times."""
