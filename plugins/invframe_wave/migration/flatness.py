"""How well the images of different offsets agree."""

import numpy as np
from scipy.ndimage import gaussian_filter

from invframe import Array, Field

# An offset fades out between these multiples of the depth, since wide angles stretch the wavelet.
_STRETCHED = (1.5, 2.25)


def flatness(gathers: Field, window: float) -> float:
    """Return the mean correlation between the images [offset, x, (y,) z] of different offsets: 1 if flat.

    It is sum w I_h I_k / sum w A_h A_k over all cells and pairs h != k, where A_h is the rms of I_h within a Gaussian
    `window` [m]. So a gain that varies with offset costs nothing, nor does a class that misses a place. The weight
    w keeps the strongest reflectors from ruling the rest.
    """
    space = gathers.space
    depth = space.coordinate("z") - space.axis("z").values[0] + space.axis("z").step
    images = gathers.values * np.interp(space.coordinate("offset") / depth, _STRETCHED, (1.0, 0.0))

    def local(values: Array) -> Array:
        return np.asarray(gaussian_filter(values, [window / axis.step for axis in space.axes[1:]]))

    energies = np.stack([local(image**2) for image in images])
    energy = energies.sum(axis=0)
    weights = 1 / (energy + (energy.mean() or 1.0))
    possible = np.sum(weights * (np.sqrt(energies).sum(axis=0) ** 2 - energy))
    return float(np.sum(weights * (local(images.sum(axis=0) ** 2) - energy)) / (possible or 1.0))
