"""Preconditioners. They change the path that a solver takes, not the objective."""

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat
from pylops import Diagonal, HStack, LinearOperator

from invframe.core.context import Context
from invframe.core.errors import InputError
from invframe.core.region import Region, inside
from invframe.core.registry import register
from invframe.core.settings import Multiple, Reference, Settings
from invframe.operators.smooth import gaussian_smoother
from invframe.unknowns.unknown import Preconditioner, Subject


@register("illumination")
class Illumination(Preconditioner):
    """Even out the update: divide the gradient by (I / max I + whitening)^power, I being the field's energy."""

    whitening: PositiveFloat = 0.01
    """The floor that keeps unlit cells from blowing up, as a fraction of the peak."""
    power: PositiveFloat = 1.0
    """1 divides by energy; 0.5 divides by amplitude."""

    def factor(self, subject: Subject) -> LinearOperator:
        energy = subject.illumination().ravel()
        return Diagonal((energy / (energy.max() or 1.0) + self.whitening) ** (-self.power / 2))


class Broader(Settings):
    """A further Gaussian, added to the first."""

    lengths: dict[str, NonNegativeFloat | Multiple]
    """Its standard deviation along each axis, in the axis's unit."""
    weight: PositiveFloat = 1.0
    """Its weight against the first."""


class Wavelength(Settings):
    """A typical wavelength: the harmonic mean of a velocity over a frequency."""

    of: Reference
    """The node that holds the velocity."""
    frequency: PositiveFloat
    """The frequency [Hz]."""

    def length(self, context: Context) -> float:
        """Return it in metres."""
        velocity = context.field(self.of).values
        if not np.any(velocity > 0):
            raise InputError(f"a wavelength needs a velocity, but '{self.of}' is nowhere positive")
        return float(1 / np.mean(1 / velocity[velocity > 0]) / self.frequency)


@register("smoothing")
class Smoothing(Preconditioner):
    """Smooth the gradient with a Gaussian, or with a sum of Gaussians to favour several scales at once."""

    lengths: dict[str, NonNegativeFloat | Multiple]
    """The standard deviation along each axis, in the axis's unit, such as {x: 40, z: 10}."""
    plus: dict[str, Broader] = {}
    """Further Gaussians. With any, this must be the unknown's last preconditioner."""
    wavelength: Wavelength | None = None
    """With this, all the lengths are in wavelengths, and so suit a survey of any size."""

    def factor(self, subject: Subject) -> LinearOperator:
        unit = self.wavelength.length(subject.context) if self.wavelength else 1.0
        number = subject.context.number
        halves = [
            np.sqrt(each.weight)
            * gaussian_smoother(subject.space, {k: unit * number(v) / np.sqrt(2) for k, v in each.lengths.items()})
            for each in (Broader(lengths=self.lengths), *self.plus.values())
        ]
        return HStack(halves, forceflat=True) if self.plus else halves[0]


@register("mask")
class Mask(Preconditioner):
    """Confine the update to a region, or weight it by a node. List it before any smoothing."""

    region: Region = {}
    """Coordinate intervals outside which nothing changes, such as {z: [200, 900]}."""
    weights: Reference | None = None
    """A node of weights, 0 or more, that multiply the update."""

    def factor(self, subject: Subject) -> LinearOperator:
        weights = inside(self.region, subject.space).astype(float)
        if self.weights:
            weights *= np.maximum(subject.context.field(self.weights).sampled_on(subject.space).values, 0)
        return Diagonal(np.sqrt(weights).ravel())
