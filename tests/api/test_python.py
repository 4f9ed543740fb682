"""The Python interface, through exported names alone."""

import numpy as np
import pytest
import xarray as xr
from pylops.optimization.basic import lsqr
from pylops.utils import dottest
from scipy.optimize import minimize

import invframe
from invframe import InputError

QUIET = {"tracking.enabled": False, "reuse": False}


def labelled(values, unit, **coordinates):
    return xr.DataArray(values, coordinates, list(coordinates), attrs={"units": unit})


def shots(receivers=(6, 4)):
    """Two empty gathers of different sizes, padded with NaN positions."""
    receiver_x = np.full((2, max(receivers)), np.nan)
    for row, count in zip(receiver_x, receivers, strict=True):
        row[:count] = 20.0 + 30 * np.arange(count)
    positions = {"receiver_x": receiver_x, "receiver_z": 0 * receiver_x + 20, "source_z": 0 * receiver_x + 10}
    positions["source_x"] = 0 * receiver_x + [[50.0], [150.0]]
    empty = labelled(np.zeros((*receiver_x.shape, 60)), "1", gather=[3, 7], trace=range(6), time=0.004 * np.arange(60))
    return empty.assign_coords({name: (("gather", "trace"), values) for name, values in positions.items()})


START = labelled(np.full((21, 16), 2000.0), "m/s", x=10.0 * np.arange(21), z=10.0 * np.arange(16))
TRUTH = START + 100 * np.exp(-((START.x - 100) ** 2 + (START.z - 70) ** 2) / 900)
WAVE = {
    "data": {"wavelet": {"use": "ricker", "frequency": 15, "delay": 0.07}},
    "unknowns": {"vp": {"start": "start"}},
    "operators": {
        "modelled": {"use": "acoustic", "inputs": {"vp": "vp", "wavelet": "wavelet"}, "survey": "observed"}
        | {"absorbing_cells": 8, "precision": "float64"}
    },
    "misfits": {"fit": {"predicted": "modelled", "observed": "observed"}},
    "constraints": {"range": {"use": "bounds", "of": "vp", "lower": 1500, "upper": 2500}},
    "stages": {"only": {"solver": {"iterations": 3}}},
}


@pytest.fixture(scope="module")
def observed():
    return invframe.build(WAVE, data={"observed": shots(), "start": START}).evaluate("modelled", vp=TRUTH)


@pytest.fixture(scope="module")
def wave(observed):
    return invframe.build(WAVE, data={"observed": observed, "start": START})


def test_traces_come_with_their_positions_and_go_back_in(observed, wave):
    assert observed.dims == ("gather", "trace", "time")
    np.testing.assert_array_equal(observed.receiver_x, shots().receiver_x)
    assert observed[0, 5].any()
    assert not observed[1, 4:].any()
    xr.testing.assert_equal(wave.evaluate("observed"), observed)


def test_the_born_operator_is_the_derivative_of_the_traces(wave):
    born, change = wave.jacobian("modelled", wrt="vp"), (TRUTH - START).values / 1000
    assert (born.dims, born.dimsd) == (START.shape, (2, 6, 60))
    ahead, behind = (wave.evaluate("modelled", vp=START + sign * change).values for sign in (1, -1))
    assert np.linalg.norm(born @ change - (ahead - behind) / 2) < 1e-5 * np.linalg.norm(born @ change)
    assert (born.H @ ahead).shape == START.shape


def fits_its_own_data(operator, precision):
    np.random.seed(0)  # noqa: NPY002 (for PyLops's dottest)
    assert dottest(operator, rtol=precision)
    data = operator @ np.random.default_rng(0).standard_normal(operator.dims)
    solution = lsqr(operator, data.ravel(), niter=15)[0]
    return np.linalg.norm((operator @ solution).ravel() - data.ravel()) < 0.2 * np.linalg.norm(data)


def test_pylops_takes_the_born_operator(wave):
    assert fits_its_own_data(wave.jacobian("modelled", wrt="vp"), 1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(("recipe", "wrt"), [("taup", "reflectivity"), ("ava_wavelet", ["intercept", "gradient"])])
def test_pylops_takes_the_taup_and_ava_operators(here, recipe, wrt):
    assert fits_its_own_data(invframe.build(recipe).jacobian("modelled", wrt=wrt), 1e-3)
    assert [each.name for each in (here / "runs").iterdir()] == ["examples"]


def test_scipy_minimises_the_objective(wave):
    first, gradient = wave.objective(vp=START)
    assert gradient.dims == START.dims

    def scaled(update):
        value, gradient = wave.objective(vp=START.values.ravel() + 100 * update)
        return value / first, 100 * gradient / first

    assert minimize(scaled, np.zeros(START.size), jac=True, method="L-BFGS-B", options={"maxiter": 20}).fun < 0.05
    assert wave.objective(vp=TRUTH.T)[0] < 1e-20


def test_a_run_from_memory_can_be_written_and_repeated(here, observed, wave):
    result = invframe.run(WAVE, QUIET, data={"observed": observed, "start": (START / 1000).assign_attrs(units="km/s")})
    assert result.relative_residual**2 == pytest.approx(wave.objective(vp=result.vp)[0])
    assert result.objective < wave.objective()[0]
    xr.testing.assert_equal(invframe.run(f"{result.folder}/recipe.yaml").vp, result.vp)
    invframe.write_file("result.nc", result)
    invframe.write_file(here / "vp.sgy", result.vp)
    invframe.write_file("traces.sgy", observed)
    files = {"start": {"use": "grid", "path": "vp.sgy"}}
    files["observed"] = {"use": "traces", "path": "traces.sgy", "gather": "shot"}
    read = invframe.build(WAVE | {"data": WAVE["data"] | files})
    np.testing.assert_allclose(read.evaluate("vp"), xr.load_dataset("result.nc").vp, rtol=1e-6)
    np.testing.assert_allclose(read.evaluate("observed"), observed, atol=1e-6 * float(observed.max()))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda wave: wave.evaluate("modeled"), "Did you mean 'modelled'"),
        (lambda wave: wave.evaluate("modelled", vs=START), "no unknown 'vs'"),
        (lambda wave: wave.evaluate("modelled", vp=START.values.T), r"unknowns.vp: it has the shape \(21, 16\)"),
        (lambda wave: wave.evaluate("modelled", vp=START.assign_coords(x=START.x + 5)), "interpolate"),
        (lambda wave: wave.jacobian("observed", wrt="vp"), "does not depend"),
        (lambda _: invframe.build(WAVE, data={"observed": shots(), "strat": START}), "data.strat"),
        (lambda _: invframe.build(WAVE, data={"observed": shots(), "start": START.values}), "no named axes"),
        (lambda _: invframe.build(WAVE, data={"observed": shots(), "start": START.drop_vars("z")}), "no coordinates"),
        (
            lambda _: invframe.build(WAVE, data={"observed": shots(), "start": START.assign_attrs(units="kg/m3")}),
            "operators.modelled: units do not join: 'vp' is in kg/m3, but the input vp is in m/s",
        ),
    ],
)
def test_a_mistake_is_named(wave, call, message):
    with pytest.raises(InputError, match=message):
        call(wave)
