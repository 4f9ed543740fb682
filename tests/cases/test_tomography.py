"""The case `tomography` and its controls, judged by the case's own scorer."""

import pytest

from tests.support import score_case

pytestmark = pytest.mark.slow


def test_case_passes(tmp_path):
    passed, scores = score_case(tmp_path, "tomography")
    assert passed, scores


@pytest.mark.parametrize(
    "override",
    [
        pytest.param("stages.tomography.solver.iterations=0", id="the start"),
        pytest.param("regularizers.smooth.weight=1e5", id="too smooth"),
    ],
)
def test_control_fails(tmp_path, override):
    passed, scores = score_case(tmp_path, "tomography", override)
    assert not passed, scores
