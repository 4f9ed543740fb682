"""The acceptance case `taup`, the paper's experiments on the built-in example, and the Viking Graben shot."""

import json
from pathlib import Path

import numpy as np
import pytest

from invframe.config.compose import compose, compose_config
from invframe.config.resolving import resolve
from invframe.recipe.plan import Plan
from invframe_taup.example import GasSand
from tests.support import run_recipe, score_case, shared

pytestmark = pytest.mark.slow

FEW_FIGURES = [f"outputs.{name}_reflectivity=null" for name in ("vp_vs", "shear_modulus", "p_modulus")]


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    GasSand().write(folder)
    return folder


def test_the_case_passes(tmp_path):
    passed, line = score_case(tmp_path, "taup", "executor.workers=1")
    assert passed, line


def test_an_estimated_source_fits_the_example_better_than_the_air_gun_model(tmp_path, example):
    known = [f"input='{example}'", "stages.velocity=null", "data.background.path=${input}/truth.csv", *FEW_FIGURES]
    result, fixed = run_recipe(tmp_path, "recipe=taup", "+experiment/minkoff_symes=3_air_gun", *known)
    _, free = run_recipe(tmp_path, "recipe=taup", "+experiment/minkoff_symes=5_anisotropic", *known)
    assert free["misfit"] < 0.08 < 0.12 < fixed["misfit"]  # the noise is 0.06
    assert free["target"] < 0.6 * fixed["target"]
    assert min(fixed["tie_best_correlation"], free["tie_best_correlation"]) > 0.8
    assert float(result.impedance_reflectivity.idxmin()) == pytest.approx(2100, abs=10)
    assert np.abs(result.coherency.sel(z=slice(2050, 2150)).idxmin("z") - 2100).max() <= 10


def test_the_sweep_holds_seven_experiments_of_which_the_last_five_share_the_velocity_of_the_first(example):
    (names,) = compose_config(["+sweep=minkoff_symes"]).hydra.sweeper.params.values()
    velocities = {}
    for name in names.split(","):
        arguments = ["recipe=taup", f"+experiment/minkoff_symes={name}", f"input='{example}'"]
        solve = Plan.of(resolve(compose(arguments))).solves[0]
        wiring = solve.assembly.wiring
        needed = wiring.upstream((term.node for term in solve.terms.values()), references=True) - {"source"}
        source = wiring.nodes["source"].part.start
        velocities[name] = [source, *(wiring.nodes[node].part.fingerprint() for node in sorted(needed))]
    assert {name[0] for name in velocities} == set("1234567")
    assert [name for name, each in velocities.items() if each != velocities["1_semblance"]] == ["2_unfiltered"]


def test_a_viking_graben_shot_goes_from_segy_to_a_result(tmp_path):
    inputs = shared("data/marine/viking_graben")
    result, metrics = run_recipe(tmp_path, "recipe=field/viking_taup", f"input='{inputs}'", *FEW_FIGURES)
    steps = json.loads((Path(result.folder) / "history.json").read_text())["steps"]
    _, *residuals = {step["solve"]: step["relative_residual"] for step in steps}.values()
    assert np.all(np.array(residuals) < [0.63, 0.52, 0.43, 0.37])
    assert metrics["misfit"] < 0.33
    assert result.impedance_reflectivity.dims == ("z",)
