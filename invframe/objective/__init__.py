"""Terms, measures and norms; the problem that they add up to, and its Gauss-Newton model."""
