"""One phase of a time step of each first-order system, with its Born scattering and imaging condition.

With D the strain operator, C the moduli and b the buoyancy, a step is

    stress   += C (D velocity + strain source)
    velocity += b (force - D' stress)

which is symmetric once the stress changes sign. So the adjoint run takes the same phases in the opposite order,
with the sign of the velocities turned. Each parameter is the logarithm of the coefficient at the same position.
"""

from __future__ import annotations

import functools
import operator
from typing import TYPE_CHECKING

from invframe_wave.codegen.scheme import STRESS

if TYPE_CHECKING:
    from invframe_wave.codegen.staggered_cells import StaggeredCells
    from invframe_wave.codegen.vectors import Vector


def _total(terms: list[Vector]) -> Vector:
    return functools.reduce(operator.add, terms)


def _perturbed(cells: StaggeredCells, drive: Vector, parameter: int, component: int) -> Vector:
    """Return what a coefficient multiplies, after keeping it or adding what the coefficient's change scatters."""
    if parameter < cells.parameters and cells.does("store"):
        cells.keep(component, drive)
    if parameter < cells.parameters and cells.does("scatter"):
        return drive + cells.change(parameter) * cells.kept(component)
    return drive


def _images(cells: StaggeredCells, parameter: int) -> bool:
    return parameter < cells.parameters and cells.does("image")


def _velocities(cells: StaggeredCells) -> None:
    """Advance each velocity by the divergence of the stress. The buoyancies are the last coefficients."""
    grid = cells.staggering
    for component, (axis, velocity) in enumerate(grid.velocities.items()):
        stresses = {other: stress for other in grid.axes if (stress := grid.stress(axis, other))}
        drive = _total([cells.source(velocity), *(cells.difference(each, other) for other, each in stresses.items())])
        parameter = len(grid.halves) - len(grid.axes) + component
        new = cells.advance(velocity, cells.coefficient(parameter) * _perturbed(cells, drive, parameter, component))
        if _images(cells, parameter):
            cells.image(parameter, -(new * cells.kept(component)))


def variable_density(cells: StaggeredCells) -> None:
    """The one stress is minus the pressure, and its coefficient is the bulk modulus."""
    if cells.phase != STRESS:
        return _velocities(cells)
    grid = cells.staggering
    (stress,) = grid.normal
    dilatation = _total([cells.source(stress), *(cells.difference(v, axis) for axis, v in grid.velocities.items())])
    increment = cells.coefficient(0) * _perturbed(cells, dilatation, 0, 0)
    new = cells.advance(stress, increment)
    if _images(cells, 0):
        cells.image(0, new * cells.kept(0))
    if cells.does("illuminate"):
        cells.image(0, increment * increment)
    return None


def elastic(cells: StaggeredCells) -> None:
    """stress_t = K trace(e) I + 2 mu deviator(e) for the strain rate e, with K = lambda + 2 mu / dimensions.

    The coefficients are K, 2 mu, and mu at the nodes of each shear stress. Split so, the images need no compliance,
    which a fluid lacks. A snapshot holds the trace, all but the last of the deviator's diagonal, and the shears.
    """
    if cells.phase != STRESS:
        return _velocities(cells)
    grid, count = cells.staggering, len(cells.staggering.axes)
    pairs = zip(grid.normal, grid.velocities.items(), strict=True)
    strains = [cells.source(stress) + cells.difference(velocity, axis) for stress, (axis, velocity) in pairs]
    trace = _total(strains)
    deviator = [_perturbed(cells, strains[at] - trace * (1 / count), 1, 1 + at) for at in range(count - 1)]
    deviator.append(-_total(deviator))
    mean, rigidity = cells.coefficient(0) * _perturbed(cells, trace, 0, 0), cells.coefficient(1)
    increments = [mean + rigidity * each for each in deviator]
    new = [cells.advance(stress, each) for stress, each in zip(grid.normal, increments, strict=True)]
    if _images(cells, 0):
        cells.image(0, (_total(new) * (1 / count)) * cells.kept(0))
    if _images(cells, 1):
        cells.image(1, _total([(new[at] - new[-1]) * cells.kept(1 + at) for at in range(count - 1)]))
    for at, stress in enumerate(grid.shear):
        first, second = tuple(stress.half)
        shear = cells.difference(grid.velocities[first], second) + cells.difference(grid.velocities[second], first)
        increments.append(cells.coefficient(2 + at) * _perturbed(cells, shear, 2 + at, count + at))
        advanced = cells.advance(stress, increments[-1])
        if _images(cells, 2 + at):
            cells.image(2 + at, advanced * cells.kept(count + at))
    if cells.does("illuminate"):
        cells.image(0, _total([each * each for each in increments]))
    return None
