use: variable_projection
