import numpy as np

from invframe import Axis, Field, Header, Space
from tests.support import Sample, gather_space, grid_space, random_field

GRID, GATHER = grid_space(x=7, z=6), gather_space([100, 200, 300, 400])
MODEL, TRACES = random_field(GRID, mean=5), random_field(GATHER)
POSITIONS = {name: Header("row", GATHER.header(name).values[:3], "m") for name in ("source_x", "receiver_x")}
TIMES = Header("row", np.array([0.05, 0.08, 0.1]), "s")
PICKS = Field(TIMES.values, Space((Axis("row", np.arange(3)),), "s", POSITIONS | {"time": TIMES}))
EARLY = {"early": {"use": "window", "picks": "picks", "length": 0.08}, "band": {"use": "bandpass", "high": 60}}
PAIR = {"x": TRACES, "target": Field(np.roll(TRACES.values, 2) + random_field(GATHER, 1).values / 3, GATHER)}
WITHIN = {"references": {"picks": PICKS}, "templates": EARLY}

SAMPLES = [
    Sample({"use": "add", "y_factor": -2, "constant": 1}, {"x": MODEL, "y": random_field(grid_space(z=6))}),
    Sample({"use": "add_noise", "level": 0.3}, {"x": TRACES}),
    Sample({"use": "bandpass", "low": 10, "high": 40}, {"x": TRACES}),
    Sample({"use": "bandpass", "corners": [5, 10, 40, 60]}, {"x": TRACES}),
    Sample({"use": "crop", "region": {"time": [0.05, 0.1], "offset": [150, None]}}, {"x": TRACES}),
    Sample({"use": "derivative", "weights": {"x": 3}}, {"x": MODEL}),
    Sample({"use": "derivative", "axes": ["z"], "order": 2}, {"x": MODEL}),
    Sample({"use": "least_squares_scale"}, PAIR),
    Sample({"use": "multiply"}, {"x": MODEL, "y": random_field(grid_space(x=7))}),
    Sample({"use": "normalize_traces"}, {"x": random_field(GATHER, spread=7)}),
    Sample({"use": "normalize_traces", "within": ["early"]}, {"x": random_field(GATHER, spread=0.01)}, **WITHIN),
    Sample({"use": "offsets", "nearest": 150, "taper": 100, "power": 0.5}, {"x": TRACES}),
    Sample({"use": "power", "exponent": -1.5}, {"x": MODEL}),
    Sample({"use": "pylops.Gradient"}, {"x": MODEL}),
    Sample({"use": "pylops.FirstDerivative", "axis": "x"}, {"x": MODEL}),
    Sample({"use": "pylops.signalprocessing.FFT", "real": True}, {"x": TRACES}),
    Sample({"use": "pylops.Convolve1D", "arrays": {"h": "picks"}}, {"x": TRACES}, {"picks": PICKS}),
    Sample({"use": "pylops.Restriction", "iava": [1, 3], "axis": "z"}, {"x": MODEL}),
    Sample({"use": "resample", "like": "fine"}, {"x": MODEL}, {"fine": random_field(grid_space(7, x=9, y=2, z=11))}),
    Sample({"use": "shape_spectrum", "whiten": "x", "power": -0.5}, {"x": TRACES}),
    Sample({"use": "smooth", "lengths": {"x": 15, "z": 40}}, {"x": MODEL}),
    Sample({"use": "source_delay", "limit": 0.02, "within": ["early"]}, PAIR, **WITHIN),
    Sample({"use": "source_filter", "half_length": 0.016, "within": ["early", "band"]}, PAIR, **WITHIN),
    Sample(EARLY["early"], {"x": TRACES}, {"picks": PICKS}),
]
