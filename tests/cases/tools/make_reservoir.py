"""Make the case `reservoir`: four angle stacks of a small 3D survey, two horizons and four wells.

    python make_reservoir.py OUTPUT [--seed N]

Reflection coefficients solve Zoeppritz's equations at every 1 ms interface; the traces are their convolution
with a wavelet that is not given. The seed chooses the earth and the noise. Needs numpy, scipy, segyio, lasio,
xarray and h5netcdf.
"""

import argparse
from pathlib import Path

import lasio
import numpy as np
import segyio
import xarray as xr
from scipy.ndimage import gaussian_filter, gaussian_filter1d
from scipy.signal import fftconvolve, hilbert

INLINES, CROSSLINES = 1001 + np.arange(36), 2001 + 2 * np.arange(28)
BIN = 25.0
FIRST, DT, NT, FINE = 1.6, 0.004, 150, 4
ANGLES = (8, 17, 26, 35)
WELLS = {"A": (4, 5), "B": (30, 7), "C": (8, 22), "D": (20, 15)}  # positions along the two axes
NOISE = 0.25
PAD = 120  # fine samples modelled above and below the window
TIME = FIRST + (np.arange(NT * FINE + 2 * PAD) - PAD) * DT / FINE


def smooth_noise(rng: np.random.Generator, shape: tuple[int, ...], sigma: tuple[float, ...]) -> np.ndarray:
    noise = gaussian_filter(rng.standard_normal(shape), sigma, mode="wrap")
    return (noise - noise.mean()) / noise.std()


def earth(rng: np.random.Generator) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Return vp, vs and density on (inline, crossline, TIME), and two horizons: beds over a dome, a gas channel."""
    shape = len(INLINES), len(CROSSLINES)
    u, v = np.meshgrid(*(np.linspace(-1, 1, size) for size in shape), indexing="ij")
    dome = np.exp(-((u - rng.uniform(-0.2, 0.2)) ** 2) - (v - rng.uniform(-0.2, 0.2)) ** 2)
    horizons = np.array([1.74 - 0.035 * dome + 0.010 * u, 2.08 - 0.050 * dome - 0.012 * v])
    age = (TIME - horizons[0][..., None]) / (horizons[1] - horizons[0])[..., None]
    tops = -1 + np.cumsum(rng.uniform(0.02, 0.10, 70))
    bed = np.searchsorted(tops, age + 0.012 * smooth_noise(rng, age.shape, (7, 7, 25)))
    sideways = smooth_noise(rng, (*shape, 71), (6, 6, 0))
    sand = np.clip(rng.uniform(-0.3, 1.2, 71) + 0.25 * sideways, 0, 1)
    stiff = 0.045 * rng.standard_normal(71) + 0.035 * smooth_noise(rng, (*shape, 71), (6, 6, 0))
    sand, stiff = np.take_along_axis(sand, bed, -1), np.take_along_axis(stiff, bed, -1)
    axis = 0.1 + 0.35 * np.sin(2.5 * u + rng.uniform(0, 2 * np.pi))
    channel = ((v - axis)[..., None] / 0.35) ** 2 + ((age - rng.uniform(0.45, 0.6)) / 0.055) ** 2 < 1
    sand = np.where(channel, 1.0, sand)
    vp = (2650 + 900 * age.clip(-1, 2) * 0.5) * (1 + 0.07 * sand + stiff)
    vs = (0.77 * vp - 867) * (1 - sand) + (0.804 * vp - 856) * sand
    density = 310 * vp**0.25 * (1.02 - 0.06 * sand)
    gas = {"vp": 0.84, "vs": 1.03, "density": 0.93}
    model = {"vp": vp, "vs": vs, "density": density}
    return {name: values * np.where(channel, gas[name], 1.0) for name, values in model.items()}, horizons


def zoeppritz(model: dict[str, np.ndarray], degrees: float) -> np.ndarray:
    """Return the P-P coefficient between each sample and the next (Aki and Richards, equation 5.40)."""
    (a1, a2), (b1, b2), (r1, r2) = ((model[name][..., :-1], model[name][..., 1:]) for name in ("vp", "vs", "density"))
    p = np.sin(np.radians(degrees)) / a1
    i1, i2, j1, j2 = (np.sqrt(1 / speed**2 - p**2) for speed in (a1, a2, b1, b2))
    d = 2 * (r2 * b2**2 - r1 * b1**2)
    a, b, c = r2 - r1 - d * p**2, r2 - d * p**2, r1 + d * p**2
    e, f, g, h = b * i1 + c * i2, b * j1 + c * j2, a - d * i1 * j2, a - d * i2 * j1
    return ((b * i1 - c * i2) * f - (a + d * i1 * j2) * h * p**2) / (e * f + g * h * p**2)


def wavelet(frequency: float, degrees: float) -> np.ndarray:
    """Return a rotated Ricker wavelet, centred half a fine sample late, where the interfaces lie."""
    phase = (np.pi * frequency * (np.arange(-100, 101) - 0.5) * DT / FINE) ** 2
    return np.real(hilbert((1 - 2 * phase) * np.exp(-phase)) * np.exp(1j * np.radians(degrees)))


def map_position(i: int, j: int) -> tuple[float, float]:
    turned = BIN * complex(i, j) * np.exp(1j * np.radians(25))
    return 431000 + turned.real, 6478000 + turned.imag


def write_cube(path: Path, cube: np.ndarray, angle: int) -> None:
    spec = segyio.spec()
    spec.format, spec.tracecount = 1, cube.shape[0] * cube.shape[1]
    spec.samples = (FIRST + np.arange(NT) * DT) * 1e3
    field, interval = segyio.TraceField, round(DT * 1e6)
    with segyio.create(path, spec) as file:
        file.text[0] = segyio.tools.create_text_header(
            {
                1: f"SYNTHETIC ANGLE STACK, {angle} DEGREES",
                2: "INLINE 189-192, CROSSLINE 193-196, X 181-184, Y 185-188, SCALAR 71-72",
            }
        )
        file.bin.update({segyio.BinField.Interval: interval, segyio.BinField.MeasurementSystem: 1})
        for index, (i, j) in enumerate(np.ndindex(cube.shape[:2])):
            x, y = map_position(i, j)
            file.header[index] = {
                field.CDP: index + 1,
                field.TraceIdentificationCode: 1,
                field.INLINE_3D: int(INLINES[i]),
                field.CROSSLINE_3D: int(CROSSLINES[j]),
                field.SourceGroupScalar: -100,
                field.CDP_X: round(100 * x),
                field.CDP_Y: round(100 * y),
                field.DelayRecordingTime: round(FIRST * 1e3),
                field.TRACE_SAMPLE_COUNT: NT,
                field.TRACE_SAMPLE_INTERVAL: interval,
            }
            file.trace[index] = cube[i, j].astype(np.float32)


def write_well(folder: Path, name: str, column: dict[str, np.ndarray], rng: np.random.Generator) -> None:
    depths = 1050 * TIME[0] + np.cumsum(column["vp"]) * DT / FINE / 2 - column["vp"] * DT / FINE / 4
    depth = np.arange(np.ceil(depths[0]), depths[-1], 0.5)
    noisy = {
        key: np.interp(depth, depths, values) * (1 + 0.01 * rng.standard_normal(depth.size))
        for key, values in column.items()
    }
    log = lasio.LASFile()
    log.well["WELL"].value, log.well["NULL"].value = name, -999.25
    log.append_curve("DEPT", depth, unit="m", descr="Vertical depth below the seismic datum")
    log.append_curve("DT", 0.3048e6 / noisy["vp"], unit="us/ft")
    log.append_curve("DTS", 0.3048e6 / noisy["vs"], unit="us/ft")
    log.append_curve("RHOB", noisy["density"] / 1000, unit="g/cm3")
    log.write(str(folder / f"{name}.las"), version=2.0, fmt="%.3f")
    table = np.column_stack([depths, TIME])[10::50]
    np.savetxt(folder / f"{name}_checkshots.csv", table, fmt="%.1f,%.4f", header="depth_m,twt_s", comments="")


def make(folder: Path, seed: int) -> None:
    rng = np.random.default_rng(seed)
    model, horizons = earth(rng)
    (folder / "wells").mkdir(parents=True, exist_ok=True)
    rotation, window = rng.uniform(25, 50), slice(PAD, PAD + NT * FINE, FINE)
    for angle in ANGLES:
        pulse = wavelet(32 - 0.2 * angle, rotation)
        clean = fftconvolve(zoeppritz(model, angle), pulse[None, None], "same", axes=-1)[..., window]
        noise = fftconvolve(rng.standard_normal(model["vp"].shape), wavelet(38, 0)[None, None], "same", axes=-1)
        noise = noise[..., window]
        write_cube(folder / f"angle_{angle:02}.sgy", 20000 * (clean + NOISE * clean.std() * noise / noise.std()), angle)
    rows = ["name,x_m,y_m"]
    for name, at in WELLS.items():
        write_well(folder / "wells", name, {key: values[at] for key, values in model.items()}, rng)
        rows.append("{},{:.1f},{:.1f}".format(name, *map_position(*at)))
    (folder / "wells" / "heads.csv").write_text("\n".join(rows) + "\n")
    lines = np.meshgrid(INLINES, CROSSLINES, indexing="ij")
    for name, times in zip(("top", "base"), horizons, strict=True):
        table = np.column_stack([each.ravel() for each in (*lines, 1e3 * times)])
        np.savetxt(folder / f"{name}.csv", table, fmt="%d,%d,%.1f", header="inline,crossline,time_ms", comments="")

    axes = ("inline", "crossline", "time")
    wanted = {"impedance": model["vp"] * model["density"], "vp_vs": model["vp"] / model["vs"]}
    truth = xr.Dataset(coords={"inline": INLINES, "crossline": CROSSLINES, "time": TIME[window].round(6)})
    for name, values in wanted.items():
        truth[name] = axes, np.exp(gaussian_filter1d(np.log(values), FINE / 2)[..., window]).astype(np.float32)
    truth["scored"] = (
        axes,
        ((TIME[window] > horizons[0][..., None] - 0.04) & (TIME[window] < horizons[1][..., None] + 0.04)).astype(
            np.int8
        ),
    )
    encoding = {name: {"zlib": True} for name in truth.data_vars}
    truth.to_netcdf(folder / "truth.nc", engine="h5netcdf", encoding=encoding)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Make the case reservoir.")
    parser.add_argument("output", type=Path, help="folder that receives the subfolder reservoir")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    make(arguments.output / "reservoir", arguments.seed)
