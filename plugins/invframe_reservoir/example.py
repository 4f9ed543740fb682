"""A small 3D survey over a folded reservoir, with three wells."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pydantic import NonNegativeFloat, NonNegativeInt, PositiveInt
from scipy import fft

from invframe import Array, Axis, Example, Field, Header, Space, register, write_file
from invframe_reservoir.inversion.coefficients import contrasts, exact_coefficients

_FIRST, _STEP, _SAMPLES = 1.2, 0.004, 125
_FINER, _BEYOND = 3, 25  # the earth has this many samples for each of the data's, and this many of theirs beyond
_TIMES = _FIRST + _STEP * (np.arange(_FINER * (_SAMPLES + 2 * _BEYOND)) / _FINER - _BEYOND)
_KEPT = slice(_FINER * _BEYOND, _FINER * (_BEYOND + _SAMPLES), _FINER)
# The map position of the first bin, and the steps to the next inline and crossline, as easting + i northing [m].
_ORIGIN, _INLINE, _CROSSLINE = 512000 + 6104000j, 24 + 7j, -7 + 24j
# Where each well's head lies, as shares of the two axes, and by how much its logs' times are late [s].
_WELLS = {"A": (0.15, 0.25, 0.006), "B": (0.5, 0.55, -0.004), "C": (0.85, 0.7, 0.0)}
_BEDS = 64


@dataclass(frozen=True)
class Earth:
    """ln vp, ln vs and ln density as [inline, crossline, property, fine time], and two horizons [s]."""

    model: Array
    horizons: Array

    @classmethod
    def folded(cls, shape: tuple[int, int], seed: int) -> "Earth":
        """Return sands and shales that change along a plunging fold, with gas in the crest of one sand."""
        generator = np.random.default_rng(seed)
        u, v = np.meshgrid(*(np.linspace(-1, 1, size) for size in shape), indexing="ij")
        crest = np.cos(1.5 * u) * (1 - 0.25 * v**2)
        top, base = 1.33 - 0.03 * crest + 0.006 * v, 1.61 - 0.04 * crest + 0.01 * u
        depth = (_TIMES - top[..., None]) / (base - top)[..., None]
        tops = np.sort(np.append(generator.uniform(-1, 2, _BEDS - 3), [0.0, 1.0]))
        tops = np.union1d(tops[(tops < 0.38) | (tops > 0.52)], [0.4, 0.5])
        bed = np.searchsorted(tops, depth)

        def drifting(mean: Array, change: float) -> Array:
            across, along, phase = generator.uniform(-3, 3, (3, mean.size))
            waves = np.sin(across * u[..., None] + along * v[..., None] + phase)
            return np.take_along_axis(mean + change * waves, bed, -1)

        reservoir = (depth > 0.4) & (depth <= 0.5)
        sand = np.where(reservoir, 1.0, drifting(generator.uniform(-0.2, 1.2, tops.size + 1), 0.3).clip(0, 1))
        vp = (2600 + 420 * depth) * np.exp(0.08 * sand + drifting(generator.normal(0, 0.05, tops.size + 1), 0.04))
        vs, density = (0.76 + 0.06 * sand) * vp - 850, (318 - 18 * sand) * vp**0.25
        gas = reservoir & (np.quantile(top + 0.45 * (base - top), 0.45) > _TIMES)
        model = np.log(np.stack([vp, vs, density], axis=2)) + gas[:, :, None] * np.array([[-0.16], [0.03], [-0.07]])
        return cls(model, np.stack([top, base]))

    def traces(self, angle: float, phase: float, noise: float, generator: np.random.Generator) -> Array:
        """Return Zoeppritz's coefficients through a rotated Ricker wavelet, with noise in the same band."""
        coefficients = exact_coefficients(np.array([angle]), contrasts(self.model.reshape(-1, 3, _TIMES.size)))[:, 0]
        frequencies, peak = fft.rfftfreq(_TIMES.size, _STEP / _FINER), 31 - 0.15 * angle
        turn = np.radians(phase) - np.pi * frequencies * _STEP / _FINER  # interfaces lie half a fine sample down
        spectrum = 5e4 * (frequencies / peak) ** 2 * np.exp(1j * turn - (frequencies / peak) ** 2)
        clean, random = (
            fft.irfft(fft.rfft(each, _TIMES.size) * spectrum, _TIMES.size)[:, _KEPT]
            for each in (coefficients, generator.standard_normal(coefficients.shape))
        )
        return np.asarray(clean + noise * clean.std() / random.std() * random).reshape(*self.model.shape[:2], -1)

    def truth(self) -> dict[str, Array]:
        """Return impedance and vp/vs, averaged over each sample of the data."""
        averaged = np.mean([np.roll(self.model, lag, -1)[..., _KEPT] for lag in (-1, 0, 1)], axis=0)
        vp, vs, density = np.moveaxis(averaged, 2, 0)
        return {"impedance": np.exp(vp + density), "vp_vs": np.exp(vp - vs)}

    def write_well(self, folder: Path, name: str, at: tuple[int, int], late: float) -> None:
        """Write the logs of a vertical well, and checkshots that are `late` seconds too long."""
        vp, vs, density = np.exp(self.model[at])
        depths = 1000 * _TIMES[0] + (np.cumsum(vp) - vp / 2) * _STEP / _FINER / 2
        depth = Axis("z", np.arange(np.ceil(depths[0]), depths[-1], 0.5), "m")
        nearest = np.searchsorted((depths[1:] + depths[:-1]) / 2, depth.values)
        curves = {"vp": (vp, "m/s"), "vs": (vs, "m/s"), "rhob": (density, "kg/m3")}
        logs = {key: Field(values[nearest], Space((depth,), unit)) for key, (values, unit) in curves.items()}
        write_file(folder / f"{name}.las", logs)
        shots = np.column_stack([depths, 1e3 * (_TIMES + late)])[5::40]
        np.savetxt(folder / f"{name}_checkshots.csv", shots, "%.2f", ",", header="md_m,twt_ms", comments="")


@register("reservoir_survey")
class ReservoirSurvey(Example):
    """A cube over a fold with gas in one sand: stack.sgy, the angle stacks near, mid and far, two horizons, and wells.

    The angles are 8, 20 and 32 degrees. The checkshots of two of the three wells are a few milliseconds off, for the
    tie to find. truth.nc is for checking.
    """

    inlines: PositiveInt = 36
    """The number of inlines."""
    crosslines: PositiveInt = 24
    """The number of crosslines."""
    phase: float = 30.0
    """The phase of the wavelet; 180 more reverses the polarity [degrees]."""
    noise: NonNegativeFloat = 0.2
    """The rms of the noise, as a fraction of that of each stack."""
    seed: NonNegativeInt = 0
    """Chooses the beds and the noise."""

    def write(self, folder: Path) -> None:
        shape, generator = (self.inlines, self.crosslines), np.random.default_rng([self.seed, 1])
        earth, (i, j) = Earth.folded(shape, self.seed), map(np.arange, shape)
        points = {"inline": _ORIGIN + _INLINE * i, "crossline": _CROSSLINE * j}
        headers = {f"{key}_x": Header(key, each.real, "m") for key, each in points.items()}
        headers |= {f"{key}_y": Header(key, each.imag, "m") for key, each in points.items()}
        axes = Axis("inline", 101 + i), Axis("crossline", 301 + j), Axis.regular("time", _FIRST, _STEP, _SAMPLES, "s")
        space = Space(axes, "1", headers)
        for name, angle in {"stack": 0.0, "near": 8.0, "mid": 20.0, "far": 32.0}.items():
            write_file(folder / f"{name}.sgy", Field(earth.traces(angle, self.phase, self.noise, generator), space))
        lines = [each.ravel() for each in np.meshgrid(axes[0].values, axes[1].values, indexing="ij")]
        for name, times in zip(("top", "base"), earth.horizons, strict=True):
            picks = np.column_stack([*lines, 1e3 * times.ravel()])
            np.savetxt(folder / f"{name}.csv", picks, "%d,%d,%.1f", header="inline,crossline,time_ms", comments="")
        (folder / "wells").mkdir()
        heads = ["name,x_m,y_m"]
        for name, (first, second, late) in _WELLS.items():
            at = int(first * shape[0]), int(second * shape[1])
            earth.write_well(folder / "wells", name, at, late)
            head = points["inline"][at[0]] + points["crossline"][at[1]]
            heads.append(f"{name},{head.real:.1f},{head.imag:.1f}")
        (folder / "wells" / "heads.csv").write_text("\n".join(heads) + "\n")
        units = {"impedance": "kg/m2/s", "vp_vs": "1"}
        write_file(folder / "truth.nc", {k: Field(v, space.with_unit(units[k])) for k, v in earth.truth().items()})
