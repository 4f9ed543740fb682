use: gauss_newton
