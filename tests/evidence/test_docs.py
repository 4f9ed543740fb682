"""What docs/evidence.md shows."""

import shlex

import pytest
import yaml

import invframe
from invframe.core.concerns import forget_concerns, raised_concerns
from tests.support import grid_space, random_field, run_recipe
from tests.test_manual import blocks
from tests.toys import problem_of

COMMANDS = [shlex.split(line)[2:] for line in "".join(blocks("evidence.md", "sh")).splitlines()]


@pytest.mark.exhaustive
@pytest.mark.parametrize("arguments", COMMANDS, ids=" ".join)
def test_each_command_gives_its_evidence_and_no_concern(tmp_path, arguments):
    result, metrics = run_recipe(tmp_path, *arguments)
    assert metrics["concerns"] == 0
    if "uncertainty" in arguments[1]:
        assert [name for name in result if name.endswith("_std") and result[name].max() > 0]
    elif "resolution" in arguments[1]:
        assert metrics["resolution"] > 0.1
    else:
        assert (
            metrics["validation_misfit"] + metrics["validation_misfit_standard_error"]
            < metrics["validation_misfit_start"]
        )


def test_the_prior_and_the_concern():
    problem = problem_of(
        {name: random_field(grid_space(x=5, z=4)) for name in ("start_vp", "start_vs")},
        unknowns={name: {"start": f"start_{name}"} for name in ("vp", "vs")},
        misfits={name: {"predicted": name, "observed": "start_vp", "error": 1} for name in ("vp", "vs")},
        **yaml.safe_load(*blocks("evidence.md", "yaml")),
    )
    assert (
        problem.evaluate(problem.layout.start).terms["rocks"]
        == 0
        < problem.evaluate(problem.layout.start + 1).terms["rocks"]
    )
    forget_concerns()
    exec(*blocks("evidence.md", "python"), {"invframe": invframe})
    assert [concern.kind for concern in raised_concerns()] == ["few_rays"]
