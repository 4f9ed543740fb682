"""The operators of post-stack and pre-stack inversion, its prior and its preconditioner."""
