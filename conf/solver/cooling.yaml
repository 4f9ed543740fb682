use: cooling
