"""The waveform recipes, sweeps and strategies that the docs show."""

import json
import re

import numpy as np
import pytest
import xarray as xr
import yaml

from invframe.config.compose import compose
from invframe.config.resolving import resolve
from invframe.recipe.plan import Plan
from tests.support import ROOT, run_recipe, shared

pytestmark = pytest.mark.slow
ONE_BAND = "stages.multiscale.each.operators.band.high=[{}]"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A working folder in which the examples are generated once."""
    return tmp_path_factory.mktemp("recipes")


def yaml_blocks(page):
    return re.findall(r"```yaml\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def run_text(folder, text, *overrides):
    (folder / "mine.yaml").write_text(text)
    return run_recipe(folder, folder / "mine.yaml", *overrides)


def objectives(folder, result):
    return [step["objective"] for step in json.loads((folder / result.folder / "history.json").read_text())["steps"]]


def test_shen_normalising_recovers_what_least_squares_does_not(folder):
    (lists,) = yaml.safe_load((ROOT / "conf/sweep/shen.yaml").read_text())["hydra"]["sweeper"]["params"].values()
    normalised, plain = (
        run_recipe(folder, "+sweep=shen", f"misfits.phase.through={through}")[1]["error_ratio"]
        for through in re.findall(r"\[.*?\]", lists)
    )
    assert normalised < 0.6 < 1 < plain


@pytest.mark.parametrize("page", ["README.md", "docs/recipes.md"])
def test_the_first_recipe_of_a_page_runs(folder, page):
    result, metrics = run_text(
        folder, yaml_blocks(page)[0], ONE_BAND.format(18), "stages.multiscale.solver.iterations=2"
    )
    assert result.vp.units == "m/s"
    assert metrics["relative_residual"] < 0.4


STRATEGIES = re.findall(
    r"^\| ([^|]+) \| `(.+)` \|$", (ROOT / "docs/waveform.md").read_text().partition("## Strategies")[2], re.M
)


@pytest.mark.parametrize(("name", "lines"), STRATEGIES, ids=[name for name, _ in STRATEGIES])
def test_each_strategy_lowers_the_objective(folder, name, lines):
    text = "\n".join(["defaults: [fwi_acoustic, _self_]", *lines.split("`<br>`")])
    quick = ["data.observed.gathers=[3,6]", "stages.multiscale.solver.iterations=2"]
    result, metrics = run_text(folder, text, *quick, *([] if "each" in lines else [ONE_BAND.format(5)]))
    assert objectives(folder, result)[2] < objectives(folder, result)[0]
    assert np.isfinite(metrics["objective"])


def test_a_recipe_without_stages_models_data(folder):
    result, _ = run_text(folder, yaml_blocks("docs/waveform.md")[-1])
    assert (folder / result.folder / "modelled.sgy").stat().st_size > 3600


@pytest.mark.parametrize("experiment", ["vti", "no_well", "isotropic", "visco", "lossless"])
def test_the_jobs_of_wang_are_sound(experiment):
    raw = compose([f"+experiment/wang={experiment}", "+sweep=wang", "input=anywhere"])  # in the sweeper's order
    equations = {"vti": "vti", "no_well": "vti", "isotropic": "acoustic"}
    assert raw["operators"]["modelled"]["use"] == equations.get(experiment, "viscoacoustic")
    solve = Plan.of(resolve(raw), files=False).solves[0]
    assert ("well" in solve.terms) == (experiment in ("vti", "isotropic"))
    assert len(solve.unknowns) == (1 if experiment in ("isotropic", "lossless") else 2)


@pytest.mark.parametrize(("recipe", "model"), [("marmousi", "marmousi2"), ("marmousi_vti",) * 2, ("bp_gas",) * 2])
def test_the_public_models_take_a_step(folder, recipe, model):
    quick = ["data.survey.sources.x={first:2000,count:1}", "data.survey.duration=1.5", ONE_BAND.format(4)]
    steps = "stages.multiscale.solver" + (".inner" if recipe == "marmousi_vti" else "") + ".iterations=1"
    result, _ = run_recipe(folder, f"recipe={recipe}", f"input={shared(f'data/models/{model}')}", *quick, steps)
    before, after = objectives(folder, result)
    assert 0 < after < before


@pytest.mark.exhaustive
def test_fwi_3d_lowers_the_error_and_honours_its_well(folder):
    result, metrics = run_recipe(folder, "recipe=fwi_3d")
    (example,) = (folder / "runs/examples").glob("ocean_bottom-*/")
    truth, start = (xr.load_dataset(example / f"{name}.nc").vp for name in ("truth", "start"))
    assert np.linalg.norm(result.vp - truth) < 0.7 * np.linalg.norm(start - truth)
    assert metrics["violation_well"] < 0.01
