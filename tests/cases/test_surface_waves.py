"""The acceptance case `surface_waves`, and its control."""

import pytest

from tests.support import score_case

pytestmark = pytest.mark.slow


def test_the_case_passes(tmp_path):
    passed, line = score_case(tmp_path, "surface_waves")
    assert passed, line


def test_without_the_free_surface_it_fails(tmp_path):
    passed, line = score_case(
        tmp_path, "surface_waves", "operators.modelled.top=absorbing", "operators.modelled.topography=null"
    )
    assert not passed, line
