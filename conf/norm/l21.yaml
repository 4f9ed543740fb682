use: l21
