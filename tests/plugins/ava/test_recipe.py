"""The recipe `ava_wavelet` as the docs use it: on its example, in the sweep `routh`, and on field data."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from invframe import Field, GatherList, Header, InputError, write_file
from invframe.io.traces import Traces
from invframe_ava.example import AvaLine
from tests.support import ROOT, run_recipe, shared

pytestmark = pytest.mark.slow
SOLVER, GAUGE = "stages.joint.solver", "stages.joint.solver.inner.inner.gauge"
TRUTH = [
    *(f"data.true_{name}={{use:grid,path:'${{input}}/truth.nc',variable:{name}}}" for name in ("wavelet", "intercept")),
    "data.true_gradient={use:grid,path:'${input}/truth.nc',variable:gradient}",
    "reports.summary.truth={wavelet:true_wavelet,intercept:true_intercept,gradient:true_gradient}",
]


def run(folder, *overrides, **options):
    return run_recipe(folder, "recipe=ava_wavelet", "executor.workers=1", *overrides, **options)


def errors(metrics):
    return np.array([metrics[f"summary_{name}_error"] for name in ("wavelet", "intercept", "gradient")])


def test_one_wavelet_serves_all_gathers_with_the_polarity_asked_for(tmp_path):
    polarity = f"{GAUGE}.polarity={{of:intercept,region:{{time:[1.7,1.75]}},sign:negative}}"
    result, metrics = run(
        tmp_path, "example.gathers=2", "unknowns.wavelet.per_gather=false", polarity, *TRUTH, figures=True
    )
    truth = xr.load_dataset(next(tmp_path.glob("runs/examples/*/truth.nc")))
    assert result.wavelet.dims == ("lag",)
    assert result.intercept.dims == result["stack"].dims == ("gather", "time")
    assert np.corrcoef(result.wavelet, truth.wavelet)[0, 1] > 0.5
    assert np.all(errors(metrics) < [0.1, 0.1, 0.3])
    assert (Path(result.folder) / "figures" / "summary.png").exists()


def test_gathers_in_angle_need_no_velocity(tmp_path):
    angles = ["data.observed.path='${input}/angles.sgy'", "data.velocity=null"]
    rays = "operators.spikes.rays={gathers:angle,velocity:null}"
    _, metrics = run(tmp_path, "example.gathers=1", *angles, rays, *TRUTH)
    assert np.all(errors(metrics) < [0.1, 0.1, 0.2])


def test_a_bad_gather_is_marked_and_the_other_finishes_at_any_amplitude(tmp_path):
    AvaLine(gathers=2).write(tmp_path)
    bad, good = Traces(path=tmp_path / "observed.sgy", gather="cdp").load(None)
    lost = {name: Header("trace", np.zeros(26), "m") for name in ("offset", "source_x", "receiver_x")}
    bad = Field(bad.values, replace(bad.space, headers=dict(bad.space.headers) | lost))
    write_file(tmp_path / "observed.sgy", GatherList([bad, good]))
    result, metrics = run(tmp_path, f"input='{tmp_path}'", "operators.phases.angle=[90]", "data.observed.scale=1e5")
    assert result.failed.values.tolist() == [1, 0]
    assert metrics["relative_residual"] < 0.11


def test_reference_models_hold_where_their_weights_are_large(tmp_path):
    AvaLine(gathers=1).write(tmp_path)
    (tmp_path / "prior.csv").write_text("time_s,intercept\n1.2,0\n2.5,0.013\n")
    (tmp_path / "my.yaml").write_text((ROOT / "docs" / "ava.md").read_text().split("```yaml\n")[1].split("```")[0])
    held = ["regularizers.sparse_intercept.weight=1e6", "regularizers.known_wavelet.weight=1e4"]
    short = ["operators.phases.angle=[45]", f"{SOLVER}.inner.iterations=3", "outputs.guess.of=guess"]
    result, _ = run_recipe(tmp_path, tmp_path / "my.yaml", f"input='{tmp_path}'", *held, *short)
    np.testing.assert_allclose(result.intercept[0], 0.01 * (result.time - 1.2), atol=1e-4)
    np.testing.assert_allclose(result.wavelet[0], result.guess, atol=1e-2)


def test_an_all_zero_start_is_refused_with_the_reason(tmp_path):
    with pytest.raises(InputError, match="no gradient where both factors are zero"):
        run(tmp_path, "example.gathers=2", "unknowns.wavelet={start:0,like:guess}")


@pytest.mark.parametrize(
    ("experiment", "wavelet", "most"),
    [
        ("published", "mixed", [0.2, 0.2, 1]),
        ("delays", "ricker", [0.1, 0.1, 0.25]),
    ],
)
def test_the_sweep(tmp_path, experiment, wavelet, most):
    _, metrics = run(tmp_path, "+sweep=routh", f"+experiment/routh={experiment}", f"example.wavelet={wavelet}")
    assert np.all(errors(metrics) < most), errors(metrics)


@pytest.mark.parametrize(("name", "folder", "residual"), [("viking", "viking_graben", 0.3), ("gom", "gom", 0.36)])
def test_field_data(tmp_path, name, folder, residual):
    inputs = shared(f"data/marine/{folder}")
    _, metrics = run_recipe(tmp_path, f"recipe=field/{name}_ava", f"input='{inputs}'", "executor.workers=1")
    assert metrics["relative_residual"] < residual
    assert metrics["summary_consistency"] > 0.85
