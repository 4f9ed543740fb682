# Pulls a node toward a reference. Give `of`, `reference` and `weight`.
norm: {use: l2}
