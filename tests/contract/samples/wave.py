from tests.plugins.wave.surveys import EVERY, EXACT, gather, grid, ricker, rough
from tests.support import Sample

SURVEY = {"observed": gather([54, 23], [[12, 5], [110, 80], [148, 31]], samples=40)}
SETTINGS = EXACT | {"survey": "observed", "absorbing_cells": 8}
WAVELET = ricker(10.0, step=0.008)

SAMPLES = [
    Sample({"use": use} | SETTINGS | extra, rough(grid((16, 12)), use) | {"wavelet": WAVELET}, SURVEY)
    for use, extra in EVERY.items()
]
