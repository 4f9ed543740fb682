"""Freeing traces [trace, time] of what is no motion of the ground, without smearing their onsets."""

import numpy as np

from invframe import Array

_MAINS = (50.0, 60.0)  # Hz


def without_padding(values: Array) -> Array:
    """Hold each trace's first recorded value over the zeros before it, so that an offset makes no step."""
    firsts = np.argmax(values != 0, axis=1)
    held = values[np.arange(len(values)), firsts]
    return np.where(np.arange(values.shape[1]) < firsts[:, None], held[:, None], values)


def without_spikes(values: Array, samples: float) -> Array:
    """Return the running median of so many samples."""
    from scipy import ndimage

    size = min(int(samples), values.shape[1] - 1) | 1
    return np.stack([ndimage.median_filter(trace, size, mode="mirror") for trace in values]) if size > 1 else values


def without_hum(values: Array, step: float) -> Array:
    """Subtract the sinusoid of the mains, fitted where a trace is quiet, from each trace that it halves at first."""
    for frequency in _MAINS:
        cycle = round(1 / (frequency * step))
        if cycle < 4 or values.shape[1] < 4 * cycle:
            continue
        phase = 2 * np.pi * frequency * step * np.arange(values.shape[1])
        basis = np.stack([np.cos(phase), np.sin(phase), np.ones(phase.size)], axis=1)
        start = values[:, : 2 * cycle] - values[:, : 2 * cycle].mean(axis=1, keepdims=True)
        humming = np.sum((start @ basis[: 2 * cycle, :2]) ** 2, axis=1) > 0.5 * cycle * np.sum(start**2, axis=1)
        if np.mean(humming) < 0.15:
            continue
        rest = _without_sinusoid(values, basis, cycle)
        before, after = (_running_variance(each[:, : 2 * cycle], cycle).min(axis=1) for each in (values, rest))
        values = np.where((after < before / 4)[:, None], rest, values)
    return values


def _without_sinusoid(values: Array, basis: Array, cycle: int) -> Array:
    """Fit a cosine, a sine and a constant, with weights that fall wherever much is left, and subtract the first two."""
    rest = values
    for _ in range(3):
        power = _running_variance(rest, cycle)
        weights = np.minimum(np.percentile(power, 10, axis=1, keepdims=True) / power, 1) ** 2
        normal = (weights @ (basis[:, :, None] * basis[:, None]).reshape(-1, 9)).reshape(-1, 3, 3)
        sizes = np.linalg.pinv(normal) @ ((weights * values) @ basis)[..., None]
        rest = values - sizes[:, :2, 0] @ basis[:, :2].T
    return rest


def _running_variance(values: Array, size: int) -> Array:
    from scipy import ndimage

    swings = values - ndimage.uniform_filter1d(values, size)
    return np.maximum(ndimage.uniform_filter1d(swings**2, size), 1e-12 * np.mean(swings**2) + 1e-300)
