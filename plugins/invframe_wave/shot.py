"""Setting up one gather: its mesh, its points and its time steps."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from invframe import Array, Context, InputError, Space, warn
from invframe_wave.geometry import WaveGrid, placed
from invframe_wave.media import Medium
from invframe_wave.mesh import Mesh
from invframe_wave.points import Points
from invframe_wave.scheme import STENCILS, Variant
from invframe_wave.settings import WaveSettings
from invframe_wave.time_steps import Resampler, Spectrum, TimeSteps

_SAFETY = 0.97  # the default time step, as a share of the longest stable one
_FEWEST_CELLS = {4: 4.5, 8: 3.0}  # to a wavelength, at which the phase velocity is about 2% low

# The shares of the wavelet's energy that resampling keeps, that snapshots keep, and that the grid should resolve.
_RESAMPLED, _IMAGED, _RESOLVED = 1 - 1e-7, 1 - 2e-5, 0.99


@dataclass(frozen=True)
class Timing:
    """The steps of a gather, the maps between them and samples, and every how many a snapshot is taken."""

    step: float
    steps: int
    stride: int
    wavelet: Resampler
    traces: Resampler
    changes: Resampler
    """Like `traces`, for the Jacobian: it also removes what the stride would alias."""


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

    @classmethod
    def build(cls, part: WaveSettings, context: Context) -> Shot:
        """Check the inputs of `part` and set up the gather that `context` sees."""
        survey, grid = context.space(part.survey), WaveGrid(context.space(part.inputs["vp"]))
        if len(survey.axes) != 2 or "time" not in survey.names:
            raise InputError(f"`survey` must name traces, with the axes (trace, time), not {survey}")
        ports = [port for port in part.ports if port != "wavelet"]
        for port in ports[1:]:
            grid.space.require(context.space(part.inputs[port]), f"input '{port}'")
        start = {port: grid.arranged(np.asarray(context.field(part.inputs[port]).values, float)) for port in ports}
        grid.check_line(survey)
        roles = _roles(part, grid, survey)
        medium = part.medium(start, roles[0][0][0])
        medium.check(start)
        ranges = {port: _range(medium, port, start[port], context, part.inputs[port]) for port in ports}
        horizontal, vertical = map(float, medium.speeds(ranges))

        wavelet = context.field(part.inputs["wavelet"])
        if wavelet.space.names != ("time",):
            raise InputError(f"the wavelet must have the one axis 'time', not {wavelet.space}")
        spectrum = Spectrum(wavelet.values, wavelet.space.axis("time").step)
        ground = None if part.top == "absorbing" else np.zeros((1, 1))
        if part.topography:
            ground = grid.ground(context.field(part.topography))
        _check_sampling(grid, start["vp"], ground, spectrum.below(_RESOLVED), part.order)

        vp = start["vp"]
        speeds = np.exp(np.log(vp[:: len(vp) // 16 + 1, :: vp.shape[1] // 16 + 1]).mean((0, 1)))
        cores = grid.cores(np.concatenate([places for places, _, _ in roles]), part.aperture)
        surface = None if ground is None else np.rint(np.maximum(ground, 0)).astype(int)
        longest = float(stable_step(grid, part.order, horizontal, vertical))
        step = part.time_step or _SAFETY * longest
        allowed = min(longest / step, 1.0)  # a longer step than the bounds allow is itself a bound on the speeds
        horizontal, vertical = allowed * horizontal, allowed * vertical
        margin = 1 - (step / float(stable_step(grid, part.order, horizontal, 0.0))) ** 2
        tuning = speeds, spectrum.below(0.5), margin
        mesh = Mesh.build(grid.axes, cores, part.order, part.absorbing_cells, *tuning, surface)
        source, receivers = (placed(*role, mesh, ground) for role in roles)

        timing = _timing(part, context, step, spectrum)
        variant = Variant(medium.equation, mesh.dimensions, part.order, part.precision)
        return cls(grid, mesh, medium, variant, source, receivers, timing, (horizontal, vertical))


def stable_step(grid: WaveGrid, order: int, horizontal: Array | float, vertical: Array | float) -> Array:
    """Return the longest stable time step for the greatest speeds [s]."""
    peak = 2 * sum(map(abs, STENCILS[order])) + STENCILS[order][0]
    rates = [((vertical if name == "z" else horizontal) / step) ** 2 for name, step in grid.steps.items()]
    return 2 / np.sqrt(peak * sum(rates))


def _roles(part: WaveSettings, grid: WaveGrid, survey: Space) -> list[tuple[Array, str, str]]:
    """Return the places, name and kind of what is modelled as the one source, then of what records it."""
    roles = [(grid.places(survey, role), role, getattr(part, role)) for role in ("source", "receiver")]
    (places, role, kind), others = roles[::-1] if part.reciprocity else roles
    if np.ptp(places, axis=0).max() > 0.01:
        cure = "read the traces with `gather: shot`, or with `gather: receiver` and set `reciprocity: true`"
        if part.reciprocity:
            cure = "`reciprocity` needs traces read with `gather: receiver`"
        raise InputError(f"a gather has more than one {role} position; {cure}")
    return [(places[:1], role, kind), others]


def _range(medium: Medium, port: str, start: Array, context: Context, node: str) -> tuple[Array, Array]:
    """Return the least and greatest value of an input: its bounds, or failing those a margin around its start."""
    least, greatest = float(start.min()), float(start.max())
    if not context.varies(node):
        return np.array(least), np.array(greatest)
    (lower, upper), expected = context.bounds(node), medium.expected(port, least, greatest)
    lower = min(lower, least) if lower > 0 else expected[0]
    return np.array(lower), np.array(max(upper, greatest) if math.isfinite(upper) else expected[1])


def _check_sampling(grid: WaveGrid, vp: Array, ground: Array | None, frequency: float, order: int) -> None:
    buried = True if ground is None else np.arange(vp.shape[2]) > ground[..., None]
    slowest, step = float(vp.min(where=buried, initial=np.inf)), max(grid.steps.values())
    if slowest / frequency / step < _FEWEST_CELLS[order]:
        warn(
            f"too few cells a wavelength: the wavelet reaches {frequency:.2g} Hz, where order {order} needs "
            f"{_FEWEST_CELLS[order]:g} cells of {step:g} m, and so at least "
            f"{_FEWEST_CELLS[order] * step * float(f'{frequency:.2g}'):.0f} m/s everywhere. "
            "Refine the grid, or filter the wavelet or the data"
        )


def _timing(part: WaveSettings, context: Context, step: float, spectrum: Spectrum) -> Timing:
    record, axis = context.space(part.survey).axis("time"), context.space(part.inputs["wavelet"]).axis("time")
    highest = imaged = math.inf
    if not context.varies(part.inputs["wavelet"]):
        # Rounded up, so that gathers with wavelets of their own can share their resampling.
        highest, imaged = (2 ** (math.ceil(16 * math.log2(spectrum.below(s))) / 16) for s in (_RESAMPLED, _IMAGED))
    source_band = TimeSteps(0.0, step, part.dispersion_correction).band(highest, axis.step)
    clock = TimeSteps(axis.values[0] - math.ceil(source_band.reach / step) * step, step, part.dispersion_correction)
    band, imaged = clock.band(source_band.passed, record.step), min(imaged, source_band.passed)

    samples = _samples(part, context)
    last = record.values[max(samples - 1, 0)]
    if samples and last <= axis.values[0]:
        raise InputError(f"the record ends at {last:g} s, before the wavelet starts at {axis.values[0]:g} s")
    steps = max(clock.steps_around(last, last, band).stop, 1) if samples else 1
    if steps > 10**7:
        raise InputError(f"the record needs {steps:.2g} time steps of {step:.2g} s; check the units and the bounds")

    longest = max(int(0.42 / (clock.stepped_frequency(imaged) * step)), 1)
    stride = part.snapshot_stride or (longest if part.precision == "float32" else 1)
    if stride > 1.3 * longest:
        warn(f"snapshot_stride {stride} loses part of the wavelet's band from the gradient; {longest} would keep it")
    return Timing(
        step,
        steps,
        stride,
        Resampler(clock, axis, source_band, steps, axis.size, density=True),
        Resampler(clock, record, band, steps, samples),
        Resampler(clock, record, clock.subsampled(band, imaged, stride), steps, samples),
    )


def _samples(part: WaveSettings, context: Context) -> int:
    """Return how many samples of each trace are modelled."""
    record, end = context.space(part.survey).axis("time"), part.duration or math.inf
    if part.until:
        field = context.field(part.until)
        times = np.broadcast_to(field.space.coordinate("time"), field.space.shape)
        end = min(end, float(times.max(where=field.values != 0, initial=-np.inf)))
    return int(np.searchsorted(record.values, end + 1e-3 * record.step))
