"""The grid that one gather is modelled on: a part of the model, with absorbing layers around it.

A layer damps the waves and also stretches its axis, so that few cells span several wavelengths. With the
stretch s and the field divided by sqrt(s), the second derivative becomes (D + V) / s^2 for the ordinary
stencil D and a diagonal V. That is symmetric under the weight s^2, so the adjoint needs no other kernel.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from invframe import Array, Axis
from invframe_wave.scheme import FOOTPRINT, ROW_MULTIPLE, STENCILS

# The layer's shape, fitted to the error against much larger grids for waves from head-on to grazing.
_LAST_CELL = 0.6  # its size, in wavelengths at the wavelet's mean frequency
_GREATEST_STRETCH = 30.0
_STRETCH_POWER = 2.0
_DAMPING, _DAMPING_POWER = 16.0, 2.0  # the rate at the far end, in velocity / thickness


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

    @classmethod
    def around(
        cls, axis: Axis, core: range, layers: tuple[int, int], dead: tuple[int, int], wavelengths: tuple[float, float]
    ) -> Line:
        """Surround the nodes `core` of a model's axis with `layers` of cells, and those with `dead` ones."""
        step, (before, after) = axis.step, map(_layer, layers, dead, np.divide(wavelengths, axis.step))
        stretch = np.concatenate([before[0][::-1], np.ones(len(core)), after[0]])
        damping = np.concatenate([before[1][::-1], np.zeros(len(core)), after[1]]) / step
        start = core.start - layers[0] - dead[0]
        live = range(dead[0], stretch.size - dead[1])
        return cls(start, live, float(axis.values[0]) + start * step, step, axis.size, stretch, damping)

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
        """Return the weights of the second difference at each node, from the middle out, with `unit` as the metre."""
        weights, root = np.array(STENCILS[order]), self.stretch**-0.5
        both_sides = np.concatenate([weights[:0:-1], weights])
        stencils = np.tile(weights, (self.size, 1))
        stencils[:, 0] -= np.convolve(np.pad(root, order // 2, "edge"), both_sides, "valid") / root
        return stencils * (unit / self.step / self.stretch[:, None]) ** 2


FLAT = Line(0, range(1), 0.0, 1.0, 1, np.ones(1), np.zeros(1))
"""The y axis of a 2D mesh."""


def _layer(cells: int, dead: int, wavelength: float) -> tuple[Array, Array]:
    """Return the stretch and the damping [1/cell] of a layer, outwards. No footprint reaches a stretched cell."""
    if not cells:
        return np.ones(dead), np.zeros(dead)
    plain = FOOTPRINT // 2
    outwards = np.clip((np.arange(1, cells + dead + 1) - plain) / (cells - plain), 0, 1)
    greatest = np.clip(_LAST_CELL * wavelength, 1, min(_GREATEST_STRETCH, (cells - plain) ** 2 / 8))
    stretch = greatest ** (outwards**_STRETCH_POWER)
    distance = np.cumsum(stretch)
    thickness = distance[cells - 1]
    return stretch, _DAMPING / thickness * np.minimum(distance / thickness, 1) ** _DAMPING_POWER


@dataclass(frozen=True)
class Mesh:
    """The axes x, y and z, the last contiguous in memory. It holds nothing the size of a grid."""

    lines: tuple[Line, Line, Line]
    order: int
    speeds: Array
    """A typical velocity at each z of the mesh, to which the damping is tuned [m/s]."""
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
        surface: Array | None,
    ) -> Mesh:
        """Make the mesh for the nodes `cores` of a model. `speeds` and `surface` lie on the model's own axes."""
        radius, lines = order // 2, {"y": FLAT}
        for name in axes.keys() - {"z"}:
            slowest = speeds.min() / frequency
            # An odd number of rows keeps the planes of a stencil from competing for the same cache lines.
            spare = int(name == "y" and len(cores[name]) % 2 == 0)
            lines[name] = Line.around(axes[name], cores[name], (layer, layer), (radius, radius + spare), (slowest,) * 2)
        top = layer if surface is None else 0
        bottom = layer + -(top + axes["z"].size + layer + radius) % ROW_MULTIPLE
        wavelengths = speeds[0] / frequency, speeds[-1] / frequency
        lines["z"] = Line.around(axes["z"], range(axes["z"].size), (top, bottom), (0, radius), wavelengths)
        if surface is not None:
            for position, name in enumerate("xy"):
                surface = lines[name].extended(surface, position) if surface.shape[position] > 1 else surface
        return cls((lines["x"], lines["y"], lines["z"]), order, lines["z"].extended(speeds), surface)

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

    def profiles(self, time_step: float, precision: np.dtype) -> list[Array]:
        """Return what the kernels need along each axis: stencils, and the share of a step's change that is damped."""
        fastest, z = self.speeds.max(), self.lines[2]
        profiles = []
        for line in self.lines[:2]:
            rate = line.damping * fastest * time_step / 2
            profiles.append(np.column_stack([line.stencils(self.order, self.unit), rate / (1 + rate)]))
        stencils, kept = z.stencils(self.order, self.unit), 1 / (1 + z.damping * self.speeds * time_step / 2)
        profiles.append(np.array([stencils[:, 1], stencils[:, 0], kept, kept * self.speeds / fastest]))
        return profiles

    def extend(self, values: Array, target: Array) -> None:
        """Fill an array on the mesh from values on its window of the model, repeating the edges outwards."""
        x, y, z = self.inside
        target[x, y, z] = values
        for part, inside in ((target[x, y].transpose(2, 0, 1), z), (target[x].swapaxes(0, 1), y), (target, x)):
            part[: inside.start], part[inside.stop :] = part[inside.start], part[inside.stop - 1]

    def fold(self, image: Array) -> Array:
        """Return the adjoint of `extend`, under the weight that makes the scheme symmetric. It spoils `image`."""
        for position, line in enumerate(self.lines):
            part, inside = np.moveaxis(image, position, 0), line.inside
            weights = (line.stretch**2).astype(image.dtype)[:, None, None]
            plain = np.flatnonzero(line.stretch == 1)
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
