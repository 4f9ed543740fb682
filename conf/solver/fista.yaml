use: fista
