"""The dip of the beds between neighbouring traces, and differences along it. Cubes are [i, j, property, time]."""

import numpy as np

from invframe import Array, compiled

# Dips are averaged over blocks of this many samples, then by a Gaussian of these widths in traces and blocks.
_BLOCK, _ACROSS, _DOWN = 4, 1.5, 2.0
# The steepest dip that is followed, in samples a trace.
_STEEPEST = 3.0
_ROUNDS = 2
_DERIVATIVE = np.array([1, -8, 0, 8, -1]) / 12


@compiled(inline="always")
def _between(place: float, count: int) -> tuple[int, float]:
    """Return the sample before a place on a trace, and the share of the next."""
    place = min(max(place, 0.0), count - 1.0)
    before = min(int(place), count - 2)
    return before, place - before


@compiled(fastmath=True)
def combine_neighbours(cube: Array, dips: Array, axis: int, own: float, other: float, result: Array) -> None:
    """Set result = own cube(t - dip / 2) + other next(t + dip / 2), where `next` is the next trace along `axis`."""
    count = cube.shape[3]
    for i in range(cube.shape[0] - (axis == 0)):
        for j in range(cube.shape[1] - (axis == 1)):
            for k in range(cube.shape[2]):
                here, there, half = cube[i, j, k], cube[i + (axis == 0), j + (axis == 1), k], dips[i, j]
                for t in range(count):
                    a, p = _between(t - half[t] / 2, count)
                    b, q = _between(t + half[t] / 2, count)
                    mine, theirs = here[a] + p * (here[a + 1] - here[a]), there[b] + q * (there[b + 1] - there[b])
                    result[i, j, k, t] = own * mine + other * theirs


@compiled(fastmath=True)
def spread_differences(weights: Array, dips: Array, axis: int, factor: float, cube: Array) -> None:
    """Add to `cube` the adjoint of `combine_neighbours` for own = -factor and other = factor."""
    count = cube.shape[3]
    for i in range(cube.shape[0] - (axis == 0)):
        for j in range(cube.shape[1] - (axis == 1)):
            for k in range(cube.shape[2]):
                here, there, half = cube[i, j, k], cube[i + (axis == 0), j + (axis == 1), k], dips[i, j]
                for t in range(count):
                    a, p = _between(t - half[t] / 2, count)
                    b, q = _between(t + half[t] / 2, count)
                    weight = factor * weights[i, j, k, t]
                    here[a] -= (1 - p) * weight
                    here[a + 1] -= p * weight
                    there[b] += (1 - q) * weight
                    there[b + 1] += q * weight


def estimate_dips(stack: Array, axis: int) -> Array:
    """Return the delay of the next trace along `axis` in samples, as [i, j, time], for a stack [i, j, 1, time].

    Each round solves difference + change x slope = 0 by least squares in a Gaussian window: plane-wave destruction
    (Fomel, 2002, doi:10.1190/1.1527095).
    """
    from scipy.ndimage import correlate1d, gaussian_filter

    count = stack.shape[-1]
    starts = np.arange(0, count, _BLOCK)
    place = np.interp(np.arange(count), starts + (_BLOCK - 1) / 2, np.arange(starts.size))
    before = place.astype(int)
    after, share = np.minimum(before + 1, starts.size - 1), place - before
    live = stack != 0
    both = (live & np.roll(live, -1, axis))[:, :, 0]

    def averaged(values: Array) -> Array:
        blocks = np.add.reduceat(values, starts, axis=-1)
        return np.asarray(gaussian_filter(blocks, (_ACROSS, _ACROSS, _DOWN), mode="constant", truncate=2.5))

    dips, difference, mean = np.zeros(both.shape), np.zeros(stack.shape), np.zeros(stack.shape)
    coarse = np.zeros(())
    for _ in range(_ROUNDS):
        combine_neighbours(stack, dips, axis, -1.0, 1.0, difference)
        combine_neighbours(stack, dips, axis, 0.5, 0.5, mean)
        slope = correlate1d(mean[:, :, 0], _DERIVATIVE, mode="nearest") * both
        products, squares = averaged(slope * difference[:, :, 0]), averaged(slope * slope)
        change = np.divide(products, squares, out=np.zeros_like(squares), where=squares > 0)
        coarse = np.clip(coarse - change, -_STEEPEST, _STEEPEST)
        dips = np.ascontiguousarray(coarse[..., before] * (1 - share) + coarse[..., after] * share)
    return dips
