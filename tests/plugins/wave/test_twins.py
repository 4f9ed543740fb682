"""Each kernel against the same equation in plain NumPy, with a free surface and before any wave meets a side."""

import numpy as np
import pytest
from scipy.ndimage import correlate1d

from invframe import Axis, Field, Space
from tests.plugins.wave.surveys import EQUATIONS, EXACT, gap, gather, grid, ricker_at, rough, traces

STENCILS = {
    4: np.array([-1, 16, -30, 16, -1]) / 12,
    8: np.array([-9, 128, -1008, 8064, -14350, 8064, -1008, 128, -9]) / 5040,
}
SPACING, STEP, STEPS, FREQUENCY = 10.0, 0.001, 100, 25.0


def second_difference(field, axes, order):
    """Differentiate along `axes`; z is the last, and the field is odd about its first node."""
    mirrored = np.concatenate([-field[..., 4:0:-1], field], axis=-1)
    return sum(correlate1d(mirrored, STENCILS[order], axis, mode="constant") for axis in axes)[..., 4:] / SPACING**2


def acoustic(model, order):
    return lambda p, force: model["vp"] ** 2 * (second_difference(p, range(1, p.ndim), order) + force)


def vti(model, order):
    slant = np.sqrt(1 + 2 * model["delta"])

    def acceleration(fields, force):
        across = second_difference(fields[0], range(force.ndim - 1), order) + force / 2
        down = second_difference(fields[1], [-1], order) + force / 2
        return model["vp"] ** 2 * np.array([(1 + 2 * model["epsilon"]) * across + slant * down, slant * across + down])

    return acceleration


def viscoacoustic(model, order):
    """p_tt = vR^2 ((1 + tau) l - r) and ts r_t = tau l - r, the second by the trapezoidal rule."""
    quality, reference = model["q"], 2 * np.pi * EQUATIONS["viscoacoustic"]["frequency"]
    stress = (np.sqrt(1 + quality**-2) - 1 / quality) / reference
    tau = 1 / (reference * stress) ** 2 - 1
    relaxed = model["vp"] * np.cos(np.arctan(1 / quality) / 2) / (1 + tau) ** 0.25
    memory = before = 0

    def acceleration(p, force):
        nonlocal memory, before
        drive, rate = second_difference(p, range(1, p.ndim), order) + force, STEP / (2 * stress)
        memory, before = ((1 - rate) * memory + rate * tau * (drive + before)) / (1 + rate), drive
        return relaxed**2 * ((1 + tau) * drive - memory)

    return acceleration


@pytest.mark.parametrize(("shape", "order"), [((50, 30), 8), ((50, 30), 4), ((40, 42, 24), 8)])
@pytest.mark.parametrize("twin", [acoustic, vti, viscoacoustic])
def test_twin(twin, shape, order):
    use = twin.__name__
    model = rough(grid(shape), use, smoothing=2)
    source = np.array([*(size // 2 for size in shape[:-1]), 3])
    receivers = source + np.array([[3, 2, -2], [-2, -4, 3], [0, 0, 0]])[:, -len(shape) :]
    wavelet = ricker_at(STEP * np.arange(2 * STEPS), FREQUENCY)

    acceleration = twin({name: field.values for name, field in model.items()}, order)
    now, past = np.zeros((2, 2 if use == "vti" else 1, *shape))
    expected, force = np.zeros((len(receivers), STEPS)), np.zeros(shape)
    for step in range(STEPS):
        expected[:, step] = now.mean(0)[tuple(receivers.T)]
        force[tuple(source)] = wavelet[step] / SPACING ** len(shape)
        now, past = 2 * now - past + STEP**2 * acceleration(now, force), now
        now[..., 0] = 0

    modelled = traces(
        use,
        model,
        gather(SPACING * source, SPACING * receivers, STEPS, STEP),
        Field(wavelet, Space((Axis.regular("time", 0, STEP, wavelet.size, "s"),))),
        **EXACT | {"top": "free", "order": order, "time_step": STEP, "dispersion_correction": False},
        **{"absorbing_cells": 8} | ({"elliptic_cells": 0} if use == "vti" else {}),
    )
    assert gap(modelled, expected, axis=1) < 2e-4
