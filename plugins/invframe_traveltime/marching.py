"""Fast marching for |grad T| = s, and the linearisation of its upwind scheme.

Along each axis the scheme takes D T = max(rate (T - base), 0) from the earlier side. With T1 and T2 at one and two
nodes back, base = T1 + max(T1 - T2, 0) / 3 and rate = 1.5 / h: second order, and continuous in T1 and T2, so that times
never jump as the model changes. Where the second node is in the air, base = T1 and rate = 1 / h.

A node solves sum (D T)^2 = s^2 sum (D r)^2, r being the distance from the source. The last factor tends to 1 far away,
and near the source it takes out the singularity: times are exact in a uniform medium, wherever the source lies.

All arrays are flat, over a grid with two closed nodes beyond each side. `cells` gives for each node the value of the
model that it takes, or else AIR or OUTSIDE. `strides` and `steps` have an entry for each axis.
"""

import numpy as np

from invframe import Array, compiled

PADDING = 2
AIR, OUTSIDE = -1, -2

_UNSEEN = -1  # in place of a node's position in the heap


@compiled(inline="always")
def _upwind(values: Array, cells: Array, node: int, stride: int) -> tuple[float, float, int]:
    """Return the base, the rate times h, and the way to the earlier side. Values not yet known are infinite."""
    base, rate, way = np.inf, 1.0, 0
    for side in (-stride, stride):
        first = values[node + side]
        if first < base:
            level = first + max(first - values[node + 2 * side], 0.0) / 3
            if cells[node + 2 * side] == AIR:
                base, rate, way = first, 1.0, side
            elif level < base:
                base, rate, way = level, 1.5, side
    return base, rate, way


@compiled(error_model="numpy")
def cone_factors(distances: Array, cells: Array, strides: tuple, steps: tuple) -> Array:
    """Return sum (D r)^2 at each open node."""
    factors = np.zeros(cells.size)
    for node in range(cells.size):
        if cells[node] >= 0:
            for axis in range(len(strides)):
                base, rate, _ = _upwind(distances, cells, node, strides[axis])
                factors[node] += (rate * max(distances[node] - base, 0.0) / steps[axis]) ** 2
    return factors


@compiled(inline="always")
def _arrival(times: Array, cells: Array, node: int, strides: tuple, steps: tuple, squared: float) -> float:
    """Return the T at which sum (D T)^2 = `squared`, taking the axes in the order of their bases."""
    first = second = third = (np.inf, 0.0)
    for axis in range(len(strides)):
        base, rate, _ = _upwind(times, cells, node, strides[axis])
        term = base, (rate / steps[axis]) ** 2
        if base < first[0]:
            first, second, third = term, first, second
        elif base < second[0]:
            second, third = term, second
        elif base < third[0]:
            third = term
    a, b, c = first[1], 0.0, -squared
    lag = np.sqrt(squared / a)
    for base, weight in (second, third):
        gap = base - first[0]
        if gap >= lag:
            break
        a, b, c = a + weight, b + weight * gap, c + weight * gap * gap
        lag = (b + np.sqrt(max(b * b - a * c, 0.0))) / a
    return first[0] + lag


@compiled(inline="always")
def _rise(keys: Array, heap: Array, places: Array, place: int, key: float, node: int) -> None:
    """Put a node into a binary heap at `place`, or as far above it as its key allows."""
    while place > 0:
        parent = (place - 1) >> 1
        if keys[parent] <= key:
            break
        keys[place], heap[place] = keys[parent], heap[parent]
        places[heap[place]] = place
        place = parent
    keys[place], heap[place], places[node] = key, node, place


@compiled(inline="always")
def _drop_first(keys: Array, heap: Array, places: Array, size: int) -> None:
    """Remove the top of a heap, which is left with `size` nodes."""
    place = 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += keys[child + 1] < keys[child]
        keys[place], heap[place] = keys[child], heap[child]
        places[heap[place]] = place
        place = child
    if place < size:
        _rise(keys, heap, places, place, keys[size], heap[size])


@compiled(error_model="numpy")
def march(
    slowness: Array,
    factors: Array,
    cells: Array,
    strides: tuple,
    steps: tuple,
    seeds: Array,
    seed_times: Array,
    wanted: Array,
) -> tuple[Array, Array]:
    """Return the times, and the nodes in the order of arrival, from the `seeds` to the last `wanted` node."""
    times, keys = np.full(cells.size, np.inf), np.empty(cells.size)
    heap, order = np.empty(cells.size, np.int32), np.empty(cells.size, np.int32)
    places, free = np.full(cells.size, _UNSEEN, np.int32), cells >= 0
    size, count, waiting = 0, 0, wanted.sum()
    for size in range(1, seeds.size + 1):
        _rise(keys, heap, places, size - 1, seed_times[size - 1], seeds[size - 1])
        free[seeds[size - 1]] = False
    while size and waiting:
        node = order[count] = heap[0]
        times[node], free[node] = keys[0], False
        size, count, waiting = size - 1, count + 1, waiting - wanted[node]
        _drop_first(keys, heap, places, size)
        for axis in range(len(strides)):
            for near in (node - strides[axis], node + strides[axis]):
                if free[near]:
                    time = _arrival(times, cells, near, strides, steps, slowness[cells[near]] ** 2 * factors[near])
                    if places[near] == _UNSEEN:
                        _rise(keys, heap, places, size, time, near)
                        size += 1
                    elif time < keys[places[near]]:
                        _rise(keys, heap, places, places[near], time, near)
    return times, order[:count]


@compiled(error_model="numpy")
def dependences(
    slowness: Array,
    factors: Array,
    cells: Array,
    strides: tuple,
    steps: tuple,
    seeds: Array,
    times: Array,
    order: Array,
    wanted: Array,
) -> tuple[Array, Array, Array]:
    """Return the derivative of each time that bears on a `wanted` node, by its velocity and by the times upwind.

    They are the entries (rows, columns, weights) of a triangular matrix, latest row first, over a vector that holds the
    times of all nodes and then the velocities. The seeds have no rows.
    """
    most = order.size * (2 * len(strides) + 1)
    rows, columns, weights = np.empty(most, np.uint32), np.empty(most, np.uint32), np.empty(most)
    times, needed, free, count = times.copy(), wanted.copy(), cells >= 0, 0
    for seed in seeds:
        free[seed] = False
    for node in order[::-1]:
        time, times[node] = times[node], np.inf
        if not (needed[node] and free[node]):
            continue
        first, total = count, 0.0
        for axis in range(len(strides)):
            base, rate, way = _upwind(times, cells, node, strides[axis])
            if base < time:
                share = (rate / steps[axis]) ** 2 * (time - base)
                extrapolated = share / 3 if base > times[node + way] else 0.0
                columns[count], weights[count], needed[node + way] = node + way, share + extrapolated, True
                count, total = count + 1, total + share
                if extrapolated:
                    columns[count], weights[count], needed[node + 2 * way] = node + 2 * way, -extrapolated, True
                    count += 1
        columns[count], weights[count] = cells.size + cells[node], -(slowness[cells[node]] ** 3) * factors[node]
        count += 1
        for entry in range(first, count):
            rows[entry], weights[entry] = node, weights[entry] / total
    return rows[:count], columns[:count], weights[:count]


@compiled
def sweep(targets: Array, origins: Array, weights: Array, vector: Array) -> None:
    """Add each weight times its origin to its target, in turn: a triangular solve, or its adjoint."""
    for entry in range(weights.size):
        vector[targets[entry]] += weights[entry] * vector[origins[entry]]
