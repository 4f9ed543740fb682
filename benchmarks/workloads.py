"""The surveys on which gradients are timed. Every program gets the same arrays from here."""

import math
from dataclasses import dataclass, replace

import numpy as np

SPACING = 10.0  # m
FREQUENCY = 15.0  # Hz: the peak of the Ricker wavelet, and the reference of Q
DEPTH = 4  # cells: of sources and receivers
SHOTS = 2  # one for each core
FIRST_DIFFERENCES = {4: (9 / 8, -1 / 24), 8: (1225 / 1024, -245 / 3072, 49 / 5120, -5 / 7168)}  # staggered, by order
_SLOWEST, _FASTEST = 2000.0, 4000.0  # m/s


@dataclass(frozen=True)
class Scheme:
    """The discretisation that invframe chose for all programs, and the absorbing cells on each side."""

    step: float
    steps: int
    stride: int
    layer: int


@dataclass(frozen=True)
class Workload:
    """A model of `shape` cells along (x, z) or (x, y, z), whose record lasts until the wave has crossed it."""

    physics: str
    shape: tuple[int, ...]
    target: float
    """The speed-up over the fastest peer that is aimed at."""
    seconds: float
    """The time in rounds of timings after which no further one starts."""
    shots: int = SHOTS

    def shrunk(self, factor: int) -> "Workload":
        return replace(self, shape=tuple(max(size // factor, 24) for size in self.shape))

    @property
    def unknowns(self) -> tuple[str, ...]:
        return ("vp", *{"vti": ["epsilon"], "density": ["density"], "elastic": ["vs"]}.get(self.physics, []))

    @property
    def staggered(self) -> bool:
        return self.physics in ("density", "elastic")

    @property
    def order(self) -> int:
        """The order of the differences in space: invframe's default."""
        return 4 if self.physics == "elastic" else 8

    @property
    def frequency(self) -> float:
        """The peak of the wavelet [Hz]; lower for elastic waves, so that the grid resolves the shear waves."""
        return FREQUENCY * 2 / 3 if self.physics == "elastic" else FREQUENCY

    @property
    def interval(self) -> float:
        """The sample interval [s]: 95% of the longest stable step.

        For VTI it is shorter than need be, since Deepwave bounds the speed cautiously and would halve a longer step.
        """
        fastest = _FASTEST * {"vti": 1.58, "viscoacoustic": 1.02}.get(self.physics, 1.0)
        peak = (2 * sum(map(abs, FIRST_DIFFERENCES[self.order]))) ** 2 if self.staggered else 6.5016
        return math.floor(0.95e5 * 2 * SPACING / (fastest * math.sqrt(peak * len(self.shape)))) / 1e5

    @property
    def times(self) -> np.ndarray:
        crossing = self.shape[0] * SPACING / ((_SLOWEST + _FASTEST) / 2)
        return self.interval * np.arange(math.ceil((crossing + 2 / self.frequency) / self.interval))

    def model(self) -> dict[str, np.ndarray]:
        """Return folded layers that get faster with depth, and the other properties that the physics needs."""
        *across, depth = np.meshgrid(*(np.linspace(0, 1, size) for size in self.shape), indexing="ij", sparse=True)
        folded = depth + 0.05 * sum(np.sin(9 * each) for each in across)
        level = np.clip(depth + 0.2 * depth * (1 - depth) * np.sign(np.sin(25 * folded)), 0, 1)
        others = {
            "acoustic": {},
            "vti": {"epsilon": 0.002 + 0.2 * level**2, "delta": 0.08 * level**2},
            "viscoacoustic": {"q": 40 + 160 * level},
            "density": {"density": 1900 + 600 * level},
            "elastic": {"vs": 1150 + 1100 * level, "density": 1900 + 600 * level},
        }
        fields = {"vp": _SLOWEST + (_FASTEST - _SLOWEST) * level} | others[self.physics]
        return {name: values.astype(np.float32) for name, values in fields.items()}

    def source(self, shot: int) -> np.ndarray:
        """Return the cell of a source."""
        return np.array([*(size * (shot + 1) // (SHOTS + 1) for size in self.shape[:-1]), DEPTH])

    def receivers(self) -> np.ndarray:
        """Return the cells of the receivers, of shape (trace, axis): every fourth across the whole surface."""
        cells = np.meshgrid(*(np.arange(2, size - 1, 4) for size in self.shape[:-1]), DEPTH, indexing="ij")
        return np.stack([each.ravel() for each in cells], axis=1)

    def wavelet(self) -> np.ndarray:
        return ricker(self.times - 1.2 / self.frequency, self.frequency)

    def observed(self, shot: int) -> np.ndarray:
        """Return hyperbolic events of shape (trace, time).

        They outweigh the direct wave, which grazes the absorbing top and so differs with each program's layer.
        """
        offsets = SPACING * np.linalg.norm(self.receivers() - self.source(shot), axis=1)[:, None]
        strength = 1.0 if len(self.shape) == 2 else 0.01
        arrivals = (np.hypot(share * self.times[-1], offsets / _FASTEST) for share in (0.35, 0.5, 0.65))
        return (strength * sum(ricker(self.times - arrival, self.frequency) for arrival in arrivals)).astype(np.float32)


def ricker(times: np.ndarray, frequency: float) -> np.ndarray:
    """Return the wavelet at times from its peak."""
    phase = (np.pi * frequency * times) ** 2
    return (1 - 2 * phase) * np.exp(-np.minimum(phase, 50))


def relaxation(vp, q):
    """Return the relaxed velocity, tau and the stress relaxation time of a standard linear solid, for any arrays."""
    scaled = (1 + q**-2) ** 0.5 - 1 / q
    half_cosine = ((1 + (1 + q**-2) ** -0.5) / 2) ** 0.5
    return vp * half_cosine * scaled**0.5, scaled**-2 - 1, scaled / (2 * np.pi * FREQUENCY)


WORKLOADS = {
    "gradient_2d_small": Workload("acoustic", (601, 221), 1.5, 6),
    "gradient_vti": Workload("vti", (601, 221), 2.2, 10),
    "gradient_viscoacoustic": Workload("viscoacoustic", (601, 221), 1.0, 6),
    "gradient_density": Workload("density", (601, 221), 2.0, 10),
    "gradient_elastic": Workload("elastic", (601, 221), 2.0, 10),
    "gradient_2d_large": Workload("acoustic", (2301, 751), 2.5, 15),
    "gradient_3d": Workload("acoustic", (200, 200, 120), 1.8, 15),
    "gradient_elastic_3d": Workload("elastic", (120, 120, 80), 2.0, 15),
    "gradient_one_shot_2d": Workload("acoustic", (2301, 751), 1.6, 15, shots=1),
    "gradient_one_shot_3d": Workload("acoustic", (200, 200, 120), 1.6, 15, shots=1),
}
