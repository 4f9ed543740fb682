use: conjugate_residuals
