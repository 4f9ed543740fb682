import numpy as np

from invframe import Axis, Field, Space
from tests.support import Sample, gather_space, random_field

GATHER = gather_space([100, 300, 500, 700], start=0.6)
TRACES, LAG = random_field(GATHER), Axis.regular("lag", -0.012, 0.004, 9, "s")
SERIES = {name: random_field(Space(GATHER.axes[1:]), seed) for seed, name in enumerate(["intercept", "gradient"])}
VELOCITY = {"velocity": Field(np.array([1800.0, 2400.0]), Space((Axis("time", np.array([0.0, 1.0]), "s"),), "m/s"))}
RAYS = {"rays": {"velocity": "velocity"}}
MUTE = {"use": "angle_mute", "angle": 25, **RAYS}

SAMPLES = [
    Sample(MUTE, {"x": TRACES}, VELOCITY),
    Sample({"use": "ava_reflectivity", "like": "observed", **RAYS}, SERIES, VELOCITY | {"observed": TRACES}),
    Sample({"use": "convolve"}, {"x": TRACES, "kernel": random_field(Space((LAG,)))}),
    Sample({"use": "convolve"}, {"x": TRACES, "kernel": random_field(Space((GATHER.axes[0], LAG)))}),
    Sample({"use": "moveout_stack", "mute": "mute", **RAYS}, {"x": TRACES}, VELOCITY, templates={"mute": MUTE}),
    Sample({"use": "rotate_phase", "angle": 30}, {"x": TRACES}),
    Sample({"use": "rotate_phase", "angle": [0, 45], "delay": [0, 0.005]}, {"x": random_field(Space((LAG,)))}),
    Sample({"use": "spreading_gain", **RAYS}, {"x": TRACES}, VELOCITY),
]
