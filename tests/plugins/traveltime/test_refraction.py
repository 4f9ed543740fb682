"""Recipe `refraction`: its scales, its guards, its released keys and the field lines."""

import zipfile

import numpy as np
import pytest
import yaml
from scipy.ndimage import map_coordinates

import invframe
from invframe import Field, GatherList, InputError, OperatorPart, Space
from invframe.config.compose import compose
from invframe.config.resolving import flatten, resolve
from invframe.core.context import FixedContext
from invframe.recipe.plan import Plan
from invframe_traveltime.records import Trim, dominant_period
from invframe_wave.examples import HammerLine
from tests.support import ROOT, gather_space, run_recipe, shared

X = np.arange(10.0, 110, 5)


def ricker(times, frequency=40.0):
    phase = (np.pi * frequency * times) ** 2
    return (1 - 2 * phase) * np.exp(-phase)


def shot(scale=1.0, late=0.0):
    """Return a record whose first arrival has a period of 25 ms x scale, before stronger waves; and its picks."""
    space = gather_space(scale * X, samples=2000, step=scale * 0.00025)
    picks, time = scale * (0.02 + X / 1500), space.coordinate("time") - late
    first = ricker((time - picks[:, None]) / scale - 0.015)
    values = first + 10 * ricker(time / scale - 0.1 - X[:, None] / 300, 15.0)
    return Field(values, space), Field(picks, Space(space.axes[:1], "s", space.headers))


def line(scale=1.0):
    record, picks = shot(scale)
    return FixedContext({"records": GatherList([record]), "picked": GatherList([picks])})


@pytest.mark.parametrize("scale", [0.3, 1.0, 20.0])
def test_the_period_is_that_of_the_first_arrival(scale):
    assert dominant_period(line(scale), "records", "picked") == pytest.approx(0.025 * scale, rel=0.12)


def test_trimmed_records_end_past_the_last_pick_and_keep_the_waves():
    early = Trim(picks="picked", after=[0.04], step=0.0011).evaluate(x=shot()[0], picked=shot()[1])
    assert early.space.axis("time").step == pytest.approx(0.001)
    assert early.space.axis("time").values[-1] == pytest.approx(0.02 + 105 / 1500 + 0.04, abs=0.001)
    np.testing.assert_allclose(early.values[:, 8:], shot()[0].values[:, ::4][:, 8 : early.space.shape[1]], atol=0.01)


@pytest.mark.parametrize("late", [0.005, 0.0125])
def test_a_zero_phase_source_hides_no_error_in_time(late):
    space = gather_space(X, samples=200, step=0.001)
    target, delayed = (Field(ricker(space.coordinate("time") - 0.1 - t) + 0 * X[:, None], space) for t in (0, late))

    def correlation(**keys):
        part = OperatorPart.model_validate({"use": "source_filter", "half_length": 0.02, **keys})
        return np.corrcoef(part.evaluate(x=delayed, target=target).values.ravel(), target.values.ravel())[0, 1]

    assert correlation() > 0.98
    assert correlation(zero_phase=True) < 0.7


def test_windows_mute_impossible_and_unexpected_picks():
    record, picks = shot()
    times = picks.values * np.select([X == 50, X == 80], [0.0, 0.4], 1.0)
    table = Field(times, Space(picks.space.axes, "s", {**picks.space.headers, "time": invframe.Header("trace", times)}))
    for keys, muted in (({}, [50]), ({"expected": "expected"}, [50, 80])):
        part = OperatorPart.model_validate({"use": "window", "picks": "picks", "length": "0.8 * period", **keys})
        windowed = part.evaluate(x=record, picks=table, expected=picks, period=Field(np.array(0.025), Space((), "s")))
        assert X[~windowed.values.any(axis=1)].tolist() == muted


@pytest.mark.parametrize(
    ("high", "message"), [("frequency * 2", "a multiple of one such as"), ("2 * frequncy", "Did you mean 'frequency'")]
)
def test_a_wrong_multiple_is_refused(high, message):
    with pytest.raises(InputError, match=message):
        Plan.of(resolve(compose(["recipe=refraction", "input=.", f"operators.band.high='{high}'"])), files=False)


def test_every_released_key_can_still_be_overridden():
    released = yaml.safe_load(zipfile.ZipFile(ROOT / "tests/release/e7ac79d.zip").read("conf/recipe/refraction.yaml"))
    del released["defaults"]
    current = flatten(compose(["recipe=refraction"]))
    assert not flatten(released).keys() - current.keys()
    settings = {key: value for key, value in flatten(released).items() if "[" not in key and "$" not in str(value)}
    overrides = [f"{key}={yaml.safe_dump([value], default_flow_style=True)[1:-2]}" for key, value in settings.items()]
    assert Plan.of(resolve(compose(["recipe=refraction", "input=.", *overrides])), files=False).solves


@pytest.mark.slow
def test_the_hollow_is_found_despite_zero_picks_shifted_picks_and_a_low_bound(tmp_path):
    HammerLine().write(tmp_path)
    lines = (tmp_path / "picks.sgt").read_text().splitlines()
    stations = int(lines[0])
    lines[2 : 2 + stations] = [f"{float(x) + 101.5} {y}" for x, y in map(str.split, lines[2 : 2 + stations])]
    for row in (-20, -100, -200):
        lines[row] = lines[row].rpartition(" ")[0] + " 0"
    (tmp_path / "picks.sgt").write_text("\n".join(lines) + "\n")
    overrides = [f"input={tmp_path}", "constraints.range.upper=2000", "validation.gathers=[3]"]
    overrides += ["stages.multiscale.each.operators.band.high=[70]", "stages.multiscale.solver.iterations=5"]
    overrides += [f"reports.{name}=null" for name in ("section", "tomogram", "curves", "records")]
    result, metrics = run_recipe(tmp_path, "recipe=refraction", *overrides)
    assert float(result.z[0]) < 0.5  # the top of the slope, which an unshifted topography would miss
    assert result.vp.max() <= 2000.001
    assert result.vp.sel(x=55, z=12, method="nearest") < result.vp.sel(x=80, z=13, method="nearest") - 200
    assert metrics["pick_rms"] < 1.15 * metrics["pick_rms_tomogram"]
    assert metrics["validation_correlation"] > metrics["validation_correlation_tomogram"]
    assert metrics["validation_correlation"] > metrics["validation_correlation_wavelet"]


def marched_rms(vp, inversion):
    """Return the rms error of all picks through a model by scikit-fmm, on a grid five times as fine."""
    skfmm, step = pytest.importorskip("skfmm"), float(vp.x[1] - vp.x[0]) / 5
    x, z = (np.arange(axis[0], axis[-1] - step / 2, step) for axis in (vp.x.values, vp.z.values))
    picks, fine, residuals = inversion.evaluate("matched"), np.ascontiguousarray(vp.interp(x=x, z=z)), []
    for _, own in picks.groupby("shot"):
        sources, receivers = (
            [(own[f"{end}_x"].values - x[0]) / step, (own[f"{end}_z"].values - z[0]) / step]
            for end in ("source", "receiver")
        )
        front = np.hypot(x[:, None] - float(own.source_x[0]), z - float(own.source_z[0])) - 1.3 * step
        times = map_coordinates(skfmm.travel_time(front, fine, step), receivers, order=1, mode="nearest")
        residuals += [times + 1.3 * step / map_coordinates(fine, sources, order=1, mode="nearest") - own.values]
    return np.sqrt(np.mean(np.concatenate(residuals) ** 2))


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("recipe", "folder", "least"),
    [
        ("chiapas", "chiapas/MET19-5b", 0.77),
        pytest.param("tzibana", "chiapas/TZI19-1", 0.85, marks=pytest.mark.xfail(reason="it reaches 0.847")),
        pytest.param("refrapy02", "refrapy02", 0.0, marks=pytest.mark.xfail(reason="it is 0.00005 under the tomogram")),
    ],
)
def test_field_waveforms_keep_the_picks_and_beat_the_tomogram(tmp_path, recipe, folder, least):
    inputs = f"input={shared(f'data/land/{folder}')}"
    result, metrics = run_recipe(tmp_path, f"recipe=field/{recipe}", inputs)
    inversion = invframe.build(f"field/{recipe}", [inputs])
    assert marched_rms(result.vp, inversion) < 1.15 * marched_rms(result.tomogram, inversion)
    assert metrics["validation_correlation"] >= max(least, metrics["validation_correlation_tomogram"])
