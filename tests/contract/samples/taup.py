import numpy as np

from invframe import Axis, Field, Space
from tests.support import Sample, gather_space, random_field

SLOWNESS, Z = Axis("slowness", np.array([0.0, 2e-4, 3e-4, 4.1e-4]), "s/m"), Axis.regular("z", 10, 10, 30, "m")
TIME, LAG = Axis.regular("time", 0.008, 0.004, 40, "s"), Axis.regular("time", -0.012, 0.004, 9, "s")
PARAMETER = Axis("parameter", np.arange(3))
WAVES = random_field(Space((SLOWNESS, TIME)))
# The steepest wave passes the critical angle, and the deepest reflections come too late for the record.
VP = Field(1800 + 2.2 * Z.values + 70 * np.sin(Z.values / 15), Space((Z,), "m/s"))
MODEL = {
    "use": "taup_model",
    "like": "waves",
    "vs": 800,
    "quality": 30,
    "reference_frequency": 20,
    "precision": "double",
}
GATHER, GRID = {"x": random_field(gather_space([-90, 60, 90, 135, 200]))}, {"waves": WAVES}

SAMPLES = [
    Sample(
        MODEL | {"highest_frequency": 50},
        {"vp": VP, "reflectivity": random_field(Space((PARAMETER, Z))), "source": random_field(Space((LAG,)))},
        GRID,
    ),
    Sample(
        MODEL | {"weight": "published"},
        {
            "vp": VP,
            "reflectivity": random_field(Space((SLOWNESS, PARAMETER, Z))),
            "source": random_field(Space((SLOWNESS, LAG))),
        },
        GRID,
    ),
    Sample({"use": "taup_gain", "vp": "vp", "quality": 30, "frequency": 20}, {"x": WAVES}, {"vp": VP}),
    Sample({"use": "taup_mute", "vp": "vp", "top": 20, "depth": 150, "taper": 0.02}, {"x": WAVES}, {"vp": VP}),
    Sample({"use": "taup_transform", "like": "waves", "fill_velocity": 1500, "source_velocity": 1500}, GATHER, GRID),
    Sample({"use": "taup_transform", "like": "waves", "source": "line", "highest_frequency": 30}, GATHER, GRID),
    Sample({"use": "elastic_reflectivity", "quantity": "vp_vs"}, {"x": random_field(Space((SLOWNESS, PARAMETER, Z)))}),
    Sample({"use": "repeat", "axis": "slowness", "like": "waves"}, {"x": VP}, GRID),
]
