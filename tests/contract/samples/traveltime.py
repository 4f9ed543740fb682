import numpy as np

from invframe import Axis, Field, Space
from tests.support import Sample, gather_space, grid_space, random_field

LINE, CUBE = grid_space(2.0, x=14, z=9), grid_space(2.0, x=9, y=5, z=7)
SURVEY = {"survey": random_field(gather_space([0.7, 6.1, 9.3, 15.5], source_x=5.3, source_z=3.1, receiver_z=4.2))}
GROUND = {"ground": Field(np.array([1.5, 4.0]), Space((Axis("x", np.array([0.0, 26.0]), "m"),), "m"))}
EIKONAL = {"use": "eikonal", "survey": "survey"}

SAMPLES = [
    Sample(
        EIKONAL | {"topography": "ground"},
        {"vp": random_field(LINE, 1, 900, 90), "delay": Field(np.array(0.002), Space((), "s"))},
        SURVEY | GROUND,
    ),
    Sample(EIKONAL, {"vp": random_field(CUBE, 2, 900, 90)}, SURVEY),
    Sample({"use": "roughness"}, {"x": random_field(CUBE)}),
    Sample({"use": "logarithm"}, {"x": random_field(LINE, 3, 900, 90), "y": random_field(LINE, 4, 900, 90)}),
]

GATHER = gather_space([4.0, 8.0, 12.0], samples=40)
TIMES = Field(np.array([0.013, 0.05, 0.141]), Space(GATHER.axes[:1], "s"))
SAMPLES += [
    Sample(
        {"use": "delayed_wavelet", "times": "times", "like": "records"},
        {"wavelet": random_field(Space((Axis.regular("time", -0.02, 0.003, 20, "s"),)))},
        {"times": TIMES, "records": random_field(GATHER)},
    ),
    Sample(
        {"use": "trim", "picks": "times", "after": [0.002], "step": 0.009},
        {"x": random_field(GATHER)},
        {"times": TIMES},
    ),
    *(
        Sample(
            {"use": "source_filter", "half_length": 0.02, "zero_phase": True},
            {"x": random_field(GATHER, 1), "target": random_field(GATHER, 1, 0.3, polarity)},
        )
        for polarity in (1.0, -1.0)
    ),
]
