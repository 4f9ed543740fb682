"""The sums over pairs of interfaces, and the running sums of the transmission loss."""

import numpy as np

from invframe import Array, compiled

_compiled = compiled(fastmath=True, error_model="numpy")


@_compiled
def spread_pairs(first: Array, second: Array, paths: Array, delay: int) -> Array:
    """Return e[l + m + delay] = sum of first[l] second[m] / (paths[l] + paths[m]), for each row."""
    sums = np.zeros(first.shape)
    for row in range(first.shape[0]):
        for index in range(max(-delay, 0), first.shape[1] - delay):
            if index < first.shape[1] and first[row, index] != 0:
                amplitude, path, later = first[row, index], paths[row, index], sums[row, index + delay :]
                others, lengths = second[row], paths[row]
                for other in range(later.size):
                    later[other] += amplitude * others[other] / (path + lengths[other])
    return sums


@_compiled
def collect_pairs(first: Array, weights: Array, paths: Array, delay: int) -> Array:
    """Return the adjoint of `spread_pairs` in its second argument."""
    sums = np.zeros(first.shape)
    for row in range(first.shape[0]):
        for index in range(max(-delay, 0), first.shape[1] - delay):
            if index < first.shape[1] and first[row, index] != 0:
                amplitude, path, later = first[row, index], paths[row, index], weights[row, index + delay :]
                others, lengths = sums[row], paths[row]
                for other in range(later.size):
                    others[other] += amplitude * later[other] / (path + lengths[other])
    return sums


@_compiled
def transmit(change: Array, transmitted: Array, amplitudes: Array, slopes: Array) -> Array:
    """Return dA[k] = transmitted[k] change[k] - amplitudes[k] (sum over j < k of slopes[j] change[j])."""
    changes = np.empty(change.shape)
    for row in range(change.shape[0]):
        above = 0.0
        for index in range(change.shape[1]):
            changes[row, index] = transmitted[row, index] * change[row, index] - amplitudes[row, index] * above
            above += slopes[row, index] * change[row, index]
    return changes


@_compiled
def transmit_back(weights: Array, transmitted: Array, amplitudes: Array, slopes: Array) -> Array:
    """Return the adjoint of `transmit`."""
    pulled = np.empty(weights.shape)
    for row in range(weights.shape[0]):
        below = 0.0
        for index in range(weights.shape[1] - 1, -1, -1):
            pulled[row, index] = transmitted[row, index] * weights[row, index] - slopes[row, index] * below
            below += amplitudes[row, index] * weights[row, index]
    return pulled
