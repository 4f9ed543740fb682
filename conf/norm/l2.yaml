use: l2
