use: augmented_lagrangian
