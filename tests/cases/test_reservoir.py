"""The acceptance case `reservoir`, its uncertainty, and its controls."""

import numpy as np
import pytest
import xarray as xr

from tests.support import ROOT, case_folder, run_recipe, score_case

pytestmark = pytest.mark.slow


def test_the_case_passes(tmp_path):
    passed, line = score_case(tmp_path, "reservoir")
    assert passed, line


@pytest.mark.parametrize(
    "override",
    [
        "data.noise.factor=100",  # the background alone
        "data.seismic.angles=[35,26,17,8]",
    ],
)
def test_a_control_fails(tmp_path, override):
    passed, line = score_case(tmp_path, "reservoir", override, doubted=True)
    assert not passed, line


@pytest.mark.exhaustive
def test_the_true_impedance_lies_within_two_deviations_about_as_often_as_it_should(tmp_path):
    inputs = case_folder("reservoir")
    overrides = f"input='{inputs}'", "+reports.uncertainty.use=uncertainty"
    result, metrics = run_recipe(tmp_path, ROOT / "tests/cases/reservoir.yaml", *overrides)
    truth = xr.load_dataset(inputs / "truth.nc")
    within = np.abs(result.impedance.values - truth.impedance.values) <= 2 * result.impedance_std.values
    assert 0.85 <= within[truth.scored.values > 0].mean() <= 0.99
    assert metrics["concerns"] == 0
