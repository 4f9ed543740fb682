use: multistart
