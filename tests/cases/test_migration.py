"""The migration case and its controls, judged by the case's own scorer."""

import pytest

from tests.support import case_folder, run_recipe, score_case

pytestmark = pytest.mark.slow


def test_case_passes(tmp_path):
    passed, scores = score_case(tmp_path, "migration")
    assert passed, scores


def test_one_iteration_fails(tmp_path):
    passed, scores = score_case(tmp_path, "migration", "stages.migrate.solver.iterations=1")
    assert not passed, scores


def test_flatness_ranks_the_true_background_first(tmp_path):
    inputs = f"input='{case_folder('migration')}'"
    slower, true, faster = (
        run_recipe(tmp_path, "recipe=rtm", inputs, f"operators.vp.x_factor={factor}")[1]["image_flatness"]
        for factor in (0.95, 1, 1.05)
    )
    assert true > 1.1 * max(slower, faster)
