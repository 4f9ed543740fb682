"""From a recipe's model, survey and wavelet to the mesh, coefficients, points and time steps of one gather."""
