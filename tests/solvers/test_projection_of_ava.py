"""Variable projection on physics other than tau-p: the wavelet of an AVA gather."""

import numpy as np

from invframe import Axis, Field, Space
from invframe.operators.traces.convolve import Convolve
from invframe_ava.model import AvaReflectivity
from tests.support import gather_space
from tests.toys import solve

GATHER = gather_space(np.arange(100, 1500, 100), samples=90, step=0.008, start=0.5)
TIME, LAG = GATHER.axes[1], Axis.regular("lag", -0.048, 0.008, 18, "s")
TIMES = Axis("time", TIME.values[16:48], "s")  # of the reflectors, at zero offset
RAYS = {"velocity": "velocity"}


def wavelet(echo):
    """Return a pulse and its echo. Moveout reveals the echo; a constant phase it could not, without sparsity."""
    lags = LAG.values - np.array([[0.0], [0.04]])
    return Field([1, echo] @ (np.cos(50 * np.pi * lags) * np.exp(-((lags / 0.02) ** 2))), Space((LAG,)))


def test_it_recovers_the_wavelet_with_intercept_and_gradient_eliminated():
    generator, true, guess = np.random.default_rng(0), wavelet(-0.7), wavelet(0.0)
    intercept, gradient = (Field(each, Space((TIMES,))) for each in generator.standard_normal((2, TIMES.size)))
    data = {"velocity": Field(1500 + 700 * TIMES.values, Space((TIMES,), "m/s"))}
    spikes = AvaReflectivity(like="like", rays=RAYS).evaluate(
        intercept=intercept, gradient=gradient, like=Field(np.ones(GATHER.shape), GATHER), **data
    )
    series = {"intercept": "intercept", "gradient": "gradient"}
    inner = {"use": "cgls", "tolerance": 1e-4, "iterations": 300}
    last = solve(
        data | {"observed": Convolve().evaluate(x=spikes, kernel=true), "guess": guess},
        unknowns={"wavelet": {"start": "guess"}} | {name: {"start": 0.0, "like": "velocity"} for name in series},
        operators={
            "spikes": {"use": "ava_reflectivity", "inputs": series, "like": "observed", "rays": RAYS},
            "modelled": {"use": "convolve", "inputs": {"x": "spikes", "kernel": "wavelet"}},
        },
        misfits={"fit": {"predicted": "modelled", "observed": "observed"}},
        stages={
            "only": {"solver": {"use": "variable_projection", "linear": [*series], "inner": inner, "iterations": 30}}
        },
    )
    found = last.values["wavelet", None].values
    assert np.corrcoef(guess.values, true.values)[0, 1] < 0.85
    assert np.corrcoef(found, true.values)[0, 1] > 0.99
    assert last.history[-1]["relative_residual"] < 0.1 * last.history[0]["relative_residual"]
