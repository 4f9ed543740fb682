"""The acceptance case `zero_offset`, and its controls."""

import re

import pytest

from tests.support import score_case

pytestmark = pytest.mark.slow
OUTPUTS = ("impedance", "primaries", "multiples", "residual")


def test_the_case_passes(tmp_path):
    passed, line = score_case(tmp_path, "zero_offset")
    assert passed, line


@pytest.mark.parametrize(
    ("override", "score"),
    [
        ("operators.spikes.multiples=false", "multiple_leak"),
        ("operators.spikes.spreading=1500", "deep_amplitude_error"),
    ],
)
def test_a_control_fails_for_its_own_reason(tmp_path, override, score):
    passed, line = score_case(tmp_path, "zero_offset", override, *(f"outputs.{name}=null" for name in OUTPUTS))
    value, limit = map(float, re.search(rf"{score} (\S+) \(limit (\S+)\)", line).groups())
    assert not passed
    assert value > limit, line
