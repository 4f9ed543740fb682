"""The operators of reservoir inversion, against PyLops, dense algebra and analytic answers."""

import numpy as np
import pytest
from pylops.avo.avo import zoeppritz_pp

from invframe import Axis, Field, Header, OperatorPart, Space
from invframe_reservoir import series
from invframe_reservoir.inversion.dips import estimate_dips

TIME, ANGLE = Axis.regular("time", 1.0, 0.004, 80, "s"), Axis("angle", np.array([0.0, 15.0, 35.0]), "degree")
PROPERTY = Axis("property", np.arange(3))


def ricker(times):
    phase = (np.pi * 25 * times) ** 2
    return (1 - 2 * phase) * np.exp(-phase)


def apply(fields, **part):
    return OperatorPart.model_validate(part).evaluate(**fields).values


@pytest.mark.parametrize(("method", "contrast", "tolerance"), [("zoeppritz", 1, 1e-10), ("aki_richards", 0.02, 3e-5)])
def test_an_interface_reflects_as_pylops_s_zoeppritz_says(method, contrast, tolerance):
    above = np.array([2800.0, 1250.0, 2350.0])
    below = above * np.exp(contrast * np.array([-0.2, 0.15, -0.1]))
    model = Field(np.log(np.where(np.arange(80) < 40, above[:, None], below[:, None])), Space((PROPERTY, TIME)))
    fields = {"x": model, "data": Field(np.ones((3, 80)), Space((ANGLE, TIME)))}
    found = apply(fields, use="reflectivity", like="data", method=method, background="x")
    assert found[:, 39] == pytest.approx(zoeppritz_pp(*above, *below, ANGLE.values), abs=tolerance)
    assert np.abs(np.delete(found, 39, axis=1)).max() < 1e-12


def test_a_coefficient_becomes_the_wavelet_at_its_own_time_except_in_a_mute():
    lag, between = Axis.regular("time", -0.08, 0.001, 161, "s"), Axis("time", TIME.values[1:] - 0.002, "s")
    fields = {"x": Field(0.1 * (np.arange(79) == 62), Space((between,))), "w": Field(ricker(lag.values), Space((lag,)))}
    fields["data"] = Field(1.0 * (np.arange(80) >= 60), Space((TIME,)))
    expected = 0.1 * ricker(TIME.values - between.values[62]) * fields["data"].values
    assert apply(fields, use="synthetic", wavelet="w", like="data") == pytest.approx(expected, abs=1e-3)


def test_a_log_is_sampled_without_aliasing():
    times = np.sort(np.random.default_rng(0).uniform(0.9, 1.5, 20000))
    kept, aliased = (np.sin(2 * np.pi * frequency * times) for frequency in (40, 220))
    assert series.downsampled(times, kept + aliased, TIME.values) == pytest.approx(
        np.sin(2 * np.pi * 40 * TIME.values), abs=0.02
    )


@pytest.mark.parametrize("dip", [-0.4, 1.3])
def test_the_dip_of_plane_reflections_is_found(dip):
    delays = 0.004 * dip * np.arange(9)[:, None]
    stack = sum(ricker(TIME.values - delays - time) for time in (1.07, 1.13, 1.2))
    assert estimate_dips(stack[:, None, None], 0)[2:6, 0, 20:50] == pytest.approx(dip, abs=0.06)


def test_the_whitening_states_the_covariance_whatever_the_continuity():
    space = Space((Axis("trace", np.arange(9)), PROPERTY, Axis("time", TIME.values[:6], "s")))
    stated = {"correlation": 0.01, "continuity": 2.0, "frequency": 8.0, "leak": 1.0}
    headers = {key: Header("property", np.full(3, value)) for key, value in stated.items()}
    prior = Field(np.eye(3) + 0.5, Space((PROPERTY, Axis("other", np.arange(3))), "1", headers))
    units = (Field(each.reshape(space.shape), space) for each in np.eye(space.size))
    matrix = np.array([apply({"x": x, "p": prior}, use="prior_whitening", prior="p").ravel() for x in units])
    within_a_trace = np.einsum("iptiqu->ptqu", np.linalg.inv(matrix @ matrix.T).reshape(space.shape * 2)) / 9
    along_time = np.exp(-0.4 * np.abs(np.subtract.outer(np.arange(6), np.arange(6))))
    assert within_a_trace == pytest.approx(np.einsum("pq,tu->ptqu", prior.values, along_time), abs=1e-8)
