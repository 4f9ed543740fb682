import numpy as np

from invframe import Axis, Field, Space
from tests.support import Sample, gather_space, random_field

SPACE = gather_space([0, 0], start=0.02, source_z=6.0, receiver_z=8.0)
LAYERS = {"reflectivity": random_field(SPACE, spread=0.1)}
KNOTS = Space((Axis("time", np.array([0.0, 0.3]), "s"),), "m/s")
VELOCITY = {"rms": Field(np.array([1500.0, 2200.0]), KNOTS)}
PULSE = random_field(Space((Axis.regular("time", 0.0, 0.002, 30, "s"),)))

SAMPLES = [
    Sample({"use": "zero_offset_response", "spreading": "rms"}, LAYERS, VELOCITY),
    Sample({"use": "zero_offset_response", "spreading": False, "transmission": False}, LAYERS),
    Sample(
        {"use": "zero_offset_response", "spreading": 1500},
        {"reflectivity": random_field(gather_space([0], start=-0.02), spread=0.1)},
    ),
    Sample({"use": "zero_offset_gain", "velocity": "rms"}, {"x": random_field(SPACE)}, VELOCITY),
    Sample({"use": "ghosts", "like": "observed"}, {"x": PULSE}, {"observed": random_field(SPACE)}),
    Sample({"use": "layer_impedance"}, LAYERS),
]
