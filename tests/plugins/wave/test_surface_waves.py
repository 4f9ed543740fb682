"""Dispersion, the operators that prepare field records, tied unknowns, and the elastic recipes."""

import re

import numpy as np
import pytest
import yaml

import invframe
from invframe import Field, GatherList, InputError, OperatorPart
from invframe.core.context import FixedContext
from invframe_wave.dispersion.profile import DispersionProfile, rayleigh_velocities
from tests.plugins.wave.surveys import exact_traces, gap, gather, grid, traces, uniform
from tests.support import ROOT, run_recipe, shared

TRUTH = "+data.true_{0}={{use:grid,path:'${{input}}/truth.nc',variable:{0}}}"
SCORE = "+reports.{0}={{use:model_error,of:{0},truth:true_{0}}}"


def applied(settings, **fields):
    return OperatorPart.model_validate(settings).evaluate(**fields).values


def scored(*names):
    return [override.format(name) for name in names for override in (TRUTH, SCORE)]


@pytest.mark.parametrize(("vp_vs", "expected"), [(3**0.5, 0.919402), (2.0, 0.932526)])
def test_the_rayleigh_speed_of_a_half_space(vp_vs, expected):
    found = rayleigh_velocities(np.array([0.05, 3.0]), np.array([0.0, 1.0]), np.full(2, 200.0), vp_vs)
    assert found == pytest.approx(200 * expected, rel=1e-5)


def test_a_profile_is_recovered_from_modelled_shots():
    """The finite differences and the Ritz method share no code."""
    space, survey = grid((131, 61), 0.6), gather([2, 0], [[x, 0] for x in np.arange(6, 78, 1.5)], 350, 0.002)
    vs = np.broadcast_to(160 + 11 * np.minimum(space.coordinate("z"), 20), space.shape)
    model = {"vp": Field(2 * vs, space), "vs": Field(vs, space)} | uniform(space, density=1800)
    shots = GatherList([Field(traces("elastic", model, survey, top="free"), survey.space)])
    profile = DispersionProfile(traces="shots", low=8, high=32).load(FixedContext({"shots": shots}))
    depths = np.array([1.0, 3, 6, 10])
    assert np.interp(depths, profile.space.axis("z").values, profile.values) == pytest.approx(
        160 + 11 * depths, rel=0.05
    )


def test_an_image_needs_traces_within_its_offsets():
    survey = gather([0, 0], [[x, 0] for x in range(10, 100, 10)])
    shots = GatherList([Field(np.random.default_rng(0).normal(size=survey.space.shape), survey.space)])
    with pytest.raises(InputError, match="live traces on one side"):
        DispersionProfile(traces="shots", low=8, high=32, farthest=25).load(FixedContext({"shots": shots}))


@pytest.mark.parametrize(
    ("settings", "limit"), [({"velocity": 2000}, 0.02), ({"delay": 1.3 / 15, "fastest": 4000}, 0.04)]
)
def test_a_point_source_becomes_a_line(settings, limit):
    offsets = [600.0, 900.0, 1400.0]
    space = gather([0, 0], [[offset, 0] for offset in offsets], 250).space
    line, point = (exact_traces(offsets, space.axis("time").values, dimensions) for dimensions in (2, 3))
    assert gap(applied({"use": "line_source"} | settings, x=Field(point, space)), line, axis=1) < limit


@pytest.mark.parametrize(
    ("law", "exponent", "rate"), [("power", -0.7, 0), ("exponential", 0, -0.02), ("both", -0.5, -0.01)]
)
def test_a_decay_with_offset_is_fitted_and_dead_traces_are_passed_over(law, exponent, rate):
    offsets = np.arange(0.0, 100, 10)[:, None]
    space = gather([0, 0], np.hstack([offsets, 0 * offsets]), 20).space
    modelled = np.random.default_rng(0).normal(size=space.shape)
    observed = 3 * np.maximum(offsets, 1) ** exponent * np.exp(rate * offsets) * modelled * ~np.isin(offsets, [0, 40])
    found = applied({"use": "offset_decay", "law": law}, x=Field(modelled, space), target=Field(observed, space))
    np.testing.assert_allclose(found, observed, atol=1e-12)


def test_a_tie_keeps_the_water_and_the_ratio_of_the_starts():
    space = grid((2, 2))
    vs, vp = (Field(np.array([values, values], float), space) for values in ([0, 400], [1500, 1000]))
    found = applied({"use": "tie", "start": "vp", "x_start": "vs"}, x=Field(1.1 * vs.values, space), vp=vp, vs=vs)
    assert found[0] == pytest.approx([1500, 1100])


def test_the_ties_that_the_manual_shows():
    (text,) = re.findall(r"```yaml\n(unknowns:.*?)```", (ROOT / "docs/elastic.md").read_text(), re.DOTALL)
    axes = {"x": {"last": 10, "step": 10}, "z": {"last": 10, "step": 10}}
    start = {"use": "constant", "value": 2000 * 310 * 2000**0.25, "unit": "kg/m2/s", "axes": axes}
    recipe = yaml.safe_load(text) | {"data": {"start_impedance": start}}
    inversion = invframe.build(recipe | {"outputs": {name: {"of": name} for name in ("vs", "density")}})
    found = [float(inversion.evaluate(name).mean()) for name in ("vp", "vs", "density")]
    assert found == pytest.approx([2000, 1000, 310 * 2000**0.25], rel=1e-3)


@pytest.mark.exhaustive
def test_the_land_example_needs_no_start(tmp_path):
    _, metrics = run_recipe(tmp_path, "recipe=fwi_surface_waves", *scored("vs"))
    assert metrics["vs_ratio"] < 0.8
    assert metrics["dispersion_velocity_error"] < 0.03
    assert metrics["concerns"] == 0


@pytest.mark.exhaustive
def test_the_seabed_example_tells_vp_from_vs(tmp_path):
    _, metrics = run_recipe(tmp_path, "recipe=fwi_elastic", *scored("vp", "vs"))
    assert max(metrics["vp_ratio"], metrics["vs_ratio"]) < 0.85
    assert metrics["concerns"] == 0


@pytest.mark.exhaustive
def test_left_out_shots_of_a_field_line(tmp_path):
    inputs = shared("data/land/chiapas/MET19-5b")
    _, metrics = run_recipe(tmp_path, "recipe=field/chiapas_surface_waves", f"input={inputs}")
    assert metrics["validation_correlation"] > metrics["validation_correlation_start"]
