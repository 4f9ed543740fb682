"""The shipped recipes and Hydra config groups."""
