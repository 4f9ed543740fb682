"""What the wells give an inversion: their tie, the wavelets, the noise and the background."""
