"""The report `uncertainty` against the dense posterior of linear problems, formed here with NumPy."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from invframe import Field, GatherList, InputError, Space
from invframe.execution.driver import RunState
from invframe.execution.results import RunResults
from tests.support import gather_space, grid_space, random_field
from tests.toys import driver_of

SPACE = grid_space(x=12, z=9)
SIZE, NOISE = SPACE.size, 0.05
UNITS = np.eye(SIZE).reshape(SIZE, *SPACE.shape)
BLUR = np.array([gaussian_filter(each, 2.0, mode="reflect").ravel() for each in UNITS]).T
SEEN = np.zeros(SPACE.shape)
SEEN[:8] = 1
DATA = SEEN.reshape(-1, 1) * BLUR / NOISE
SLOPES = np.hstack([np.diff(UNITS, axis=axis).reshape(SIZE, -1) / 10 for axis in (1, 2)]).T
RECIPE = {
    "unknowns": {"m": {"start": 0.0, "like": "observed", "unit": "m/s"}},
    "operators": {
        "blurred": {"use": "smooth", "inputs": {"x": "m"}, "lengths": {"x": 20, "z": 20}},
        "modelled": {"use": "multiply", "inputs": {"x": "blurred", "y": "seen"}},
    },
    "misfits": {"fit": {"predicted": "modelled", "observed": "observed", "error": NOISE}},
    "regularizers": {
        "size": {"of": "m", "prior": {"std": 2.0}},
        "rough": {"of": "m", "through": [{"use": "derivative"}], "weight": 100, "scaling": "absolute"},
    },
    "outputs": {"smooth": {"of": "blurred"}, "fixed": {"of": "seen"}},
    "stages": {"only": {"solver": {"use": "cgls", "iterations": 3}}},
}
HESSIAN = DATA.T @ DATA + np.eye(SIZE) / 4 + 100 * SLOPES.T @ SLOPES


def findings_of(data=None, report=None, **changes):
    data = data or {"observed": random_field(SPACE, spread=NOISE), "seen": Field(SEEN, SPACE.with_unit("1"))}
    driver = driver_of(data, **RECIPE | changes, reports={"doubt": {"use": "uncertainty", **(report or {})}})
    *_, last = driver.steps(RunState())
    return driver.plan.recipe.reports["doubt"].examine("doubt", RunResults(driver, last))


def deviations(hessian, through=None):
    covariance = np.linalg.inv(hessian)
    return np.sqrt(np.diag(covariance if through is None else through @ covariance @ through.T))


def test_a_small_problem_is_exact_for_unknowns_and_outputs():
    found = findings_of()
    assert set(found.fields) == {"m_std", "smooth_std"}
    assert found.fields["m_std"].space.unit == "m/s"
    np.testing.assert_allclose(found.fields["m_std"].values.ravel(), deviations(HESSIAN), rtol=1e-6)
    np.testing.assert_allclose(found.fields["smooth_std"].values.ravel(), deviations(HESSIAN, BLUR), rtol=1e-6)
    assert "as its `error` states" in found.notes[0]


@pytest.mark.parametrize(("method", "samples", "tolerance"), [("low_rank", 800, 0.1), ("samples", 100, 0.25)])
def test_methods_without_a_matrix_agree_with_it(method, samples, tolerance):
    found = findings_of(report={"method": method, "samples": samples})
    ratio = found.fields["m_std"].values.ravel() / deviations(HESSIAN)
    assert np.abs(ratio - 1).max() < tolerance
    assert ratio.mean() == pytest.approx(1, abs=0.03)
    assert "too large" not in found.notes[0]


def test_too_few_products_err_on_the_large_side_and_say_so():
    found = findings_of(report={"method": "low_rank", "products": 4, "samples": 50})
    assert np.mean(found.fields["smooth_std"].values.ravel() / deviations(HESSIAN, BLUR)) > 1.3
    assert "too large" in found.notes[0]


@pytest.mark.parametrize("method", ["exact", "low_rank"])
def test_frozen_values_have_no_deviation_and_narrow_their_neighbours(method):
    frozen = {"top": {"use": "frozen", "of": "m", "region": {"z": [None, 15]}}}
    found = findings_of(report={"method": method, "samples": 400}, constraints=frozen).fields["m_std"].values
    free = np.broadcast_to(np.arange(9) > 1, SPACE.shape)
    assert not found[~free].any()
    np.testing.assert_allclose(found[free], deviations(HESSIAN[free.ravel()][:, free.ravel()]), rtol=0.13)


def test_kept_samples_scatter_as_the_deviations_say_and_follow_the_seed():
    first, again, other = (findings_of(report={"keep": 300}, seed=seed).fields for seed in (1, 1, 2))
    samples = first["m_samples"]
    assert samples.space.names == ("sample", "x", "z")
    np.testing.assert_allclose(samples.values.std(axis=0), first["m_std"].values, rtol=0.16)
    np.testing.assert_allclose(first["smooth_samples"].values[7].ravel(), BLUR @ samples.values[7].ravel(), atol=1e-9)
    assert np.array_equal(samples.values, again["m_samples"].values)
    assert not np.allclose(samples.values, other["m_samples"].values)


def test_a_relative_weight_keeps_its_balance_when_the_noise_is_stated():
    misfits = {"fit": {"predicted": "modelled", "observed": "observed"}}
    regularizers = {"size": {"of": "m", "weight": 0.01, "scaling": "curvature"}}
    found = findings_of(report={"noise": NOISE}, misfits=misfits, regularizers=regularizers)
    normal = DATA.T @ DATA
    expected = deviations(normal + 0.01 * np.linalg.eigvalsh(normal)[-1] * np.eye(SIZE))
    np.testing.assert_allclose(found.fields["m_std"].values.ravel(), expected, rtol=0.01)


@pytest.mark.parametrize("width", [0, 3])
def test_noise_from_the_residual_allows_for_its_correlation(width):
    """The deviation of a mean must match its scatter, within what the shape of the noise's spectrum allows."""
    space, count = gather_space(np.arange(8), samples=500), 8 * 500
    noise = gaussian_filter(random_field(space).values, (0, width), mode="wrap")  # unit power at zero frequency
    found = findings_of(
        {
            "observed": Field(noise, space),
            "one": Field(np.ones(space.shape), space),
            "zero": Field(np.zeros(()), Space(())),
        },
        {"priors": {"m": {"std": 100}}},
        unknowns={"m": {"start": "zero"}},
        operators={"modelled": {"use": "multiply", "inputs": {"x": "one", "y": "m"}}},
        misfits={"fit": {"predicted": "modelled", "observed": "observed"}},
        regularizers={},
        outputs={},
    )
    assert 0.75 < found.fields["m_std"].values * np.sqrt(count) < 1.1


@pytest.mark.parametrize("shared", [False, True])
def test_unknowns_of_each_gather_get_their_own_deviations(shared):
    space, gains = gather_space([0], samples=5), np.array([1.0, 3.0, 0.5])
    data = {
        "observed": GatherList([random_field(space, seed) for seed in range(3)]),
        "gain": GatherList([Field(np.full(space.shape, gain), space) for gain in gains]),
        "level": Field(np.zeros(()), Space(())),
    }
    found = findings_of(
        data,
        {"priors": {"m": {"std": 2.0}} | ({"bias": {"std": 1e-6}} if shared else {})},
        unknowns={"m": {"start": 0.0, "like": "observed"}, "bias": {"start": "level"}},
        operators={
            "scaled": {"use": "multiply", "inputs": {"x": "gain", "y": "m"}},
            "modelled": {"use": "add", "inputs": {"x": "scaled", "y": "bias"}},
        },
        regularizers={},
        outputs={"scaled": {"of": "scaled"}},
        stages={"only": {"unknowns": ["m", "bias"][: 1 + shared], "solver": {"iterations": 2}}},
    )
    expected = np.repeat(((gains / NOISE) ** 2 + 1 / 4) ** -0.5, 5).reshape(3, 5)
    np.testing.assert_allclose(found.fields["m_std"].values, expected, rtol=1e-6)
    np.testing.assert_allclose(found.fields["scaled_std"].values, gains[:, None] * expected, rtol=1e-6)
    assert ("no error in 'bias'" in found.notes[0]) != shared


@pytest.mark.parametrize(
    ("report", "changes", "words"),
    [
        ({}, {"regularizers": {}}, "no prior bounds 'm'"),
        ({"priors": {"n": {"std": 1}}}, {}, "`priors` names 'n'"),
        ({"outputs": ["fixed"]}, {}, "`outputs` names 'fixed'"),
        ({}, {"stages": {}}, "nothing is solved for"),
    ],
)
def test_it_refuses_before_solving(report, changes, words):
    with pytest.raises(InputError, match=f"reports.doubt: .*{words}"):
        driver_of(
            {"observed": None, "seen": None}, **RECIPE | changes, reports={"doubt": {"use": "uncertainty", **report}}
        )


@pytest.mark.parametrize("method", ["exact", "low_rank", "samples"])
def test_it_gives_no_deviations_if_a_direction_is_unbounded(method):
    """Smoothness along z alone leaves the columns that the data do not see free to take any level."""
    along_z = {"of": "m", "through": [{"use": "derivative", "axes": ["z"]}], "weight": 100, "scaling": "absolute"}
    operators = {"modelled": {"use": "multiply", "inputs": {"x": "m", "y": "seen"}}}
    found = findings_of(
        report={"method": method, "products": 120}, regularizers={"rough": along_z}, operators=operators, outputs={}
    )
    assert not found.fields
    assert [concern.kind for concern in found.concerns] == ["unbounded"]
