"""The recipes, sweeps and pages of the poor start and of migration."""

import re

import pytest

from invframe.config.compose import compose
from invframe.config.resolving import resolve
from invframe.recipe.plan import Plan
from tests.support import ROOT, run_recipe, shared

pytestmark = pytest.mark.usefixtures("no_figures")
SHOWN = {
    f"{page}-{number}": text
    for page in ("poor_start", "migration")
    for number, text in enumerate(re.findall(r"```yaml\n(.*?)```", (ROOT / f"docs/{page}.md").read_text(), re.DOTALL))
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A working folder in which the examples are generated once."""
    return tmp_path_factory.mktemp("recipes")


@pytest.mark.parametrize("use", ["difference", "envelope"])
def test_the_sweep_puts_its_measure_into_the_first_stage_alone(use):
    raw = compose(["+sweep=measures", f"misfits.waveform.measure.use={use}", "input=anywhere"])
    used = [solve.recipe.misfits["waveform"].measure.use for solve in Plan.of(resolve(raw), files=False).solves]
    assert used == [use, use, "difference", "difference"]


@pytest.mark.slow
@pytest.mark.parametrize("shown", SHOWN)
def test_the_recipes_of_the_pages_run(folder, shown):
    (folder / "mine.yaml").write_text(SHOWN[shown])
    stages = compose([str(folder / "mine.yaml")]).get("stages", {})
    quick = [
        "example.use=marine_line",
        "++data.observed.gathers=[3,6]",
        *(f"++stages.{name}.solver.iterations=1" for name in stages),
    ]
    result, metrics = run_recipe(folder, folder / "mine.yaml", *quick)
    assert float(result["image" if "migration" in shown else "vp"].std()) > 0
    assert metrics["relative_residual"] < 1


@pytest.mark.exhaustive
@pytest.mark.parametrize("recipe", ["rtm", "lsrtm"])
def test_the_examples_of_migration_raise_no_concern(folder, recipe):
    assert run_recipe(folder, f"recipe={recipe}")[1]["concerns"] == 0


@pytest.mark.exhaustive
def test_the_example_needs_a_tolerant_measure(folder):
    tolerant, plain = (
        run_recipe(folder, "+sweep=measures", f"misfits.waveform.measure.use={use}")[1]
        for use in ("transport", "difference")
    )
    assert tolerant["error_ratio"] < 0.3 < plain["error_ratio"]
    assert tolerant["concerns"] == 0 < plain["concerns"]


@pytest.mark.exhaustive
def test_marmousi_from_its_1d_start_beats_the_smooth_start(folder):
    _, metrics = run_recipe(folder, "recipe=marmousi_poor_start", f"input={shared('data/models/marmousi2')}")
    assert metrics["error"] < 0.105
