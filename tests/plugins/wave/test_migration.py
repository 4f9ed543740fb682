"""Migration of a thin fast bed, whose place and strength are known."""

import json

import numpy as np
import pytest

import invframe
from invframe import Axis, Field, InputError, OperatorPart, Space
from invframe_wave.migration.flatness import flatness
from tests.plugins.wave.surveys import grid, ricker_at
from tests.support import gather_space, run_recipe

pytestmark = pytest.mark.usefixtures("no_figures")
BED = 300.0
EQUATIONS = {
    "acoustic": {},
    "viscoacoustic": {"q": 60},
    "vti": {"epsilon": 0.1, "delta": 0.05},
    "elastic": {"vs": 1400, "density": 2000},
}


def recipe(use="acoustic", velocity=2000, **more):
    """Return a recipe that models three shots over the bed, and the same in a uniform earth."""
    others = {name: {"use": "constant", "like": "vp", "value": value} for name, value in EQUATIONS[use].items()}
    wave = {"use": use, "survey": "survey"} | ({"frequency": 15} if "q" in others else {})
    wave |= {"receiver": "pressure", "source": "explosion"} if use == "elastic" else {}
    inputs = {name: name for name in (*others, "wavelet")}
    stations = {"sources": {"x": {"first": 260, "step": 100, "count": 3}, "z": 30}}
    stations |= {"receivers": {"x": {"first": 20, "step": 20, "count": 35}, "z": 30}}
    axes = {"x": {"last": 720, "step": 12}, "z": {"last": 420, "step": 12}}
    return {
        "data": others
        | {
            "vp": {"use": "constant", "value": velocity, "unit": "m/s", "axes": axes},
            "truth": {"use": "profile", "like": "vp", "depths": [288, BED, 312], "values": [2000, 2100, 2000]},
            "wavelet": {"use": "ricker", "frequency": 15},
            "survey": {"use": "fixed_spread", "duration": 0.6, "step": 0.006, **stations},
        },
        "operators": {
            "observed": wave | {"inputs": inputs | {"vp": "truth"}},
            "modelled": wave | {"inputs": inputs | {"vp": "vp"}},
        },
        "executor": {"workers": 1},
        **more,
    }


def migrated(folder, config, *overrides):
    config = config | {"outputs": {"vp": {"of": "vp"}}, "reports": {"image": {"use": "migration", "classes": 3}}}
    (folder / "mine.yaml").write_text(json.dumps(config))
    return run_recipe(folder, folder / "mine.yaml", *overrides)


def with_born(use, **settings):
    config = recipe(use, unknowns={"image": {"start": 0, "like": "vp"}}, outputs={"born": {"of": "born"}})
    config["operators"]["born"] = {"use": "born", "of": "modelled", "inputs": {"x": "image"}, "relative": True}
    config["operators"]["born"] |= settings
    config["outputs"] |= {"observed": {"of": "observed"}}
    return invframe.build(config)


@pytest.mark.parametrize("use", EQUATIONS)
def test_born_predicts_what_a_weak_bed_adds(use):
    inversion = with_born(use)
    image = inversion.evaluate("truth") / inversion.evaluate("vp") - 1
    scattered = (inversion.evaluate("observed") - inversion.evaluate("modelled")).values
    born = inversion.evaluate("born", image=image).values
    assert np.linalg.norm(born - scattered) < 0.15 * np.linalg.norm(scattered)


@pytest.mark.parametrize(
    ("settings", "message"), [({"wrt": "vs"}, "has no input 'vs'"), ({"of": "truth"}, "is not an operator")]
)
def test_born_names_mistakes(settings, message):
    with pytest.raises(InputError, match=message):
        with_born("acoustic", **settings).evaluate("born")


@pytest.mark.slow
@pytest.mark.parametrize("use", EQUATIONS)
def test_the_bed_is_imaged_at_its_depth_with_its_sign_and_size(tmp_path, use):
    result, metrics = migrated(tmp_path, recipe(use))
    column = result.image.sel(x=360)
    assert float(abs(column).idxmax("z")) == BED
    assert 0.015 < float(column.sel(z=BED)) < 0.05
    np.testing.assert_allclose(result.image_gathers.sum("offset"), result.image, atol=1e-7)
    assert metrics["image_flatness"] > 0.4
    assert "image_flatness_start" not in metrics
    assert metrics["concerns"] == 0


@pytest.mark.slow
def test_the_report_compares_the_start_with_the_result(tmp_path):
    config = recipe(velocity=2300, unknowns={"vp": {"start": "start"}}, stages={"fit": {}})
    config["data"]["start"] = config["data"].pop("vp")
    config["data"] |= {"truth": config["data"]["truth"] | {"like": "start"}}
    config["data"]["known"] = {"use": "constant", "like": "start", "value": 2000, "unit": "m/s"}
    config["misfits"] = {"model": {"predicted": "vp", "observed": "known"}}
    config["reports"] = {"image": {"use": "migration"}}
    (tmp_path / "mine.yaml").write_text(json.dumps(config))
    result, metrics = run_recipe(tmp_path, tmp_path / "mine.yaml")
    assert metrics["image_flatness"] > metrics["image_flatness_start"] + 0.05
    assert float(result.image_start.sel(x=360).idxmax("z")) > float(result.image.sel(x=360).idxmax("z")) == BED


@pytest.mark.slow
def test_a_reversed_wavelet_raises_a_concern(tmp_path):
    config = recipe()
    config["operators"]["reversed"] = {"use": "add", "inputs": {"x": "wavelet"}, "x_factor": -1}
    _, metrics = migrated(tmp_path, config, "operators.modelled.inputs.wavelet=reversed")
    assert metrics["concerns"] == 1


def test_flatness_falls_with_moveout_and_ignores_gain():
    space = Space((Axis("offset", np.array([50.0, 150, 250]), "m"), *grid((4, 100)).axes))
    offset, depth = space.coordinate("offset"), space.coordinate("z") + 0 * space.coordinate("x")

    def score(moveout):
        return flatness(Field(offset * ricker_at(depth - 500 - moveout * offset, 0.01), space), 50.0)

    assert score(0) == pytest.approx(1)
    assert 0.95 > score(0.05) == pytest.approx(score(-0.05), abs=0.02)
    assert score(0.05) > score(0.1) > score(0.2)


def test_keeping_a_wavelets_band_removes_the_noise_outside_it():
    space = gather_space([100], samples=300)
    signal, noise = ricker_at(space.coordinate("time") - 0.5), np.sin(2 * np.pi * 80 * space.coordinate("time"))
    band = OperatorPart.model_validate({"use": "shape_spectrum", "keep": "wavelet"})
    kept = band.evaluate(x=Field(signal + noise * np.hanning(300), space), wavelet=Field(signal, space))
    np.testing.assert_allclose(kept.values, signal, atol=0.06)


@pytest.mark.parametrize("earlier", [True, False])
def test_the_mute_removes_the_direct_wave_and_keeps_what_follows(earlier):
    space = gather_space([100, 200], samples=300)
    head, direct, reflection = (ricker_at(space.coordinate("time") - [[at], [at + 0.05]]) for at in (0.05, 0.4, 0.8))
    mute = OperatorPart.model_validate({"use": "mute_direct", "earlier": earlier})
    muted = mute.evaluate(x=Field(head + direct + reflection, space), direct=Field(direct, space))
    np.testing.assert_allclose(muted.values, reflection + (0 if earlier else head), atol=0.01)
