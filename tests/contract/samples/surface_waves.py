import numpy as np

from invframe import Field
from tests.support import Sample, gather_space, grid_space, random_field

GRID, GATHER = grid_space(x=7, z=6), gather_space([0, 100, 200, 300, 400])
MODEL, PAIR = random_field(GRID, mean=5), {"x": random_field(GATHER), "target": random_field(GATHER, 1)}
STARTS = {"start": random_field(GRID, 1, mean=9), "base": Field(MODEL.values * (np.arange(6) > 1), GRID)}

SAMPLES = [
    Sample({"use": "tie", "factor": 310, "exponent": 0.25}, {"x": MODEL}),
    Sample({"use": "tie", "start": "start", "x_start": "base"}, {"x": MODEL}, STARTS),
    Sample({"use": "line_source"}, {"x": PAIR["x"]}),
    Sample(
        {"use": "offset_decay", "law": "both", "within": ["band"]},
        PAIR,
        templates={"band": {"use": "bandpass", "high": 60}},
    ),
]
