"""First differences along z on a staggered grid, and how they end at a free surface.

Over a solid they end in one-sided differences that sum by parts (Kreiss and Scherer 1974): with quadrature weights
A, the stress is differentiated by the negative transpose of the strain's operator, so energy is conserved and zero
traction is the natural boundary condition. The fields are kept times sqrt(A), which leaves no weight in any sum.
Over a flat fluid the pressure has an exact mirror image instead.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from invframe import Array
from invframe_wave.codegen.scheme import CENTRED, FOOTPRINT, STAGGERED, TABLE_RADIUS

_NODES = 32  # more than any closure reaches
_ROWS = {4: 5, 8: 6}  # the nodes whose differences are one-sided, by order
_DEPTHS = np.arange(_NODES) + np.array([[0], [0.5]])  # of the whole nodes and the half nodes
_AT_SURFACE = np.array([np.eye(_NODES)[0], np.pad([15 / 8, -5 / 4, 3 / 8], (0, _NODES - 3))])
# How much an error counts for each power of depth: none is left up to the square. The others set the accuracy of
# Rayleigh waves, and were chosen on Lamb's problem.
_EXACTNESS = np.array([1e6, 1e6, 1e6, 4, 1])


def interior_difference(order: int, from_half: int, to_half: int, size: int = _NODES) -> Array:
    """Return the matrix of a first difference between whole or half nodes, for a field that is zero beyond them."""
    if from_half == to_half:
        return np.asarray(sum(w * (np.eye(size, k=k) - np.eye(size, k=-k)) for k, w in enumerate(CENTRED[order], 1)))
    pairs = (np.eye(size, k=k + 1 - from_half) - np.eye(size, k=-k - from_half) for k in range(order // 2))
    return np.asarray(sum(weight * pair for weight, pair in zip(STAGGERED[order], pairs, strict=True)))


@dataclass(frozen=True)
class Closure:
    """The top rows of the differences that give the strain, by (from half nodes, to half nodes), and their weights."""

    differences: dict[tuple[int, int], Array]
    weights: Array | None = None
    """The quadrature weights of the whole and the half nodes; None for a mirror."""

    @property
    def stiffening(self) -> float:
        """The greatest factor by which a difference amplifies more than it does in the interior."""
        interior = np.linalg.norm(self.differences[0, 1][_NODES // 2], 1)
        return max(1.0, *(float(np.linalg.norm(self.differences[pair], 2) / interior) for pair in ((0, 1), (1, 0))))

    def footprints(self, first: Array, weights: Array, depths: Array, half: Array, *, slope: bool) -> Array:
        """Return footprints that start at the surface, for points whose sinc `weights` from `first` cross it."""
        nodes, folded = first[:, None] + np.arange(FOOTPRINT), np.zeros_like(weights)
        if self.weights is None:  # the vertical velocity, on the half nodes, is even; the rest are odd
            signs = np.where(half[:, None], 1, np.sign(nodes))
            np.add.at(
                folded, (np.arange(len(first))[:, None], np.maximum(nodes, -nodes - half[:, None])), signs * weights
            )
            return folded
        above = np.floor(depths - half / 2).astype(int)
        for count, which in ((3, above < 1), (4, above >= 1)):  # the parabola of the closure, or below that a cubic
            nodes = np.maximum(above[which] - 1, 0)[:, None] + np.arange(count)
            powers = (nodes + (half / 2 - depths)[which, None])[:, :, None] ** np.arange(count)
            folded[np.flatnonzero(which)[:, None], nodes] = np.linalg.inv(powers)[:, int(slope)]
        return folded

    def roots(self, first: Array, half: Array) -> Array | float:
        """Return what the fields are multiplied by, at the nodes of footprints from `first`."""
        if self.weights is None:
            return 1.0
        return np.sqrt(self.weights[half[:, None], np.minimum(first[:, None] + np.arange(FOOTPRINT), _NODES - 1)])


@functools.cache
def mirror(order: int) -> Closure:
    """Return the closure for a fluid: the pressure is odd about the surface."""
    whole = interior_difference(order, 0, 1, 2 * _NODES + 1)[_NODES:-1]
    odd = whole[:, _NODES:-1] - whole[:, _NODES:0:-1]
    return Closure({(0, 1): odd, (1, 0): -odd.T})


@functools.cache
def one_sided(order: int) -> Closure:
    """Return the closure for any medium: the one nearest the interior's differences that is accurate enough."""
    rows = _ROWS[order]
    row, column = np.indices((_NODES, _NODES))
    free = (np.maximum(row, column) < rows) & (np.abs(row - column) <= TABLE_RADIUS[order])

    def changed(where: Array, values: Array) -> Array:
        matrix = np.zeros(where.shape)
        matrix[where] = values
        return matrix

    def staggered(values: Array) -> tuple[Array, dict[tuple[int, int], Array]]:
        weights = 1 + np.pad(values[: 2 * rows].reshape(2, rows), ((0, 0), (0, _NODES - rows)))
        weights[0, 0] -= 0.5
        down = interior_difference(order, 0, 1) + changed(free, values[2 * rows :])
        return weights, {(0, 1): down, (1, 0): -down.T - np.outer(*_AT_SURFACE)}

    weights, sums = _fitted(staggered, 2 * rows + int(free.sum()))
    upper = free & (row < column)
    for half, surface in enumerate(_AT_SURFACE):
        base = interior_difference(order, half, half) - np.outer(surface, surface) / 2

        def centred(values: Array, half: int = half, base: Array = base) -> tuple[Array, dict[tuple[int, int], Array]]:
            return weights, {(half, half): base + changed(upper, values) - changed(upper, values).T}

        sums |= _fitted(centred, int(upper.sum()))[1]
    roots = np.sqrt(weights)
    return Closure(
        {(start, end): each / np.outer(roots[end], roots[start]) for (start, end), each in sums.items()}, weights
    )


def _fitted(
    form: Callable[[Array], tuple[Array, dict[tuple[int, int], Array]]], count: int
) -> tuple[Array, dict[tuple[int, int], Array]]:
    """Return the weights A and the matrices A D of a linear `form`, at the least values that make D accurate."""
    powers = np.arange(_EXACTNESS.size)
    depths = _DEPTHS[..., None] - 1
    fields, slopes = depths**powers, powers * depths ** np.maximum(powers - 1, 0)

    def errors(values: Array) -> Array:
        weights, sums = form(values)
        misses = [each @ fields[start] - weights[end, :, None] * slopes[end] for (start, end), each in sums.items()]
        return np.append(np.array(misses)[:, : _NODES // 2] * _EXACTNESS, values)

    constant = errors(np.zeros(count))
    matrix = np.array([errors(unit) - constant for unit in np.eye(count)]).T
    return form(np.linalg.lstsq(matrix, -constant, rcond=None)[0])
