"""The report `resolution` against the resolution matrix of a linear problem."""

import numpy as np
import pytest

from invframe import Field, InputError
from tests.evidence.echoes import PERIOD, echoes, result_of
from tests.evidence.test_uncertainty import DATA, HESSIAN, RECIPE, SEEN, SPACE
from tests.support import random_field


def resolved(report, **changes):
    data = {"observed": random_field(SPACE), "seen": Field(SEEN, SPACE.with_unit("1"))}
    stages = {"only": {"solver": {"use": "cgls", "iterations": 150, "tolerance": 1e-9}}}
    results = result_of(
        data, **RECIPE | {"stages": stages} | changes, reports={"test": {"use": "resolution", **report}}
    )
    return results.driver.plan.recipe.reports["test"].examine("test", results)


@pytest.mark.parametrize("pattern", ["checkerboard", "spikes"])
def test_what_comes_back_is_the_resolution_matrix_times_the_pattern(pattern):
    found = resolved({"pattern": pattern, "size": {"x": 40, "z": 40}, "amplitude": 2})
    given, recovered = (found.fields[f"test_{name}"].values.ravel() for name in ("pattern", "recovered"))
    np.testing.assert_allclose(recovered, np.linalg.solve(HESSIAN, DATA.T @ DATA @ given), atol=1e-4)
    assert given.max() == pytest.approx(2)
    assert np.count_nonzero(given > 1.99) == (6 if pattern == "spikes" else 3)
    assert found.metrics["test_amplitude"] == pytest.approx(recovered @ given / (given @ given))


def test_frozen_values_take_no_pattern():
    found = resolved({}, constraints={"top": {"use": "frozen", "of": "m", "region": {"z": [None, 25]}}})
    assert not found.fields["test_pattern"].values[:, :3].any()
    assert found.fields["test_pattern"].values[:, 3:].any()


def test_gathers_are_modelled_afresh():
    results = echoes([0.1 * PERIOD] * 3, reports={"test": {"use": "resolution", "amplitude": 0.004}})
    found = results.driver.plan.recipe.reports["test"].examine("test", results)
    assert found.metrics["test_amplitude"] == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(("report", "words"), [({"of": "n"}, "no stage solves"), ({"size": {"x": 2}}, "does not suit")])
def test_mistakes_are_named(report, words):
    with pytest.raises(InputError, match=words):
        resolved(report)
