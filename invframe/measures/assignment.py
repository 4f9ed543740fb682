"""The assignment problem between the samples of two traces, by shortest augmenting paths.

SciPy's `linear_sum_assignment` gives the same pairs, but needs each trace's whole matrix of costs, where only a band
about the diagonal can be chosen. Reference: Jonker and Volgenant (1987), Computing 38.
"""

import numpy as np

from invframe.core.compiling import compiled
from invframe.core.fields import Array


@compiled
def assign(first: Array, second: Array, pace: Array, reach: int) -> Array:
    """Return for each trace the permutation s with the least sum of (first_i - second_s(i))^2 + (pace (i - s(i)))^2.

    The traces and s have the shape [trace, sample], and `pace` the shape [trace]. No |i - s(i)| exceeds `reach`.
    """
    partners = np.empty(first.shape, np.int64)
    for trace in range(first.shape[0]):
        partners[trace] = np.arange(first.shape[1])
        if 0 < pace[trace] < np.inf and np.isfinite(np.sum((first[trace] / pace[trace]) ** 2)):
            partners[trace] = _assign_trace(first[trace] / pace[trace], second[trace] / pace[trace], reach)
    return partners


@compiled
def _assign_trace(first: Array, second: Array, reach: int) -> Array:
    """Place one row after another by Dijkstra's search, over costs that the columns' prices keep above zero."""
    size = first.size
    column_of, row_of, prices = np.full(size, -1), np.full(size, -1), np.zeros(size)
    tentative, distance = np.full(size, np.inf), np.full(size, np.inf)
    reached_from = np.empty(size, np.int64)
    for start in np.argsort(np.abs(first)):
        row, height, low, high = start, 0.0, start, start
        while True:
            left, right = max(row - reach, 0), min(row + reach + 1, size)
            low, high = min(low, left), max(high, right)
            for column in range(left, right):
                through = height + (first[row] - second[column]) ** 2 + (row - column) ** 2 - prices[column]
                if through < tentative[column] and distance[column] == np.inf:
                    tentative[column], reached_from[column] = through, row
            nearest, shortest = low, np.inf
            for column in range(low, high):
                if tentative[column] < shortest:
                    nearest, shortest = column, tentative[column]
            distance[nearest], tentative[nearest], row = shortest, np.inf, row_of[nearest]
            if row < 0:
                break
            height = shortest - (first[row] - second[nearest]) ** 2 - (row - nearest) ** 2 + prices[nearest]
        for column in range(low, high):
            prices[column] += min(distance[column] - shortest, 0.0)
            tentative[column] = distance[column] = np.inf
        while nearest >= 0:
            row = row_of[nearest] = reached_from[nearest]
            nearest, column_of[row] = column_of[row], nearest
    return column_of
