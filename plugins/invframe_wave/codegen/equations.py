"""One time step of each second-order equation, with its Born scattering and imaging condition.

Every scheme is its own adjoint when run backwards in time, since its operators in space are
symmetric and its medium acts cell by cell. The first coefficient, c, is (velocity x step / spacing)^2,
and the first parameter is its logarithm; media.py makes the coefficients and holds the chain rule.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from invframe_wave.codegen import staggered_equations
from invframe_wave.codegen.scheme import Staggering, Variant

if TYPE_CHECKING:
    from invframe_wave.codegen.cells import Cells


def _acoustic(cells: Cells) -> None:
    """p_tt = c a, with a = laplacian p + force."""
    drive = cells.vertical(cells.horizontal(0, cells.force()))
    if cells.does("store"):
        cells.keep(0, drive)
    if cells.does("scatter"):
        drive = drive + cells.change(0) * cells.kept(0)
    if cells.does("image"):
        cells.image(0, cells.now(0) * cells.kept(0))
    acceleration = cells.coefficient(0) * drive
    if cells.does("illuminate"):
        cells.image(0, acceleration * acceleration)
    cells.advance(0, acceleration)


def _viscoacoustic(cells: Cells) -> None:
    """p_tt = c (z - b) / (z - a) of the acoustic drive, z being a step ahead; the second parameter is w0 ts.

    The coefficients are c, 1 - a and b - a. A change of w0 ts acts as a further drive,
    a' / (z - a) - b' / (z - b) of the first, for which the stored run carries a second memory.
    """
    drive = cells.vertical(cells.horizontal(0, cells.force()))
    fading, gap, memory = cells.coefficient(1), cells.coefficient(2), cells.memory(2)
    if cells.does("store"):
        cells.keep(0, drive)
    if cells.task == "store" and cells.parameters > 1:
        second, second_fading = cells.memory(3), fading - gap
        if cells.snapshot_step:
            # With h = w0 step / 2: a' = (1 - a)^2 / 2h and b' = -h (1 + b)^2 / 2. The factor 1 / 2h is left out.
            rest = cells.constant() * (second_fading - 2)
            cells.keep(1, fading * fading * memory + rest * rest * second)
        cells.remember(3, second + drive - second_fading * second)
    for parameter in range(cells.parameters):
        if cells.does("scatter"):
            drive = drive + cells.change(parameter) * cells.kept(parameter)
        if cells.does("image"):
            cells.image(parameter, cells.now(0) * cells.kept(parameter))
    acceleration = cells.coefficient(0) * (drive - gap * memory)
    if cells.does("illuminate"):
        cells.image(0, acceleration * acceleration)
    cells.remember(2, memory + drive - fading * memory)
    cells.advance(0, acceleration)


def _vti(cells: Cells) -> None:
    """(p, q)_tt = c [[s^2 + g, s], [s, 1]] (p_xx + p_yy + force / 2, q_zz + force / 2).

    The coefficients and parameters are c, g = 2 (epsilon - delta) and s = sqrt(1 + 2 delta). The images
    need the strain that g multiplies, times c. That is (p - s q) / g, and a third field at depths where g is small.
    """
    half = 0.5 * cells.force()
    across, down = cells.horizontal(0, half), cells.vertical(half)
    scale, gap, slant = (cells.coefficient(position) for position in range(3))
    if cells.does("store"):
        cells.keep(0, across)
        cells.keep(1, down)
    if cells.does("scatter"):
        across, down = across + cells.change(0) * cells.kept(0), down + cells.change(0) * cells.kept(1)
    if cells.does("image"):
        cells.image(0, cells.now(0) * cells.kept(0) + cells.now(2) * cells.kept(1))
        if cells.parameters > 1:
            strain = cells.where_singular(cells.now(4), (cells.now(0) - slant * cells.now(2)) / gap)
            cells.image(1, strain * cells.kept(0))
        if cells.parameters > 2:
            cells.image(2, strain * (slant * cells.kept(0) + cells.kept(1)) + cells.now(2) * cells.kept(0))
    second = slant * across + down
    if cells.does("scatter") and cells.parameters > 2:
        second = second + cells.change(2) * cells.kept(0)
    first = slant * second + gap * across
    if cells.does("scatter") and cells.parameters > 1:
        first = first + cells.change(1) * cells.kept(0)
    if cells.does("scatter") and cells.parameters > 2:
        first = first + cells.change(2) * (slant * cells.kept(0) + cells.kept(1))
    if cells.does("illuminate"):
        mean = 0.5 * scale * (first + second)
        cells.image(0, mean * mean)
    cells.advance(0, scale * first)
    cells.advance(2, scale * second)
    if cells.task == "image" and cells.parameters > 1:
        cells.advance_where_singular(4, scale * across)


class Equation(NamedTuple):
    """A time step, and the arrays that it works on."""

    update: Callable[[Any], None]
    fields: int
    """The wave fields with two time levels, whose mean is the pressure. The last is differentiated along z."""
    coefficients: int
    states: Callable[[str, int], int]
    """The arrays of the state, given the task and the number of parameters."""
    components: Callable[[int], tuple[int, ...]]
    """The arrays of a snapshot in each phase of a step, given the number of parameters."""
    staggering: Staggering | None = None
    """The grid of a first-order system."""
    divisor: int | None = None
    """The coefficient by which an image divides where it is not small."""

    @property
    def phases(self) -> int:
        """The passes over the mesh that make a time step."""
        return 2 if self.staggering else 1


_SECOND_ORDER = {
    "acoustic": Equation(_acoustic, 1, 1, lambda task, count: 2, lambda count: (1,)),
    "viscoacoustic": Equation(
        _viscoacoustic, 1, 3, lambda task, count: 4 if task == "store" and count > 1 else 3, lambda count: (count,)
    ),
    "vti": Equation(
        _vti, 2, 3, lambda task, count: 6 if task == "image" and count > 1 else 4, lambda count: (2,), divisor=1
    ),
}


def equation_of(variant: Variant) -> Equation:
    """Return the equation that a kernel steps."""
    if variant.equation in _SECOND_ORDER:
        return _SECOND_ORDER[variant.equation]
    solid = variant.equation == "elastic"
    grid = Staggering(variant.dimensions, solid=solid)

    def components(count: int) -> tuple[int, int]:
        stresses = grid.fields - variant.dimensions if count > 1 else 1
        return stresses, variant.dimensions if count == len(grid.halves) else 0

    update = staggered_equations.elastic if solid else staggered_equations.variable_density
    return Equation(update, 1, len(grid.halves), lambda task, count: grid.fields, components, grid)
