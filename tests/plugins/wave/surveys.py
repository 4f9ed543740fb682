"""Small models and gathers for the wave tests."""

import numpy as np
from scipy.ndimage import gaussian_filter

from invframe import Axis, Field, Header, OperatorPart, Space
from invframe.core.context import FixedContext

EQUATIONS = {"acoustic": {}, "viscoacoustic": {"frequency": 15}, "vti": {}}
STAGGERED = {"density": {"use": "acoustic"}, "elastic": {}}
EVERY = EQUATIONS | STAGGERED
EXACT = {"precision": "float64"}


def grid(shape, steps=10.0, origin=0.0):
    names = "xz" if len(shape) == 2 else "xyz"
    return Space(tuple(Axis.regular(*each, "m") for each in np.broadcast(list(names), origin, steps, shape)), "m/s")


def gather(sources, receivers, samples=100, step=0.004, start=0.0, components=None):
    """Return empty traces; positions are (x, z) or (x, y, z), one or a list."""
    both = np.broadcast_arrays(np.atleast_2d(sources).astype(float), np.atleast_2d(receivers).astype(float))
    headers = {} if components is None else {"component": Header("trace", np.array(components), "1")}
    for role, positions in zip(("source", "receiver"), both, strict=True):
        positions = positions if positions.shape[1] == 3 else np.insert(positions, 1, 0, axis=1)
        headers |= {f"{role}_{name}": Header("trace", positions[:, at], "m") for at, name in enumerate("xyz")}
    space = Space(
        (Axis("trace", np.arange(len(both[0]))), Axis.regular("time", start, step, samples, "s")), "1", headers
    )
    return Field(np.zeros(space.shape), space)


def ricker_at(times, frequency=15.0):
    square = (np.pi * frequency * (times - 1.3 / frequency)) ** 2
    return (1 - 2 * square) * np.exp(-square)


def ricker(frequency=15.0, step=0.003, start=0.0):
    axis = Axis.regular("time", start, step, int((2.6 / frequency - start) / step), "s")
    return Field(ricker_at(axis.values, frequency), Space((axis,)))


def uniform(space, **values):
    return {name: Field(np.full(space.shape, float(value)), space) for name, value in values.items()}


def rough(space, use, seed=0, smoothing=1.0):
    """Return a random model for an equation."""
    generator = np.random.default_rng(seed)
    ranges = {"vp": (1700, 2600)}
    ranges |= {"viscoacoustic": {"q": (12, 80)}, "vti": {"epsilon": (0.12, 0.3), "delta": (-0.08, 0.1)}}.get(use, {})
    ranges |= {"density": {"density": (1500, 2500)}, "elastic": {"vs": (1320, 1420), "density": (1500, 2500)}}.get(
        use, {}
    )
    noises = {name: gaussian_filter(generator.random(space.shape), smoothing) for name in ranges}
    return {name: Field(np.interp(x, (x.min(), x.max()), ranges[name]), space) for name, x in noises.items()}


def build(use, model, survey, wavelet=None, *, varying=(), limits=None, memory=2**32, nodes=None, **settings):
    """Return an operator and its inputs."""
    fields = model | {"wavelet": wavelet or ricker()}
    part = {"use": use, "inputs": {port: port for port in fields}, "survey": "survey"} | EVERY[use] | settings
    limits = dict.fromkeys(varying, (-np.inf, np.inf)) | (limits or {})
    context = FixedContext(fields | {"survey": survey} | (nodes or {}), limits, memory=memory)
    return OperatorPart.model_validate(part).build(context), {port: field.values for port, field in fields.items()}


def traces(*arguments, **settings):
    operator, inputs = build(*arguments, **settings)
    return operator.apply(inputs)


def gap(values, expected, axis=None):
    """Return the relative error, or the worst along an axis."""
    return np.max(np.linalg.norm(values - expected, axis=axis) / np.linalg.norm(expected, axis=axis))


def exact_traces(distances, times, dimensions, wavenumber=lambda omega: omega / 2000, frequency=15.0):
    """Return the field of a Ricker point source in a uniform medium."""
    from scipy.special import hankel2

    step, size = 0.001, 8192
    omega = 2 * np.pi * np.fft.rfftfreq(size, step)[1 : size // 8]
    spectrum = np.fft.rfft(ricker_at(step * np.arange(size), frequency))[1 : size // 8]
    distances = np.asarray(distances, float)[:, None]
    phase = wavenumber(omega) * distances
    green = -0.25j * hankel2(0, phase) if dimensions == 2 else np.exp(-1j * phase) / (4 * np.pi * distances)
    return 2 / size * ((green * spectrum) @ np.exp(1j * np.outer(omega, times))).real
