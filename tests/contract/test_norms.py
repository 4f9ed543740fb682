"""Every registered norm gets Taylor, reweighting and dtype tests."""

import numpy as np
import pytest

from invframe.core.checks import taylor_test
from invframe.core.registry import registered
from invframe.objective.norms import Norm
from tests.support import grid_space, random_field

SPACE = grid_space(component=2, x=9)
RESIDUAL, DIRECTION = random_field(SPACE, 1, spread=0.3).values, random_field(SPACE, 2).values
SHIPPED = [name for name, norm in registered("norm").items() if norm.__module__.startswith("invframe")]
each_norm = pytest.mark.parametrize("name", SHIPPED)


@each_norm
def test_gradient(name):
    norm = Norm.model_validate(name).calibrated(2.0)
    slope = np.vdot(norm.gradient(RESIDUAL, SPACE), DIRECTION)
    assert taylor_test(lambda residual: norm.value(residual, SPACE), RESIDUAL, DIRECTION, slope) < 1e-7
    assert norm.value(0 * RESIDUAL, SPACE) == pytest.approx(0, abs=1e-15)


@each_norm
def test_reweighted_quadratic_lies_above_the_norm(name):
    norm, moved = Norm.model_validate(name), RESIDUAL + DIRECTION
    quadratic = np.sum(norm.weights(RESIDUAL, SPACE) * (moved**2 - RESIDUAL**2)) / 2
    assert norm.value(moved, SPACE) <= norm.value(RESIDUAL, SPACE) + quadratic + 1e-12


@each_norm
def test_single_precision(name):
    norm, single = Norm.model_validate(name), RESIDUAL.astype(np.float32)
    assert norm.gradient(single, SPACE).dtype == np.float32
    assert norm.value(single, SPACE) == pytest.approx(norm.value(RESIDUAL, SPACE), rel=1e-5)


@pytest.mark.parametrize(
    ("part", "expected"),
    [
        ({"use": "l2"}, 12.5),
        ({"use": "l1", "threshold": 0}, 7.0),
        ({"use": "l21", "threshold": 0}, 5.0),
        ({"use": "huber", "threshold": 3.5}, 4.5 + 3.5 * 4 - 3.5**2 / 2),
        ({"use": "student_t", "threshold": 1, "degrees_of_freedom": 1}, np.log(10 * 17) / 2),
    ],
)
def test_values(part, expected):
    value = Norm.model_validate(part).value(np.array([[3.0], [-4.0]]), grid_space(component=2, x=1))
    assert value == pytest.approx(expected)
