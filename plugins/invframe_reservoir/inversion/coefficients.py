"""P-P reflection coefficients between the samples of a model, whose layout is [place, property, time]."""

from dataclasses import dataclass

import numpy as np
from pylops.avo.avo import akirichards

from invframe import Array, InfeasibleError

# The imaginary step by which the exact coefficient is differentiated, free of rounding.
_STEP = 1e-30


@dataclass(frozen=True)
class LinearCoefficients:
    """r = (plain + k shear) jumps, for matrices [angle, property] and k = (vs/vp)^2 as [place, 1, interface]."""

    plain: Array
    shear: Array | None = None
    k: Array | None = None

    def forward(self, jumps: Array) -> Array:
        if self.shear is None:
            return self.plain.item() * jumps
        return np.asarray(self.plain @ jumps + self.shear @ (self.k * jumps))

    def adjoint(self, weights: Array) -> Array:
        if self.shear is None:
            return self.plain.item() * weights
        return np.asarray(self.plain.T @ weights + self.k * (self.shear.T @ weights))


def linear_coefficients(angles: Array, background: Array) -> LinearCoefficients:
    """Return Aki and Richards's weights on the jumps of a model, at these angles [degrees] and this background."""
    if background.shape[1] == 1:
        return LinearCoefficients(np.array([[0.5]]))
    plain, full = (np.hstack([each.reshape(-1, 1) for each in akirichards(angles, ratio)]) for ratio in (0.0, 1.0))
    ratio = background[:, 1:2] - background[:, :1]
    return LinearCoefficients(plain, full - plain, np.exp(ratio[..., 1:] + ratio[..., :-1]))


def contrasts(model: Array) -> list[Array]:
    """Return at each interface the jumps of ln vp, ln vs and ln density, and the mean of ln(vs/vp) on its two sides."""
    vp, vs, density = (model[:, index : index + 1] for index in range(3))
    return [np.diff(vp), np.diff(vs), np.diff(density), ((vs - vp)[..., 1:] + (vs - vp)[..., :-1]) / 2]


def spread_contrasts(weights: list[Array]) -> Array:
    """Return the adjoint of `contrasts`."""
    *jumps, level = weights
    spread = -np.diff(np.concatenate(jumps, axis=1), prepend=0, append=0)
    for side in (slice(1, None), slice(-1)):
        spread[:, :2, side] += level * np.array([[-0.5], [0.5]])
    return np.asarray(spread)


def exact_coefficients(angles: Array, jumps: list[Array]) -> Array:
    """Return Zoeppritz's coefficients as [place, angle, interface], for these `contrasts` and angles [degrees]."""
    vp, vs, density, level = jumps
    # In units of the upper medium's vp and density:
    vp_below, vs_above, vs_below, density = map(np.exp, (vp, level + (vp - vs) / 2, level + (vp + vs) / 2, density))
    p2 = np.sin(np.radians(angles))[:, None] ** 2
    fastest = max(np.real(speed).max() for speed in (vp_below, vs_above, vs_below))
    if not p2.max() * fastest**2 < 1:
        raise InfeasibleError("an interface is past its critical angle; leave out the widest angles")
    p_above, p_below, s_above, s_below = (np.sqrt(1 / speed**2 - p2) for speed in (1.0, vp_below, vs_above, vs_below))
    d = 2 * (density * vs_below**2 - vs_above**2)
    a, b, c = density - 1 - d * p2, density - d * p2, 1 + d * p2
    f, h = b * s_above + c * s_below, (a - d * p_below * s_above) * p2
    numerator = (b * p_above - c * p_below) * f - (a + d * p_above * s_below) * h
    return np.asarray(numerator / ((b * p_above + c * p_below) * f + (a - d * p_above * s_below) * h))


def exact_slopes(angles: Array, jumps: list[Array]) -> list[Array]:
    """Return the derivative of `exact_coefficients` by each of the contrasts."""
    return [
        exact_coefficients(angles, [*jumps[:index], each + 1j * _STEP, *jumps[index + 1 :]]).imag / _STEP
        for index, each in enumerate(jumps)
    ]
