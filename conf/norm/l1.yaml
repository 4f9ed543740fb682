use: l1
