import numpy as np
import pytest

from invframe import Axis, Field, InputError, Space
from tests.support import grid_space, random_field
from tests.toys import problem_of


def covariance_of(space, prior, of="a", **data):
    """Return the inverse of the regularizer's Hessian."""
    names = [of] if isinstance(of, str) else of
    problem = problem_of(
        {"seen": random_field(space), **data},
        unknowns={name: {"start": "seen"} for name in names},
        misfits={f"fit_{name}": {"predicted": name, "observed": "seen", "error": 1.0} for name in names},
        regularizers={"known": {"of": of, "reference": "seen", "prior": prior}},
    ).with_terms({f"fit_{name}": None for name in names})
    jacobian = problem.linearize(problem.layout.start).jacobian
    dense = jacobian.todense()
    assert np.allclose(jacobian.rmatvec(np.arange(len(dense))), dense.T @ np.arange(len(dense)))
    return np.linalg.inv(dense.T @ dense)


def test_correlation_falls_exponentially_along_one_axis():
    covariance = covariance_of(grid_space(z=80), {"std": 3.0, "lengths": {"z": 40}})
    assert np.allclose(np.diag(covariance), 9.0)
    assert np.allclose(covariance[40, 40:50], 9 * np.exp(-np.arange(10) / 4), rtol=1e-3)


def test_correlation_is_elliptical_and_deviations_come_from_a_node():
    space = grid_space(x=31, z=21)
    std = Field(np.linspace(1, 2, 21), Space(space.axes[1:], "m/s"))
    covariance = covariance_of(space, {"std": "std", "lengths": {"x": 50, "z": 30}}, std=std)
    deviations = np.sqrt(np.diag(covariance))
    assert np.allclose(deviations.reshape(31, 21), std.values)
    correlation = (covariance / np.outer(deviations, deviations))[15 * 21 + 10].reshape(31, 21)
    assert np.allclose([correlation[20, 10], correlation[15, 13]], np.exp(-1), atol=0.04)
    assert correlation[20, 13] == pytest.approx(np.exp(-np.sqrt(2)), abs=0.04)


MATRIX = np.array([[4.0, -1.2], [-1.2, 1.0]])


@pytest.mark.parametrize(
    "prior",
    [{"covariance": MATRIX.tolist()}, {"covariance": "wells"}, {"std": [2, 1], "covariance": [[1, -0.6], [-0.6, 1]]}],
)
def test_covariance_joins_unknowns(prior):
    wells = Field(MATRIX, Space((Axis("row", np.arange(2)), Axis("column", np.arange(2)))))
    space = grid_space(z=6)
    within = covariance_of(space, {"std": 1.0, "lengths": {"z": 20}})
    joint = covariance_of(space, {**prior, "lengths": {"z": 20}}, ["a", "b"], wells=wells)
    assert np.allclose(joint, np.kron(MATRIX, within))


@pytest.mark.parametrize(
    ("prior", "words"),
    [
        ({"lengths": {"z": 20}}, "needs `std` or `covariance`"),
        ({"covariance": [[1, 2], [2, 1]]}, "positive definite"),
        ({"covariance": [[1]]}, "2 by 2"),
        ({"std": [1, 2, 3]}, "lists 3 values"),
        ({"std": 1, "lengths": {"x": 5}}, "no axis 'x'"),
        ({"std": 2, "covariance": MATRIX.tolist()}, "ones on its diagonal"),
    ],
)
def test_mistakes_name_the_prior(prior, words):
    with pytest.raises(InputError, match=f"regularizers.known.prior.*{words}"):
        covariance_of(grid_space(z=6), prior, ["a", "b"])
