use: interior_point
