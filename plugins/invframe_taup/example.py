"""A marine survey over finely layered sediments with a gas sand, laid out like that of Minkoff and Symes."""

from pathlib import Path

import numpy as np

from invframe import Array, Axis, Example, Field, Space, register, write_file

_SLOWNESS = Axis("slowness", np.linspace(0.116e-3, 0.365e-3, 48), "s/m")
_TIME, _LAG = Axis.regular("time", 0.0, 0.004, 751, "s"), Axis.regular("time", -0.248, 0.004, 125, "s")
_DEPTH = Axis.regular("z", 0.0, 5.0, 601, "m")
_SEABED, _SAND, _LAST_BED, _QUALITY = 200.0, 2100.0, 2600.0, 90.0
_PERIOD, _HIGHEST, _DOMINANT, _NOISE = 1280, 60.0, 15.0, 0.06
_OMEGA = 2 * np.pi * np.fft.rfftfreq(_PERIOD, _TIME.step)[1 : int(_HIGHEST * _PERIOD * _TIME.step)]
_WELL_MIDPOINT, _OTHER_MIDPOINTS = 6, (1, 5, 7, 11)


@register("taup_gas_sand")
class GasSand(Example):
    """Plane waves at five midpoints, with internal multiples, transmission loss, constant Q and 6% noise.

    observed.nc and source.csv belong to the midpoint at the well and are filtered by a 15 Hz Ricker wavelet;
    observed_raw.nc and source_raw.csv are not. The source in these files is a poor model of the true one, and
    vp in background.csv is up to 7% slow. well.las and truth.csv (the true trend) are for checking.
    """

    def write(self, folder: Path) -> None:
        generator, depth = np.random.default_rng(6), _DEPTH.values
        trend, beds, drift = _trend(), _bedding(generator), _bedding(generator)
        ricker = (_OMEGA / (2 * np.pi * _DOMINANT)) ** 2 * np.exp(-((_OMEGA / (2 * np.pi * _DOMINANT)) ** 2))
        recording = np.cos(_OMEGA / (4 * _HIGHEST)) ** 2 * _OMEGA**2 / (_OMEGA**2 + 40.0**2)
        true, modelled = _air_gun(_SLOWNESS.values[:, None], 0.3, 0.11), _air_gun(np.zeros((1, 1)), 0.12, 0.085)
        for midpoint in (_WELL_MIDPOINT, *_OTHER_MIDPOINTS):
            angle = 0.1 * (midpoint - _WELL_MIDPOINT)
            changes = np.cos(angle) * beds + np.sin(angle) * drift
            changes[:, np.abs(depth - _SAND) <= 10] = [[-0.13], [0.05], [-0.08]]
            earth = trend * (1 + changes)
            response = _response(earth)
            bands = {f"_cmp{midpoint}": ricker}
            if midpoint == _WELL_MIDPOINT:
                bands = {"": ricker, "_raw": recording}
                _write_well(folder / "well.las", earth)
                for suffix, band in bands.items():
                    wavelet = Field(_wavelets(modelled * band)[0], Space((_LAG,)))
                    write_file(folder / f"source{suffix}.csv", wavelet, "amplitude")
            for suffix, band in bands.items():
                source = _wavelets(true * band) @ np.exp(-1j * np.outer(_LAG.values, _OMEGA))
                spectra = response * source, band * np.exp(2j * np.pi * generator.random(source.shape))
                clean, noise = (_traces(each)[:, : _TIME.size] for each in spectra)
                traces = clean + _NOISE * clean.std() / noise.std() * noise
                write_file(folder / f"observed{suffix}.nc", Field(traces, Space((_SLOWNESS, _TIME))), "observed")
        slow = 1 - 0.07 * (1 - np.exp(-np.maximum(depth - _SEABED, 0) / 300))
        columns = {"vp": (slow * trend[0], "m/s"), "vs": (trend[1], "m/s"), "rho": (trend[2], "kg/m3")}
        _write_profiles(folder / "background.csv", columns | {"q": (_quality(), "1")})
        _write_profiles(folder / "truth.csv", {"vp": (trend[0], "m/s")})


def _write_profiles(path: Path, columns: dict[str, tuple[Array, str]], rows: Array | slice = slice(None)) -> None:
    depth = Axis("z", _DEPTH.values[rows], "m")
    write_file(path, {name: Field(values[rows], Space((depth,), unit)) for name, (values, unit) in columns.items()}, "")


def _write_well(path: Path, earth: Array) -> None:
    logged = (_DEPTH.values > _SEABED) & (_DEPTH.values < _LAST_BED)
    _write_profiles(path, {"DT": (1e6 / earth[0], "us/m"), "RHOB": (earth[2], "kg/m3")}, logged)


def _quality() -> Array:
    return np.where(_DEPTH.values < _SEABED, 1e4, _QUALITY)


def _trend() -> Array:
    """Return smooth vp, vs and density: water over compacting sediments."""
    burial = np.clip(_DEPTH.values - _SEABED, 0, _LAST_BED - _SEABED)
    vp = 1520 + 800 * (1 - np.exp(-burial / 1300)) + 25 * np.sin(burial / 260)
    rock = [vp, 200 + 1.1 * (vp - 1520), 1150 + 750 * (1 - np.exp(-burial / 350)) + 0.12 * burial]
    return np.where(_DEPTH.values < _SEABED, [[1500.0], [0.0], [1030.0]], rock)


def _bedding(generator: np.random.Generator) -> Array:
    """Return relative perturbations of vp, vs and density in thin beds, with no long wavelengths."""
    wavenumber = 2 * np.pi * np.fft.rfftfreq(_DEPTH.size, _DEPTH.step)
    colour = (1 - np.exp(-((50 * wavenumber) ** 2))) / np.hypot(1, 8 * wavenumber)
    series = np.fft.irfft(colour * np.fft.rfft(generator.standard_normal((3, _DEPTH.size))), _DEPTH.size)
    mixed = [[0.025, 0, 0], [0.035, 0.025, 0], [0.008, 0, 0.012]] @ np.clip(series / series.std(), -2.5, 2.5)
    return mixed * np.interp(_DEPTH.values, [_SEABED, _SEABED + 100, _LAST_BED - 150, _LAST_BED], [0, 1, 1, 0])


def _response(earth: Array) -> Array:
    """Return the P-wave reflection response (slowness, frequency), by recursion from the bottom up.

    Each interface reflects by its contrast in acoustic impedance, plus the first-order effect of that in shear modulus.
    """
    p, (vp, vs, density) = _SLOWNESS.values[:, None], earth[:, :, None, None]
    impedance, shear = density / np.sqrt(vp**-2 - p**2), density * vs**2
    coefficients = np.diff(impedance, axis=0) / (impedance[1:] + impedance[:-1])
    coefficients -= 4 * p**2 * np.diff(shear, axis=0) / (density[1:] + density[:-1])
    exponents = np.arctan(1 / _quality()) / np.pi
    response = np.zeros((p.size, _OMEGA.size), complex)
    for layer in range(int(_LAST_BED / _DEPTH.step), -1, -1):
        velocity = vp[layer] * (1j * _OMEGA / (2 * np.pi * _DOMINANT)) ** exponents[layer]  # Kjartansson's law
        thickness = _DEPTH.step if layer else _DEPTH.step / 2
        response = (coefficients[layer] + response) / (1 + coefficients[layer] * response)
        response *= np.exp(-2j * _OMEGA * thickness * np.sqrt(velocity**-2 - p**2))
    return response


def _air_gun(p: Array, bubble: float, period: float) -> Array:
    """Return the spectrum of a 90 m array at 6 m depth, with its bubbles and its ghost, heard at 9 m."""
    vertical = _OMEGA * np.sqrt(1500.0**-2 - p**2)
    pulse = 1 / (1 + 0.012j * _OMEGA) / (1 - bubble * np.exp(-1j * period * _OMEGA))
    return pulse * np.sin(6 * vertical) * np.sin(9 * vertical) * np.sinc(90 * p * _OMEGA / (2 * np.pi))


def _traces(spectra: Array) -> Array:
    return np.fft.irfft(np.pad(spectra, ((0, 0), (1, 0))), _PERIOD)


def _wavelets(spectra: Array) -> Array:
    """Return the wavelets at the lags, tapered at both ends and with a peak of 1."""
    wavelets = np.roll(_traces(spectra), _LAG.size // 2, axis=1)[:, : _LAG.size]
    wavelets *= np.minimum(4 * np.hanning(_LAG.size), 1)
    return wavelets / np.abs(wavelets).max()
