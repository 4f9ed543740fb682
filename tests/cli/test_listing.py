import re

import pytest

from invframe.cli.main import main
from invframe.config.shipped import shipped
from invframe.core.registry import kinds, registered


@pytest.fixture
def listed(capsys):
    def run(*name):
        assert main(["list", *name]) == 0
        return capsys.readouterr().out

    return run


def test_everything_is_listed_and_has_a_page(listed):
    everything = listed()
    parts = [name for kind in kinds() for name, part in registered(kind).items() if part.__doc__]
    for name in (*shipped("recipe"), *shipped("sweep"), *parts):
        assert re.search(rf"^  {re.escape(name)}  +\S", everything, re.MULTILINE)
        assert listed(name).startswith(f"{name} (")


def test_a_part_shows_its_inputs_units_and_defaults(listed):
    assert re.search(
        r"Inputs: x\..*taper +number >= 0 or node \[s\]; default 0.02\n +The length", listed("window"), re.DOTALL
    )
    assert re.search(r"step +number > 0; required", listed("constant"))


def test_solvers_show_what_they_honour(listed):
    assert re.search(r"lbfgs .*\n +Honours: bounds, nonlinear", listed("solver"))
    assert listed("solvers") == listed("solver")


def test_sections_and_pylops_operators_have_pages(listed):
    assert re.search(r"solver +solver; default {use: lbfgs}", listed("stages"))
    assert "regularizers" in listed("keys")
    assert "pylops.Laplacian" in listed("pylops")
    assert re.search(r"kind +default centered\n +Derivative kind", listed("pylops.Gradient"))


@pytest.mark.parametrize(("name", "meant"), [("bandpas", "bandpass"), ("pylops.Gradeint", "pylops.Gradient")])
def test_a_miss_offers_the_nearest_name(capsys, name, meant):
    assert main(["list", name]) == 2
    assert f"Did you mean '{meant}'?" in capsys.readouterr().err
