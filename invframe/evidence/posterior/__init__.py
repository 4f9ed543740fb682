"""The Gaussian posterior about a result."""
