import numpy as np

from invframe import Axis, Field, Header, Space
from invframe_reservoir.calibration.logs import TiedWell, TiedWells
from tests.support import Sample, random_field

TIME, ANGLE = Axis.regular("time", 1.0, 0.004, 70, "s"), Axis("angle", np.array([5.0, 30.0]), "degree")
PLACES = Axis("inline", np.arange(1, 4)), Axis("crossline", np.arange(1, 5))
STACK, GATHERS = random_field(Space((*PLACES, TIME))), random_field(Space((*PLACES, ANGLE, TIME)))
MUTED = Field(GATHERS.values * (TIME.values > 1.05), GATHERS.space)
PROPERTY = Axis("property", np.arange(3))
MODEL = random_field(Space((*PLACES, PROPERTY, TIME)), 1, np.log([[3000], [1500], [2300]]), 0.05)
INTERFACES = random_field(Space((*PLACES, ANGLE, Axis("time", TIME.values[1:] - 0.002, "s"))))
WAVELET = random_field(Space((ANGLE, Axis.regular("time", -0.012, 0.002, 15, "s"))))
STATED = {"correlation": 0.01, "continuity": 2.0, "frequency": 8.0, "leak": 0.3}
LENGTHS = {key: Header("property", np.full(3, value)) for key, value in STATED.items()}
PRIOR = Field(np.eye(3) + 0.4, Space((PROPERTY, Axis("other", np.arange(3))), "1", LENGTHS))
ANGLED, KNOWN = {"use": "reflectivity", "like": "data"}, {"data": GATHERS, "background": MODEL}

SAMPLES = [
    Sample(ANGLED, {"x": STACK}, {"data": STACK}),
    Sample(ANGLED | {"background": "background"}, {"x": MODEL}, KNOWN),
    Sample(ANGLED | {"method": "zoeppritz"}, {"x": MODEL}, KNOWN),
    Sample(ANGLED | {"method": "zoeppritz", "background": "background"}, {"x": MODEL}, KNOWN),
    Sample({"use": "synthetic", "like": "data", "wavelet": "w"}, {"x": INTERFACES}, {"data": MUTED, "w": WAVELET}),
    Sample({"use": "elastic_property", "quantity": "vp_vs"}, {"x": MODEL}),
    Sample({"use": "prior_whitening", "prior": "prior", "dips": "data"}, {"x": MODEL}, KNOWN | {"prior": PRIOR}),
]

LOG = random_field(Space((PROPERTY, TIME)), 2, 8.0, 0.1).values
WELL = TiedWell("A", TIME.values, slice(None), LOG, TIME.values > 0, np.zeros(TIME.size, int), GATHERS.values[0, 0])
WELLS = Field(np.zeros(1), TiedWells((Axis("well", np.ones(1)),), wells=(WELL,), survey=GATHERS.space))
SAMPLES.append(Sample({"use": "well_background", "wells": "wells", "like": "data"}, {}, KNOWN | {"wells": WELLS}))
