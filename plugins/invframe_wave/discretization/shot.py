"""Setting up one gather: its mesh, its points and its time steps."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from invframe import Array, Arrays, Context, InputError, Space, warn
from invframe_wave.codegen.scheme import Variant
from invframe_wave.discretization.free_surface import Closure, mirror, one_sided
from invframe_wave.discretization.geometry import Role, WaveGrid, placed
from invframe_wave.discretization.media import Medium
from invframe_wave.discretization.mesh import SHAPES, STAGGERED_SHAPES, Mesh
from invframe_wave.discretization.points import Points
from invframe_wave.discretization.stability import SURFACE_ROWS, Stability
from invframe_wave.discretization.staggered_mesh import Drape, StaggeredMesh
from invframe_wave.discretization.time_steps import Spectrum
from invframe_wave.discretization.timing import Timing, timing
from invframe_wave.settings import WaveSettings

_SAFETY = 0.97  # the default time step, as a share of the longest stable one
_FEWEST_CELLS = {4: 4.5, 8: 3.0}  # to a wavelength, at which the phase velocity is about 2% low
_RAYLEIGH_CELLS = 6.0  # likewise under the free surface of a solid
_RESOLVED = 0.99  # the share of the wavelet's energy that the grid should resolve
_SURFACE_GAIN = 1.5  # the factor by which the time step lets the speeds at a free surface rise, at the least


@dataclass(frozen=True)
class Shot:
    """All that is fixed about modelling one gather during a stage."""

    grid: WaveGrid
    mesh: Mesh
    medium: Medium
    variant: Variant
    source: Points
    receivers: Points
    timing: Timing
    fastest: tuple[float, float]
    """The greatest horizontal and vertical speeds that the bounds allow [m/s]."""
    stability: Stability
    drape: Drape | None
    """The map to the mesh's columns, if they hang from the ground."""
    signs: Array | float
    """The sign that reciprocity gives each trace: -1 between a pressure and a velocity."""
    explosions: tuple[Array, ...] | None
    """For a source of pressure in a medium with density, its node in the mesh's window, or that of each trace's."""

    @classmethod
    def build(cls, part: WaveSettings, context: Context) -> Shot:
        """Check the inputs of `part` and set up the gather that `context` sees."""
        survey, grid = context.space(part.survey), WaveGrid(context.space(part.inputs["vp"]))
        start, wavelet = _start(part, context, grid), context.field(part.inputs["wavelet"])
        spectrum = Spectrum(wavelet.values, wavelet.space.axis("time").step)
        roles = _roles(part, grid, survey)
        medium = part.medium(start, roles[0].places[0])
        ground = None if part.top == "absorbing" else np.zeros((1, 1))
        if part.topography:
            ground = np.maximum(grid.ground(context.field(part.topography)), 0 if medium.staggering else -1)
        drape = Drape(ground) if medium.staggering and ground is not None and ground.any() else None
        slopes = drape.slopes(grid.steps) if drape and np.ptp(drape.ground) else {}
        start = {port: drape.hang(values) for port, values in start.items()} if drape else start
        medium.check(start)
        top = {port: values[..., :SURFACE_ROWS] for port, values in start.items()}
        solid = medium.solid_nodes(start)
        fluid = not solid[..., 0].any()
        closure, stability = None, Stability.second_order(grid.steps, part.order)
        if medium.staggering:
            closure = None if ground is None else (mirror if fluid and not slopes else one_sided)(part.order)
            stability = Stability.staggered(grid.steps, part.order, closure, slopes)
        fewest = _RAYLEIGH_CELLS if closure and closure.weights is not None else _FEWEST_CELLS[part.order]
        _check_sampling(grid, medium.slowest(start), None if drape else ground, spectrum, part.order, fewest)

        ranges = {port: _range(medium, port, start[port], context, part.inputs[port]) for port in start}
        horizontal, vertical = map(float, medium.speeds(ranges))
        share = min(_SURFACE_GAIN * top["vp"].max() / vertical, 1.0)
        at_surface = stability.step(share * horizontal, share * vertical, at_surface=True)
        longest = float(min(stability.step(horizontal, vertical), at_surface))
        step = part.time_step or _SAFETY * longest
        # A longer step than the bounds allow is itself a bound on the speeds.
        allowed = min(float(stability.step(horizontal, vertical)) / step, 1.0)
        horizontal, vertical = allowed * horizontal, allowed * vertical
        tuning = spectrum.below(0.5), 1 - (step / float(stability.step(horizontal, 0.0))) ** 2

        cores = grid.cores(np.concatenate([role.places for role in roles]), part.aperture)
        surface = (
            None if ground is None else np.rint(np.maximum(0 * ground[:1, :1] if drape else ground, 0)).astype(int)
        )
        slowest, shapes = _typical(medium.slowest(start)), STAGGERED_SHAPES if medium.staggering else SHAPES
        mesh = Mesh.build(grid.axes, cores, part.order, part.absorbing_cells, slowest, *tuning, surface, shapes)
        mesh = _staggered(mesh, start["vp"], closure, slopes) if medium.staggering else mesh
        source, receivers = (placed(role, mesh, ground, medium.staggering, solid) for role in roles)

        delays, signs, explosions = _coupling(part, mesh, source, receivers) if medium.staggering else (0.0, 1.0, None)
        steps = timing(part, context, step, spectrum, delays)
        variant = Variant(medium.equation, mesh.dimensions, part.order, part.precision, sloped=bool(slopes))
        fastest = horizontal, vertical
        return cls(grid, mesh, medium, variant, source, receivers, steps, fastest, stability, drape, signs, explosions)

    def cropped(self, values: Array, precision: np.dtype | type = float) -> Array:
        """Return a model on the mesh's window."""
        part = np.asarray(self.grid.arranged(values)[self.mesh.window], precision)
        return self.drape.hang(part, self.mesh.window) if self.drape else part

    def uncropped(self, part: Array) -> Array:
        """Return the adjoint of `cropped`."""
        values = np.zeros(self.grid.space.shape)
        self.grid.arranged(values)[self.mesh.window] = self.drape.lift(part, self.mesh.window) if self.drape else part
        return values


def _start(part: WaveSettings, context: Context, grid: WaveGrid) -> Arrays:
    """Check the axes of all that `part` reads, and return the starting model (x, y, z)."""
    survey, wavelet = context.space(part.survey), context.space(part.inputs["wavelet"])
    if len(survey.axes) != 2 or "time" not in survey.names:
        raise InputError(f"`survey` must name traces, with the axes (trace, time), not {survey}")
    if wavelet.names != ("time",):
        raise InputError(f"the wavelet must have the one axis 'time', not {wavelet}")
    grid.check_line(survey)
    nodes = {port: node for port, node in part.inputs.items() if port != "wavelet"}
    for port, node in nodes.items():
        grid.space.require(context.space(node), f"input '{port}'")
    return {port: grid.arranged(np.asarray(context.field(node).values, float)) for port, node in nodes.items()}


def _typical(speeds: Array) -> Array:
    """Return the geometric mean at each z, of a sample of the columns."""
    return np.exp(np.log(speeds[:: len(speeds) // 16 + 1, :: speeds.shape[1] // 16 + 1]).mean((0, 1)))


def _staggered(mesh: Mesh, vp: Array, closure: Closure | None, slopes: dict[str, Array]) -> StaggeredMesh:
    """Return a mesh that was made for the slowest waves, with its damping tuned to `vp`."""
    speeds = mesh.lines[2].extended(_typical(vp))
    tuning = speeds, mesh.frequency, mesh.margin
    return StaggeredMesh(mesh.lines, mesh.order, *tuning, mesh.surface, mesh.speeds, closure, slopes)


def _coupling(
    part: WaveSettings, mesh: Mesh, source: Points, receivers: Points
) -> tuple[Array | float, Array | float, tuple[Array, ...] | None]:
    """Return the delays of the records on a staggered grid, their signs, and the nodes of any explosions.

    Each phase takes half a step. An explosion injects the running sum of the wavelet, which is half a step on.
    """
    true = receivers if part.reciprocity else source
    lag, explosive = np.subtract(receivers.phases, source.phases), not np.any(true.phases)
    nodes = np.rint(true.places).astype(int) - [inside.start for inside in mesh.inside]
    nodes = np.clip(nodes, 0, [inside.stop - inside.start - 1 for inside in mesh.inside])
    signs = 1.0 - 2 * np.abs(lag) if part.reciprocity else 1.0
    return (lag + 1 + explosive) / 2, signs, tuple(nodes.T) if explosive else None


def _roles(part: WaveSettings, grid: WaveGrid, survey: Space) -> list[Role]:
    """Return what is modelled as the one source, then what records it."""
    roles = [
        Role(name, grid.places(survey, name), part.is_dipole(name), part.directions(name, survey, len(grid.axes)))
        for name in ("source", "receiver")
    ]
    one, others = roles[::-1] if part.reciprocity else roles
    if np.ptp(one.places, axis=0).max() > 0.01:
        cure = "read the traces with `gather: shot`, or with `gather: receiver` and set `reciprocity: true`"
        if part.reciprocity:
            cure = "`reciprocity` needs traces read with `gather: receiver`"
        raise InputError(f"a gather has more than one {one.name} position; {cure}")
    if np.ptp(one.directions, axis=0).any():
        raise InputError("`reciprocity` needs one fixed component in a gather; read each with `component`")
    return [one._replace(places=one.places[:1], directions=one.directions[:1]), others]


def _range(medium: Medium, port: str, start: Array, context: Context, node: str) -> tuple[Array, Array]:
    """Return the least and greatest value of an input: its bounds, or failing those a margin around its start."""
    least, greatest = float(start.min()), float(start.max())
    if not context.varies(node):
        return np.array(least), np.array(greatest)
    (lower, upper), expected = context.bounds(node), medium.expected(port, least, greatest)
    lower = min(lower, least) if lower > 0 else expected[0]
    return np.array(lower), np.array(max(upper, greatest) if math.isfinite(upper) else expected[1])


def _check_sampling(
    grid: WaveGrid, speeds: Array, ground: Array | None, spectrum: Spectrum, order: int, fewest: float
) -> None:
    buried = True if ground is None else np.arange(speeds.shape[2]) > ground[..., None]
    slowest, step = float(speeds.min(where=buried, initial=np.inf)), max(grid.steps.values())
    frequency = spectrum.below(_RESOLVED)
    if slowest / frequency / step < fewest:
        warn(
            f"too few cells a wavelength: the wavelet reaches {frequency:.2g} Hz, where order {order} needs "
            f"{fewest:g} cells of {step:g} m, and so at least "
            f"{fewest * step * float(f'{frequency:.2g}'):.0f} m/s everywhere. "
            "Refine the grid, or filter the wavelet or the data"
        )
