import numpy as np

from invframe import Field
from tests.plugins.wave.surveys import EXACT, gather, grid, ricker, ricker_at, rough
from tests.support import Sample, gather_space, random_field

GRID, GATHER = grid((16, 12)), gather_space([100, 200, 300], samples=120)
NODES = rough(GRID, "acoustic") | {"wavelet": ricker(step=0.008), "survey": gather([54, 23], [[12, 5]], samples=40)}
WAVE = {"use": "acoustic", "inputs": {"vp": "vp", "wavelet": "wavelet"}, "survey": "survey", "absorbing_cells": 8}
DIRECT = Field(ricker_at(GATHER.coordinate("time") - np.array([[0.0], [0.05], [0.1]])), GATHER)

SAMPLES = [
    Sample(
        {"use": "born", "of": "modelled", "relative": True},
        {"x": random_field(GRID)},
        NODES,
        templates={"modelled": WAVE | EXACT},
    ),
    Sample({"use": "mute_direct"}, {"x": random_field(GATHER), "direct": DIRECT}),
]
