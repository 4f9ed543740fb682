"""The acceptance case `ava`, and what its README says of straight rays and of a fixed wavelet."""

import re

import pytest

from tests.support import score_case

LIMITS = {"wavelet": 0.2, "intercept": 0.2, "gradient": 0.4}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("overrides", "missed"),
    [
        ([], []),
        (["operators.spikes.rays.angles=straight", "operators.mute.angle=35"], ["gradient"]),
        (["stages.joint.unknowns=[intercept,gradient]"], list(LIMITS)),
    ],
    ids=["case", "straight rays", "fixed wavelet"],
)
def test_only_the_controls_miss_their_limits(tmp_path, overrides, missed):
    passed, line = score_case(tmp_path, "ava", "executor.workers=1", *overrides)
    errors = dict(re.findall(r"(\w+)_error (\S+)", line))
    assert [name for name, limit in LIMITS.items() if not float(errors[name]) <= limit] == missed, line
    assert passed == (not missed)
