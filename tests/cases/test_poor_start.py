"""The case of the poor start and its control, judged by the case's own scorer."""

import pytest

from tests.support import score_case

pytestmark = pytest.mark.slow


def test_case_passes(tmp_path):
    passed, scores = score_case(tmp_path, "poor_start")
    assert passed, scores


def test_least_squares_fails(tmp_path):
    passed, scores = score_case(tmp_path, "poor_start", "misfits.waveform.measure.use=difference", doubted=True)
    assert not passed, scores
