"""What was written against a release keeps working."""

import os
import subprocess
import sys

import numpy as np
import pytest

import invframe
from invframe.config.compose import compose
from invframe.config.resolving import resolve
from invframe.recipe.plan import Plan
from tests.release import interface
from tests.support import ROOT, run_recipe


def test_every_exported_name_takes_the_arguments_it_took(promised):
    now = interface.exports()
    assert not promised["exports"].keys() - now.keys()
    for name, old in promised["exports"].items():
        if name.endswith(":abstract"):
            assert set(now[name]) <= set(old), name
        else:
            assert all(new in (each, f"{each}?") for each, new in zip(old, now[name][: len(old)], strict=True)), name
            assert all(new.endswith("?") for new in now[name][len(old) :]), name


def test_every_command_has_the_flags_it_had(promised):
    now = interface.commands()
    assert not {name: lost for name, old in promised["commands"].items() if (lost := set(old) - set(now[name]))}


def test_every_part_takes_the_keys_it_took_and_requires_no_more(promised):
    old, now = promised["keys"], interface.keys()
    assert not old.keys() - now.keys()
    assert not [key for key in old if set(old[key]["words"]) - set(now[key]["words"])]
    blocks = {key.rpartition(".")[0] for key in old}
    required = [key for key, each in now.items() if each["required"] and key.rpartition(".")[0] in blocks]
    assert not [key for key in required if not old.get(key, {}).get("required")]


def test_every_shipped_config_is_still_shipped(release):
    names = [file.relative_to(release) for file in (release / "conf").rglob("*.yaml")]
    assert not [name for name in names if not (ROOT / name).exists()]


def test_copies_of_the_shipped_recipes_are_still_valid(release):
    copies = sorted((release / "conf/recipe").rglob("*.yaml"))
    assert len(copies) > 10
    for copy in copies:
        assert Plan.of(resolve(compose([str(copy), "input=."])), files=False).solves


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "brief"),
    [
        ("zero_offset", []),
        ("fwi_early_arrival", ["stages.multiscale.solver.iterations=1"]),
        ("refraction", ["stages.multiscale.solver.iterations=1"]),
    ],
)
def test_a_copied_recipe_still_improves_its_fit(release, name, brief):
    _, metrics = run_recipe(release, release / "conf/recipe" / f"{name}.yaml", *brief)
    assert 0 < metrics["relative_residual"] < 0.8


@pytest.mark.slow
def test_the_example_plugin_still_inverts(release):
    run = "import invframe, invframe_checkshot; invframe.run('../plugin/checkshot.yaml', sys.argv[1:])"
    search = os.pathsep.join(filter(None, [str(release / "plugin"), os.environ.get("PYTHONPATH")]))
    command = [sys.executable, "-c", f"import sys; {run}", "hydra.run.dir=out", "tracking.enabled=false"]
    subprocess.run(command, env=os.environ | {"PYTHONPATH": search}, check=True)
    assert np.abs(invframe.load("out").vp.sel(z=slice(350, 650)) / 3000 - 1).max() < 0.03
