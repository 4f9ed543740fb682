"""The earths of the built-in examples, as functions of position in metres."""

import numpy as np

from invframe import Array

SEABED = 110.0
LOSSLESS = 5000.0


def _blob(*scaled: Array) -> Array:
    return np.exp(-sum(each**2 for each in scaled))


def _step(scaled: Array) -> Array:
    return (1 + np.tanh(scaled)) / 2


def land(x: Array, z: Array, *, detail: bool) -> dict[str, Array]:
    """Compacting sediment; its detail is a buried slow layer and a fast boulder bed. Q rises with velocity."""
    vp = 1100 + 8.0 * z - 0.012 * z**2 + 0 * x
    if detail:
        slow = _blob(((x - 400) / 170) ** 2, (z - 58 + 0.04 * (x - 400)) / 15)
        vp = vp * (1 - 0.16 * slow + 0.12 * _blob((x - 200) / 45, (z - 28) / 12))
    return {"vp": vp, "q": vp / 30}


def marine(x: Array, z: Array, *, detail: bool) -> dict[str, Array]:
    """Sediment under water; its detail is tilted beds, a gas pocket that absorbs, and an anisotropic shale."""
    solid, below = z > SEABED, np.maximum(z - SEABED, 0) + 0 * x
    vp, delta = 1700 + 1.2 * below, 0.05 * _step((below - 120) / 50)
    epsilon, loss = delta, np.full_like(vp, 1 / LOSSLESS)
    if detail:
        horizon, pocket = below - 0.05 * (x - 1500) * _step((below - 150) / 80), _blob((x - 1750) / 260, (z - 420) / 90)
        vp = vp + 90 * np.tanh(3 * np.sin(2 * np.pi * horizon / 260)) * _step((below - 60) / 20) - 250 * pocket
        epsilon = delta + 0.12 * _blob((horizon - 330) / 170)
        loss = 1 / 200 + _blob((x - 1750) / 330, (z - 420) / 130) / 25
    values = {"vp": (vp, 1500.0), "epsilon": (epsilon, 0.0), "delta": (delta, 0.0), "q": (1 / loss, LOSSLESS)}
    return {name: np.where(solid, rock, water) for name, (rock, water) in values.items()}


def ocean_bottom(x: Array, y: Array, z: Array, *, detail: bool) -> dict[str, Array]:
    """Anisotropic sediment under water; its detail is a slow channel, a fast dome and stronger anisotropy."""
    solid, below = z > SEABED, np.maximum(z - SEABED, 0) + 0 * (x + y)
    vp, delta = 1750 + 1.5 * below, 0.04 * _step((below - 80) / 40)
    epsilon = delta + 0.02 * _step((below - 80) / 40)
    if detail:
        channel = _blob((y - 600 - 120 * np.sin(x / 260)) / 130, (z - 250) / 55)
        vp = vp - 220 * channel + 220 * _blob((x - 800) / 260, (y - 600) / 260, (z - 400) / 70)
        epsilon = epsilon + 0.05 * _blob((below - 200) / 140)
    values = {"vp": (vp, 1500.0), "epsilon": (epsilon, 0.0), "delta": (delta, 0.0)}
    return {name: np.where(solid, rock, water) for name, (rock, water) in values.items()}


def seabed(x: Array, z: Array, *, detail: bool) -> dict[str, Array]:
    """Consolidated sediment under water; its detail is a pocket of low vp, and apart from it a lens of high vs."""
    solid, below = z > SEABED - 5, np.maximum(z - SEABED, 0) + 0 * x
    vp, vs = 2000 + 1.6 * below, 900 + 1.1 * below
    if detail:
        vp = vp * (1 - 0.1 * _blob((x - 550) / 130, (z - 290) / 55))
        vs = vs * (1 + 0.1 * _blob((x - 1050) / 130, (z - 250) / 45))
    values = {"vp": (vp, 1500.0), "vs": (vs, 0.0), "density": (310 * vp**0.25, 1000.0)}
    return {name: np.where(solid, rock, water) for name, (rock, water) in values.items()}


def soil(x: Array, z: Array, *, detail: bool) -> dict[str, Array]:
    """Soil that stiffens with depth; its detail is a soft lens, and a rise of the stiff ground below."""
    rise = 3 * _blob((x - 50) / 9) if detail else 0 * x
    vs = 160 + 8 * z + 90 * _step((z - 8 + rise) / 1.5)
    vs = vs * (1 - 0.2 * _blob((x - 22) / 6, (z - 3) / 1.8)) if detail else vs
    return {"vp": 2 * vs, "vs": vs, "density": np.full_like(vs, 1800.0)}


def hillside(x: Array, z: Array, *, detail: bool) -> dict[str, Array]:
    """Soil over rock under sloping ground; its detail is a soil-filled hollow in the rock."""
    rock = 9 + (4 * _blob((x - 55) / 14) if detail else 0)
    depth = np.maximum(z - ground(x), 0)
    return {"vp": 450 + 25 * depth + 1000 * _step((depth - rock) / 3)}


def ground(x: Array) -> Array:
    """Return z of the hillside's surface."""
    return 2 + 2 * np.tanh((x - 45) / 35)
