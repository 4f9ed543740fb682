"""The grid that one gather is modelled on: a part of the model, with absorbing layers around it.

A layer damps the waves and also stretches its axis, so that few cells span several wavelengths. With the
stretch s and the field divided by sqrt(s), the second derivative becomes (D + V) / s^2 for the ordinary
stencil D and a diagonal V. That is symmetric under the weight s^2, so the adjoint needs no other kernel.
Above and below, where waves graze, a viscosity that acts only on the shortest waves allows a far greater stretch.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from invframe import Array, Axis
from invframe_wave.codegen.scheme import FOOTPRINT, ROW_MULTIPLE, ROWS_AT_ONCE, STENCILS


class Shape(NamedTuple):
    """A layer's profiles, fitted to reflect least of a Ricker wavelet. Lengths are in its mean wavelengths."""

    first_cell: float
    """The size to which the cells soon grow."""
    ramp: float
    """The share of the layer within which they do."""
    last_cell: float
    """What is added to their size by the far end, as the power `stretch_power` of the way there."""
    stretch_power: float
    damping: float
    """The rate at the far end, in velocity over thickness."""
    damping_power: float
    viscosity: float
    """The relaxation time at the far end, in periods."""
    viscosity_power: float


_HALO = 4  # the dead cells at either side: the widest stencil's radius

SHAPES = Shape(0.15, 0.2, 0.12, 5.1, 12.5, 2.1, 0, 1), Shape(0.23, 0.43, 5.5, 4.9, 1.5, 2, 0.32, 2.2)
STAGGERED_SHAPES = Shape(0.05, 0.4, 0.125, 2, 11, 2.4, 0, 1), Shape(0.18, 0.43, 4, 4.9, 1, 2, 0.32, 2.2)


@dataclass(frozen=True)
class Line:
    """One axis of the mesh. Its node 0 is the model's node `start`, and `live` nodes take time steps."""

    start: int
    live: range
    origin: float
    """The position of node 0 [m]."""
    step: float
    model_size: int
    stretch: Array
    damping: Array
    """The coefficient of u_t, over the velocity [1/m]."""
    viscosity: Array
    """The relaxation time of the fourth difference, in periods."""

    @classmethod
    def around(
        cls,
        axis: Axis,
        core: range,
        shape: Shape,
        layers: tuple[int, int],
        dead: tuple[int, int],
        wavelengths: tuple[float, float],
    ) -> Line:
        """Surround the nodes `core` of a model's axis with `layers` of cells, and those with `dead` ones."""
        step = axis.step
        before, after = map(_layer, (shape, shape), layers, dead, np.divide(wavelengths, step))
        stretch, damping, viscosity = np.hstack([before[:, ::-1], _layer(shape, 0, len(core), 0), after])
        start = core.start - layers[0] - dead[0]
        live = range(dead[0], stretch.size - dead[1])
        return cls(
            start, live, float(axis.values[0]) + start * step, step, axis.size, stretch, damping / step, viscosity
        )

    @property
    def size(self) -> int:
        return self.stretch.size

    @property
    def window(self) -> slice:
        """The model's nodes that the mesh covers."""
        return slice(max(self.start, 0), min(self.start + self.size, self.model_size))

    @property
    def inside(self) -> slice:
        """The same nodes, as the mesh counts them."""
        return slice(self.window.start - self.start, self.window.stop - self.start)

    def extended(self, values: Array, axis: int = 0) -> Array:
        """Return values along the model's whole axis at the nodes of the mesh."""
        return values.take(self.start + np.arange(self.size), axis, mode="clip")

    def stencils(self, order: int, unit: float) -> Array:
        """Return the middle and the next weight of the second difference at each node, with `unit` as the metre."""
        weights, root = np.array(STENCILS[order]), self.stretch**-0.5
        both_sides = np.concatenate([weights[:0:-1], weights])
        stencils = np.tile(weights[:2], (self.size, 1))
        stencils[:, 0] -= np.convolve(np.pad(root, order // 2, "edge"), both_sides, "valid") / root
        return stencils * (unit / self.step / self.stretch[:, None]) ** 2

    def fourth_difference(self, rates: Array, margin: float, root: Array) -> Array:
        """Return the weights of the viscous force, from two nodes before each to two after.

        They make a symmetric fourth difference of `root` times a field. `rates` scale the viscosity at each node,
        and `margin` is the share of the stability limit that this axis would take unstretched.
        """
        # It takes no more of the limit than the stretch has freed.
        relaxation = np.minimum(self.viscosity * rates, 0.1 * margin * (self.stretch**2 - 1))
        strength = np.minimum(relaxation[2:], relaxation[:-2]) / self.stretch[1:-1]
        curvature = [weight * root[at : at + self.size - 2] for at, weight in enumerate((1, -2, 1))]
        stencils = np.zeros((5, self.size))
        for row, column in np.ndindex(3, 3):
            stencils[2 + column - row, row : row + self.size - 2] -= strength * curvature[row] * curvature[column]
        stencils[:, self.live.stop :] = 0
        return stencils


FLAT = Line(0, range(1), 0.0, 1.0, 1, np.ones(1), np.zeros(1), np.zeros(1))
"""The y axis of a 2D mesh."""


def _layer(shape: Shape, cells: int, dead: int, wavelength: float) -> Array:
    """Return the stretch, damping [1/cell] and viscosity of a layer, outwards. Footprints reach no stretch."""
    if not cells:
        return np.repeat([[1.0], [0.0], [0.0]], dead, axis=1)
    plain = FOOTPRINT // 2
    way = np.clip((np.arange(1, cells + dead + 1) - plain) / (cells - plain), 0, 1)
    wavelength = min(wavelength, 4 * (cells - plain))  # beyond this the cells would grow too abruptly
    soon = max(shape.first_cell * wavelength, 1) ** (np.sin(np.pi / 2 * np.minimum(way / shape.ramp, 1)) ** 2)
    stretch = soon + shape.last_cell * wavelength * way**shape.stretch_power
    distance = np.cumsum(stretch)
    thickness = distance[cells - 1]
    damping = shape.damping / thickness * np.minimum(distance / thickness, 1) ** shape.damping_power
    return np.array([stretch, damping, shape.viscosity * way**shape.viscosity_power])


@dataclass(frozen=True)
class Mesh:
    """The axes x, y and z, the last contiguous in memory. It holds nothing the size of a grid."""

    lines: tuple[Line, Line, Line]
    order: int
    speeds: Array
    """A typical velocity at each z of the mesh, to which the damping is tuned [m/s]."""
    frequency: float
    """The wavelet's mean frequency, to which the layers are tuned [Hz]."""
    margin: float
    """The share of the stability limit that is left when the differences along x and y have theirs."""
    surface: Array | None
    """For a free surface, the node along z at which it lies at each x and y."""

    @classmethod
    def build(
        cls,
        axes: dict[str, Axis],
        cores: dict[str, range],
        order: int,
        layer: int,
        speeds: Array,
        frequency: float,
        margin: float,
        surface: Array | None,
        shapes: tuple[Shape, Shape],
    ) -> Mesh:
        """Make the mesh for the nodes `cores` of a model. `speeds` and `surface` lie on the model's own axes.

        `shapes` are those of the layers at the sides, and above and below.
        """
        radius, lines = order // 2, {"y": FLAT}
        for name in axes.keys() - {"z"}:
            slowest, size = speeds.min() / frequency, len(cores[name]) + 2 * layer
            # An odd number of rows along y keeps the planes of a stencil from competing for the same cache lines.
            spare = -size % ROWS_AT_ONCE if name == "x" else 1 - size % 2
            lines[name] = Line.around(
                axes[name], cores[name], shapes[0], (layer, layer + spare), (_HALO, _HALO), (slowest,) * 2
            )
        top = layer if surface is None else 0
        bottom = layer + -(top + axes["z"].size + layer + radius) % ROW_MULTIPLE
        wavelengths = speeds[0] / frequency, speeds[-1] / frequency
        lines["z"] = Line.around(axes["z"], range(axes["z"].size), shapes[1], (top, bottom), (0, radius), wavelengths)
        if surface is not None:
            for position, name in enumerate("xy"):
                surface = lines[name].extended(surface, position) if surface.shape[position] > 1 else surface
        return cls((lines["x"], lines["y"], lines["z"]), order, lines["z"].extended(speeds), frequency, margin, surface)

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.lines[0].size, self.lines[1].size, self.lines[2].size

    @property
    def dimensions(self) -> int:
        return 2 if self.lines[1].size == 1 else 3

    @property
    def unit(self) -> float:
        """The length in which the kernels measure [m]."""
        return self.lines[2].step

    @property
    def window(self) -> tuple[slice, ...]:
        return tuple(line.window for line in self.lines)

    @property
    def inside(self) -> tuple[slice, ...]:
        return tuple(line.inside for line in self.lines)

    @property
    def inviscid(self) -> range:
        """The whole vectors along z that lie between the viscous cells."""
        plain = np.flatnonzero(self.lines[2].viscosity == 0)
        return range(plain[0] + -plain[0] % ROW_MULTIPLE, (plain[-1] + 1) // ROW_MULTIPLE * ROW_MULTIPLE)

    def tables(self, time_step: float) -> dict[str, Array]:
        """Return what the kernels need along each axis: stencils, and the share of a step's change that is damped."""
        tables, z = {}, self.lines[2]
        for name, line in zip(("x_profile", "y_profile"), self.lines, strict=False):
            tables[name] = np.column_stack([line.stencils(self.order, self.unit), self._side_loss(line, time_step)])
        stencils, rates = z.stencils(self.order, self.unit), (self.speeds / z.step) ** 2 * time_step / self.frequency
        viscous = z.fourth_difference(rates, self.margin, np.sqrt(z.stretch)) / z.stretch**2
        return tables | {"z_profile": np.array([stencils[:, 1], stencils[:, 0], *self._kept(time_step), *viscous])}

    def _side_loss(self, line: Line, time_step: float) -> Array:
        rate = line.damping * self.speeds.max() * time_step / 2
        return rate / (1 + rate)

    def _kept(self, time_step: float) -> Array:
        """Return the share that the top and bottom layers keep, and the factor on the sides' loss, at each z."""
        kept = 1 / (1 + self.lines[2].damping * self.speeds * time_step / 2)
        return np.array([kept, kept * self.speeds / self.speeds.max()])

    def extend(self, values: Array, target: Array) -> None:
        """Fill an array on the mesh from values on its window of the model, repeating the edges outwards."""
        x, y, z = self.inside
        target[x, y, z] = values
        for part, inside in ((target[x, y].transpose(2, 0, 1), z), (target[x].swapaxes(0, 1), y), (target, x)):
            part[: inside.start], part[inside.stop :] = part[inside.start], part[inside.stop - 1]

    def weights(self, half: str) -> list[Array]:
        """Return, along each axis, the weight under which the scheme is symmetric, half a cell on along `half`."""
        return [line.stretch**2 for line in self.lines]

    def climb(self) -> float:
        """Return the most by which the slope of the rows hastens a wave along them."""
        return 1.0

    def fold(self, image: Array, half: str = "") -> Array:
        """Return the adjoint of `extend` under the `weights`. It spoils `image`."""
        for position, (line, stretch) in enumerate(zip(self.lines, self.weights(half), strict=True)):
            part, inside = np.moveaxis(image, position, 0), line.inside
            weights = stretch.astype(image.dtype)[:, None, None]
            plain = np.flatnonzero(stretch == 1)
            for layer in (slice(plain[0]), slice(plain[-1] + 1, None)):
                part[layer] *= weights[layer]
            part[inside.start] += part[: inside.start].sum(0)
            part[inside.stop - 1] += part[inside.stop :].sum(0)
            image = np.moveaxis(part[inside], 0, position)
        return image

    def silence(self, scale: Array) -> None:
        """Zero the first coefficient where the field must stay zero: after each row, and from a free surface up."""
        scale[..., self.lines[2].live.stop :] = 0
        if self.surface is not None:
            air = scale[..., : self.surface.max() + 1]
            air *= np.arange(air.shape[2]) > self.surface[..., None]
