from invframe import Axis, Space
from tests.support import Sample, gather_space, random_field

GATHER = gather_space([100, 400, 700, 1000], start=0.6)
TRACES, LAG = random_field(GATHER), Axis.regular("lag", -0.012, 0.004, 9, "s")

SAMPLES = [
    Sample({"use": "convolve"}, {"x": TRACES, "kernel": random_field(Space((LAG,)))}),
    Sample({"use": "convolve"}, {"x": TRACES, "kernel": random_field(Space((GATHER.axes[0], LAG)))}),
]
