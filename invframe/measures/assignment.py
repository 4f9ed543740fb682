"""The assignment problem between the samples of two traces, by shortest augmenting paths.

SciPy's `linear_sum_assignment` finds the same cost, but needs each trace's whole matrix, of which only a band about
the diagonal can be chosen. Reference: Jonker and Volgenant (1987), Computing 38.
"""

import numpy as np

from invframe.core.compiling import compiled
from invframe.core.fields import Array

# Stands for infinity, which fast arithmetic may not meet.
_UNREACHED = 1e200


@compiled
def assign(first: Array, second: Array, pace: Array, reach: int) -> Array:
    """Return for each trace the permutation s with the least sum of (first_i - second_s(i))^2 + (pace (i - s(i)))^2.

    The traces and s have the shape [trace, sample], and `pace` the shape [trace]. No |i - s(i)| exceeds `reach`.
    A trace that has no pace, or has blown up, stays in place.
    """
    partners = np.empty(first.shape, np.int64)
    for trace in range(first.shape[0]):
        partners[trace] = np.arange(first.shape[1])
        if np.sum(np.abs(first[trace]) + np.abs(second[trace])) < 1e30 * pace[trace]:
            partners[trace] = _assign_trace(first[trace] / pace[trace], second[trace] / pace[trace], reach)
    return partners


@compiled(fastmath=True)
def _assign_trace(first: Array, second: Array, reach: int) -> Array:
    """Place one row after another by Dijkstra's search. The columns' tolls, the dual variables, make that valid."""
    size, moves = first.size, np.arange(-reach, reach + 1.0) ** 2
    column_of, row_of, reached_from = np.full(size, -1), np.full(size, -1), np.full(size, -1)
    tolls, distances = np.zeros(size), np.full(size, _UNREACHED)
    closed, rebates = np.empty(size, np.int64), np.empty(size)
    for start in np.argsort(np.abs(first)):
        row, so_far, low, high, count = start, 0.0, start, start, 0
        while True:
            left, right = max(row - reach, 0), min(row + reach + 1, size)
            low, high, band = min(low, left), max(high, right), slice(left, right)
            costs = first[row], second[band], moves[left - row + reach :], tolls[band]
            _relax(distances[band], reached_from[band], row, so_far, *costs)
            column = low + _least(distances[low:high])
            shortest, row = distances[column], row_of[column]
            if row < 0:
                break
            so_far = shortest - (first[row] - second[column]) ** 2 - (row - column) ** 2 - tolls[column]
            closed[count], rebates[count], count = column, tolls[column] - shortest, count + 1
            tolls[column], distances[column] = 2 * _UNREACHED, _UNREACHED
        for position in range(count):
            tolls[closed[position]] = rebates[position] + shortest
        distances[low:high] = _UNREACHED
        while column >= 0:
            row = row_of[column] = reached_from[column]
            column, column_of[row] = column_of[row], column
    return column_of


@compiled(fastmath=True)
def _relax(
    distances: Array,
    reached_from: Array,
    row: int,
    so_far: float,
    value: float,
    others: Array,
    moves: Array,
    tolls: Array,
) -> None:
    """Shorten the distances of the columns that `row` can reach. Without branches, the loop is vectorised."""
    for column in range(distances.size):
        through = so_far + (value - others[column]) ** 2 + moves[column] + tolls[column]
        reached_from[column] = row if through < distances[column] else reached_from[column]
        distances[column] = min(through, distances[column])


@compiled
def _least(distances: Array) -> int:
    """Return the position of the least. Numbers that are not negative sort as their bits do, which is quicker."""
    bits = distances.view(np.int64)
    least, position = bits[0], 0
    for each in range(bits.size):
        least = min(least, bits[each])
    while bits[position] != least:
        position += 1
    return position
