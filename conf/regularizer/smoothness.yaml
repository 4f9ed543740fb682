# Tikhonov: penalises the slope of a node. Give `of` and `weight`.
through: [{use: derivative}]
norm: {use: l2}
