"""Convolution against NumPy's."""

import numpy as np
import pytest

from invframe import Axis, Field, InputError, Space
from invframe.operators.traces.convolve import Convolve
from tests.support import gather_space, random_field

TRACES = random_field(gather_space([100, 200, 300], samples=30))


@pytest.mark.parametrize(("first", "size"), [(-4, 9), (3, 5), (-12, 4), (-50, 101)])
@pytest.mark.parametrize("shared", [(), TRACES.space.axes[:1]])
def test_nothing_wraps_round_wherever_the_lags_lie(first, size, shared):
    kernel = random_field(Space((*shared, Axis.regular("lag", 0.004 * first, 0.004, size, "s"))), 1)
    pairs = zip(TRACES.values, np.broadcast_to(kernel.values, (3, size)), strict=True)
    full = np.pad([np.convolve(*pair) for pair in pairs], ((0, 0), (60, 60)))
    found = Convolve().evaluate(x=TRACES, kernel=kernel)
    np.testing.assert_allclose(found.values, full[:, 60 - first : 90 - first], atol=1e-12)


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        ([Axis.regular("lag", 0, 0.002, 5, "s")], "every 0.004 s"),
        ([Axis.regular("lag", 0.001, 0.004, 5, "s")], "at multiples"),
        ([Axis.regular("z", 0, 0.004, 5, "m")], "must be lag or time"),
        ([Axis("trace", np.arange(2)), Axis.regular("lag", 0, 0.004, 5, "s")], "axes do not join"),
    ],
)
def test_a_kernel_that_does_not_fit_is_refused(axes, message):
    space = Space(tuple(axes))
    with pytest.raises(InputError, match=message):
        Convolve().evaluate(x=TRACES, kernel=Field(np.ones(space.shape), space))
