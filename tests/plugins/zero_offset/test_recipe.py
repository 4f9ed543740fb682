"""The recipe `zero_offset`: the published numbers, the built-in line, and bad traces."""

import re

import numpy as np
import pytest
import xarray as xr

from invframe_zero_offset.example import ZeroOffsetLine
from tests.support import ROOT, run_recipe, shared

PRIMARY, MULTIPLE = 50, 100


@pytest.fixture
def line(tmp_path):
    (tmp_path / "line").mkdir()
    ZeroOffsetLine(traces=3).write(tmp_path / "line")
    return tmp_path / "line"


def reflector(folder, variant, iterations):
    job = (
        "+sweep=arntsen_ursin",
        f"+experiment/arntsen_ursin={variant}",
        f"stages.invert.solver.iterations={iterations}",
    )
    result, metrics = run_recipe(folder, *job)
    return result.reflectivity.values[0], metrics


def test_two_iterations_remove_the_multiple_of_one_reflector(tmp_path):
    first, _ = reflector(tmp_path, "spherical", 1)
    np.testing.assert_allclose(first[[PRIMARY, MULTIPLE]], [0.3, -0.225], atol=1e-5)
    second, metrics = reflector(tmp_path, "spherical", 2)
    np.testing.assert_allclose(second, 0.3 * (np.arange(150) == PRIMARY), atol=1e-5)
    assert metrics["relative_residual"] < 1e-5


def test_scaled_plane_wave_data_make_the_multiple_too_strong(tmp_path):
    first, _ = reflector(tmp_path, "plane_wave", 1)
    assert first[MULTIPLE] / -(first[PRIMARY] ** 2) == pytest.approx(2.5, abs=1e-3)
    second, _ = reflector(tmp_path, "plane_wave", 2)
    assert second[MULTIPLE] == pytest.approx((-0.225 + 0.09) / 0.91, abs=1e-3)


def test_primaries_alone_keep_the_multiple(tmp_path):
    assert reflector(tmp_path, "primaries_only", 2)[0][MULTIPLE] == pytest.approx(-0.225 / 0.91, abs=1e-4)


def test_the_example_ties_its_well_and_its_outputs_add_up(tmp_path):
    shown = re.search(r"```yaml\n(.*?)```", (ROOT / "docs" / "well_tie.md").read_text(), re.DOTALL)[1]
    (tmp_path / "tied.yaml").write_text(shown)
    result, metrics = run_recipe(tmp_path, tmp_path / "tied.yaml", "example.traces=2", "outputs.seen.of=observed")
    assert metrics["tie_correlation"] > 0.95
    assert abs(metrics["tie_shift"]) < 5e-4
    assert metrics["tie_gain"] == pytest.approx(1, abs=0.1)
    xr.testing.assert_allclose(result.primaries + result.multiples - result.residual, result.seen, atol=1e-9)
    assert not np.any(result.multiples.sel(time=slice(0, 0.4)) > 0.01 * result.multiples.max())
    assert result.impedance.shape == (2, 500)


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_a_bad_trace_is_marked_and_the_others_are_unchanged(tmp_path, line, value):
    sound, _ = run_recipe(tmp_path, "recipe=zero_offset", f"input={line}")
    with (line / "observed.sgy").open("r+b") as file:
        file.seek(3600 + 2240 + 240)
        file.write(np.full(500, value, ">f4").tobytes())
    result, metrics = run_recipe(tmp_path, "recipe=zero_offset", f"input={line}", "executor.workers=2")
    assert result.failed.values.tolist() == [0, 1, 0]
    assert metrics["failed_gathers"] == 1
    np.testing.assert_array_equal(result.reflectivity[[0, 2]], sound.reflectivity[[0, 2]])
    assert not result.reflectivity[1].any()


def test_data_in_another_unit_than_the_pulse_are_pointed_out(tmp_path, line, monkeypatch):
    warnings = []
    monkeypatch.setattr("logging.Logger.warning", lambda _, text, **__: warnings.append(text))
    run_recipe(tmp_path, "recipe=zero_offset", f"input={line}", "data.observed.scale=1000")
    assert any("same unit" in text for text in warnings)


def test_each_override_in_the_manual_changes_the_result(tmp_path, line):
    table = (ROOT / "docs" / "zero_offset.md").read_text().partition("| override |")[2].partition("\n\n")[0]
    overrides, base = (
        re.findall(r"`(\S+=\S+?)`", table),
        ("recipe=zero_offset", f"input={line}", "data.observed.gathers=1"),
    )
    residuals = {run_recipe(tmp_path, *base, each)[1]["relative_residual"] for each in ("seed=0", *overrides)}
    assert len(residuals) == len(overrides) + 1 > 8


def test_plane_waves_need_no_velocity_file(tmp_path, line):
    (line / "velocity.csv").unlink()
    _, metrics = run_recipe(tmp_path, "recipe=zero_offset", f"input={line}", "operators.spikes.spreading=false")
    assert metrics["relative_residual"] < 0.1


def test_a_linear_solver_serves_primaries_without_loss(tmp_path, line):
    linear = "operators.spikes.multiples=false", "operators.spikes.transmission=false", "stages.invert=null"
    stage = "stages.sparse.solver={use: fista, iterations: 60}"
    sparse = "regularizers.few={of: reflectivity, norm: {use: l1, threshold: 0}, weight: 0.01}"
    overrides = f"input={line}", "data.observed.time=[0.2,1.0]", *linear, stage, sparse
    result, metrics = run_recipe(tmp_path, "recipe=zero_offset", *overrides)
    assert metrics["relative_residual"] < 0.25
    assert np.mean(result.reflectivity.values == 0) > 0.5


def test_torosa_ties_its_well(tmp_path):
    _, metrics = run_recipe(tmp_path, "recipe=field/torosa", f"input='{shared('data/marine/poseidon')}'")
    assert metrics["tie_best_correlation"] > max(0.9, metrics["raw_tie_best_correlation"])
    assert metrics["tie_shift"] == pytest.approx(0.009, abs=0.001)
