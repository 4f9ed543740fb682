"""A land line with a rolling spread, for the benchmarks that need data which a model can fit."""

from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter
from with_invframe import driving
from workloads import FREQUENCY, SPACING, Workload

from invframe import Axis, Field, GatherList, Header, Space, write_file
from invframe.config.resolving import with_settings

_DEPTH, _FARTHEST = 20.0, 1000.0  # m: of the stations, and of the receivers from their source


def write_line(folder: Path, shape: tuple[int, int], shots: int, duration: float) -> dict:
    """Write the true and starting models, the records and their picks; return a recipe that inverts them."""
    truth = Workload("acoustic", shape, 1, 1).model()["vp"]
    grid = Space(
        tuple(Axis.regular(name, 0.0, SPACING, size, "m") for name, size in zip("xz", shape, strict=True)), "m/s"
    )
    write_file(folder / "truth.nc", Field(truth, grid), "vp")
    write_file(folder / "start.nc", Field(gaussian_filter(truth, 6, mode="nearest"), grid), "vp")
    stations = grid.axis("x").values[2:-2:2]
    spaces = [_spread(stations, source, duration) for source in np.linspace(stations[0], stations[-1], shots).round()]
    write_file(folder / "observed.sgy", GatherList([Field(np.ones(space.shape), space) for space in spaces]))
    ends = np.concatenate([[space.headers[key].values for key in ("source_x", "receiver_x")] for space in spaces], 1)
    picks = np.column_stack([*ends, np.abs(ends[1] - ends[0]) / truth.min()])
    np.savetxt(folder / "picks.csv", picks, delimiter=",", header="source_x_m,receiver_x_m,time_s", comments="")
    recipe = {
        "input": str(folder),
        "data": {
            "observed": {"use": "traces", "path": "${input}/observed.sgy"},
            "picks": {"use": "table", "path": "${input}/picks.csv"},
            "start": {"use": "grid", "path": "${input}/start.nc", "variable": "vp"},
            "wavelet": {"use": "ricker", "frequency": FREQUENCY},
        },
        "unknowns": {"vp": {"start": "start"}},
        "operators": {
            "modelled": {"use": "acoustic", "inputs": {"vp": "vp", "wavelet": "wavelet"}, "survey": "observed"}
        },
        "misfits": {"waveform": {"predicted": "modelled", "observed": "observed"}},
        "constraints": {"range": {"use": "bounds", "of": "vp", "lower": 1800, "upper": 4200}},
        "stages": {"only": {"solver": {"use": "lbfgs"}}},
    }
    with driving(with_settings(recipe, {"data.start.path": "${input}/truth.nc"})) as driver:
        records = list(driver.workers.map(_modelled, driver.start, None, range(shots)))
    write_file(folder / "observed.sgy", GatherList(records))
    return recipe


def _modelled(graph, common: None, gather: int) -> Field:
    return graph.context(gather).field("modelled")


def _spread(stations: np.ndarray, source: float, duration: float) -> Space:
    live = stations[np.abs(stations - source) <= _FARTHEST]
    places = {"source_x": source, "source_z": _DEPTH, "receiver_x": live, "receiver_z": _DEPTH}
    headers = {name: Header("trace", value + np.zeros(live.size), "m") for name, value in places.items()}
    time = Axis.regular("time", 0.0, 0.004, round(duration / 0.004), "s")
    return Space((Axis("trace", np.arange(live.size)), time), "1", headers)
