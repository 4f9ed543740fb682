# Favours blocks with sharp edges. Give `of` and `weight`.
through: [{use: derivative}]
norm: {use: l21}
