"""The graph, its chain rule, and the objective that solvers see."""
