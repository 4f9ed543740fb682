"""Make the `taup` case: plane-wave data of a finely layered viscoelastic earth.

Usage: python make_taup.py OUTPUT_FOLDER [--seed N]

The seed draws the earth, the source, the starting velocity and the noise.
Synthesis uses exp(+i w t), so a delay T is exp(-i w T).
"""

import argparse
from pathlib import Path

import lasio
import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter
from scipy.signal.windows import tukey

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]

DZ, SEABED, BOTTOM = 2.5, 200.0, 2600.0
DT, NT, NFFT, HALF_SOURCE = 0.004, 751, 2048, 62
WATER_VP, WATER_RHO, WATER_Q, ROCK_Q = 1500.0, 1030.0, 10000.0, 90.0
W0, FMAX, NOISE = 2 * np.pi * 15.0, 70.0, 0.05
SLOWNESS = np.linspace(0.116e-3, 0.365e-3, 48)
Z = np.arange(DZ / 2, BOTTOM, DZ)  # layer centres
ROCK = Z > SEABED
LAG = DT * np.arange(-HALF_SOURCE, HALF_SOURCE + 1)


def log_noise(rng: np.random.Generator) -> Real:
    """Unit-variance bedding with 8 m correlation length and no long wavelengths."""
    series = lfilter([1.0], [1.0, -np.exp(-DZ / 8.0)], rng.standard_normal(Z.size))
    series -= gaussian_filter1d(series, 60.0 / DZ)
    return np.asarray(2.5 * np.tanh(series / series.std() / 2.2))


def draw_earth(rng: np.random.Generator) -> tuple[Real, Real, Real]:
    """Return the trend and relative perturbations (rows vp, vs, rho) and a starting vp."""
    burial = np.maximum(Z - SEABED, 0.0)
    u = burial / (BOTTOM - SEABED)
    vp = 1530.0 + rng.uniform(680, 740) * u ** rng.uniform(0.75, 0.95)
    wave = np.sin(2 * np.pi * (burial / rng.uniform(1300, 1800) + rng.uniform()))
    vp += 35.0 * wave * np.sin(np.pi * u)
    vs = 150.0 + 0.95 * (vp - 1530.0) + 150.0 * (1 - np.exp(-burial / 200.0))
    rho = 1200.0 + 650.0 * (1 - np.exp(-burial / 250.0)) + 380.0 * u
    trend = np.where(ROCK, [vp, vs, rho], [[WATER_VP], [0.0], [WATER_RHO]])

    common, shear, dense = log_noise(rng), log_noise(rng), log_noise(rng)
    rel = np.array([0.03 * common, 0.04 * common + 0.03 * shear, 0.008 * common + 0.014 * dense])
    rel *= np.clip(burial / 100.0, 0, 1) * np.clip((BOTTOM - Z) / 150.0, 0, 1)
    sand = np.abs(Z - rng.uniform(2060, 2140)) < rng.uniform(10, 13)
    rel[:, sand] = 0.3 * rel[:, sand] + np.array([[-0.12], [0.06], [-0.08]])

    error = 0.075 + 0.02 * np.sin(2 * np.pi * (u * rng.uniform(0.5, 0.9) + rng.uniform()))
    return trend, rel, trend[0] * (1 - error * (1 - np.exp(-burial / 200.0)))


def block(a: Complex, b: Complex, c: Complex, d: Complex) -> Complex:
    """Stack four fields into a 2 x 2 matrix field whose matrix axes come first."""
    return np.array(np.broadcast_arrays(a, b, c, d)).reshape(2, 2, SLOWNESS.size, -1)


def times(a: Complex, b: Complex) -> Complex:
    return a[:, :1] * b[:1] + a[:, 1:] * b[1:]


def inverse(a: Complex) -> Complex:
    return block(a[1, 1], -a[0, 1], -a[1, 0], a[0, 0]) / (a[0, 0] * a[1, 1] - a[0, 1] * a[1, 0])


def dispersion(w: Complex, quality: float) -> Complex:
    """Kjartansson's complex velocity divided by the phase velocity at W0."""
    power = np.arctan(1 / quality) / np.pi
    return np.asarray(np.cos(np.pi * power / 2) * (1j * w / W0) ** power)


def reflection_response(earth: Real, w: Complex) -> Complex:
    """Pressure response (slowness, frequency) at z = 0, without a free surface.

    The P-SV reflection matrix is carried upwards through the impedance (traction over
    velocity), which is continuous; all internal multiples and conversions are included.
    """
    p, scale = SLOWNESS[:, None] + 0j, dispersion(w, ROCK_Q)
    flip = np.array([[1, -1], [-1, 1]])[:, :, None, None]
    impedance = None
    for vp, vs, rho in earth[:, ROCK].T[::-1]:
        qp, qs = (np.sqrt(1 / (v * scale) ** 2 - p**2) for v in (vp, vs))
        shear = 2 * rho * (vs * scale) ** 2 * p
        normal = rho - shear * p
        motion = block(p, qs, qp, -p)  # rows x, z; columns down-going P, S
        traction = block(shear * qp, normal, normal, -shear * qs)
        if impedance is None:
            impedance = times(traction, inverse(motion))
            continue
        motion_up, traction_up = flip * motion, -flip * traction
        reflection = times(inverse(traction_up - times(impedance, motion_up)), times(impedance, motion) - traction)
        delay = np.exp(-1j * w * DZ * np.array([qp, qs]))
        reflection *= delay[:, None] * delay[None, :]
        impedance = times(traction + times(traction_up, reflection), inverse(motion + times(motion_up, reflection)))
    assert impedance is not None
    floor = impedance[1, 1] - impedance[1, 0] * impedance[0, 1] / impedance[0, 0]
    q = np.sqrt(1 / (WATER_VP * dispersion(w, WATER_Q)) ** 2 - p**2)
    return np.asarray((floor * q - WATER_RHO) / (floor * q + WATER_RHO) * np.exp(-2j * w * q * SEABED))


def air_gun(p: Real, gun: dict[str, float]) -> Real:
    """Wavelets (slowness, lag): pulse, bubbles, two ghosts, array response, 15 Hz Ricker."""
    w = 2 * np.pi * np.fft.rfftfreq(NFFT, DT)
    q = np.sqrt(1 / WATER_VP**2 - p[:, None] ** 2)
    bubbles = 1 / (1 - gun["bubble"] * np.exp(-1j * w * gun["period"] - (w / 250.0) ** 2))
    pulse = bubbles / (1 + 1j * w * gun["decay"]) ** 2 * np.exp(-1j * w * gun["delay"])
    ghosts = (1 - np.exp(-2j * w * q * gun["depth"])) * (1 - np.exp(-2j * w * q * gun["cable"]))
    array = np.sinc(w * p[:, None] * gun["length"] / (2 * np.pi))
    ricker = (w / W0) ** 2 * np.exp(-((w / W0) ** 2))
    wavelets = np.roll(np.fft.irfft(pulse * ghosts * array * ricker), HALF_SOURCE, axis=1)
    return np.asarray(wavelets[:, : LAG.size] * tukey(LAG.size, 0.25))


def draw_sources(rng: np.random.Generator) -> tuple[Real, Real]:
    """Return the true wavelets and a vertical-incidence model with wrong gun constants."""
    limits = {
        "bubble": (0.3, 0.36), "period": (0.095, 0.115), "decay": (0.013, 0.017),
        "delay": (-0.012, -0.008), "depth": (5.5, 7.0), "cable": (9.0, 11.0), "length": (70.0, 85.0),
    }  # fmt: skip
    gun = {name: rng.uniform(*pair) for name, pair in limits.items()}
    wrong = {"bubble": 0.6, "period": 0.85, "decay": 0.7, "depth": 0.9, "cable": 0.85}
    true = air_gun(SLOWNESS, gun)
    prior = air_gun(np.zeros(1), {k: v * wrong.get(k, 1.0) for k, v in gun.items()})[0]
    return true / np.abs(true).max(), prior / np.abs(prior).max()


def record(earth: Real, source: Real) -> Real:
    """Noise-free traces; a complex frequency keeps late shear waves from wrapping round."""
    f, decay = np.fft.rfftfreq(NFFT, DT), 0.6
    w = 2 * np.pi * f[f <= FMAX] - 1j * decay
    spectrum = reflection_response(earth, w) * (source @ np.exp(-1j * np.outer(LAG, w)))
    return np.asarray(np.fft.irfft(spectrum, NFFT)[:, :NT] * np.exp(decay * DT * np.arange(NT)))


def draw_noise(rng: np.random.Generator, clean: Real) -> Real:
    """Gaussian noise passed through the 15 Hz Ricker filter, at NOISE times the data rms."""
    x = (2 * np.pi * np.fft.rfftfreq(NFFT, DT) / W0) ** 2
    white = np.fft.rfft(rng.standard_normal((SLOWNESS.size, NFFT)))
    noise = np.fft.irfft(white * x * np.exp(-x))[:, :NT]
    return np.asarray(noise * NOISE * np.linalg.norm(clean) / np.linalg.norm(noise))


def write_csv(path: Path, columns: dict[str, Real]) -> None:
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, fmt="%.7g", delimiter=",", header=",".join(columns), comments="")


def write_well(path: Path, earth: Real) -> None:
    well = lasio.LASFile()
    well.well["WELL"].value = "TAUP-1"
    well.append_curve("DEPT", Z[ROCK], unit="m", descr="Depth below sea level")
    well.append_curve("DT", 1e6 / earth[0, ROCK], unit="us/m", descr="P slowness at 15 Hz")
    well.append_curve("DTS", 1e6 / earth[1, ROCK], unit="us/m", descr="S slowness at 15 Hz")
    well.append_curve("RHOB", earth[2, ROCK], unit="kg/m3", descr="Bulk density")
    well.write(str(path), version=2.0, fmt="%.3f")


def main() -> None:
    parser = argparse.ArgumentParser(description="Make the taup case.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=1997)
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    rng = np.random.default_rng(args.seed)
    trend, rel, start = draw_earth(rng)
    source, prior = draw_sources(rng)
    earth = trend * (1 + rel)
    if earth[0].max() * SLOWNESS[-1] > 0.92:
        raise SystemExit("this seed gives a layer too near the critical slowness")
    clean = record(earth, source)
    observed = (clean + draw_noise(rng, clean)).astype(np.float32)

    slowness = ("slowness", SLOWNESS, {"units": "s/m"})
    xr.Dataset(
        {"observed": (("slowness", "time"), observed, {"units": "1"})},
        {"slowness": slowness, "time": ("time", DT * np.arange(NT), {"units": "s"})},
    ).to_netcdf(args.folder / "observed.nc", engine="h5netcdf")
    xr.Dataset(
        {
            "vp": ("z", trend[0], {"units": "m/s"}),
            "vp_start": ("z", start, {"units": "m/s"}),
            "impedance_reflectivity": ("z", rel[0] + rel[2], {"units": "1"}),
            "source": (("slowness", "lag"), source, {"units": "1"}),
        },
        {"z": ("z", Z, {"units": "m"}), "slowness": slowness, "lag": ("lag", LAG, {"units": "s"})},
    ).to_netcdf(args.folder / "truth.nc", engine="h5netcdf")

    depth = np.arange(0.0, 3000.1, 5.0)
    columns = {"depth_m": depth}
    rows = np.array([start, trend[1], trend[2], np.where(ROCK, ROCK_Q, WATER_Q)])
    for name, row in zip(("vp_m_s", "vs_m_s", "rho_kg_m3", "q"), rows, strict=True):
        columns[name] = np.where(depth < SEABED, row[0], np.interp(depth, Z[ROCK], row[ROCK]))
    write_csv(args.folder / "background.csv", columns)
    write_csv(args.folder / "source.csv", {"time_s": LAG, "amplitude": prior})
    write_well(args.folder / "well.las", earth)


if __name__ == "__main__":
    main()
