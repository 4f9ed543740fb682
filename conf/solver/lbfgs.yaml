use: lbfgs
