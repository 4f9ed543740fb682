"""The four waveform cases and their controls, judged by the cases' own scorer."""

import pytest

from tests.support import score_case

pytestmark = pytest.mark.slow
VP_ALONE = "stages.multiscale.unknowns=[vp]"
ISOTROPIC = [
    "operators.modelled.use=acoustic",
    *(f"operators.modelled.inputs.{name}=null" for name in ("epsilon", "delta")),
]


@pytest.mark.parametrize("case", ["vti", "visco", "acoustic", "early_arrival"])
def test_case_passes(tmp_path, case):
    passed, scores = score_case(tmp_path, case)
    assert passed, scores


@pytest.mark.parametrize(
    ("case", "overrides"),
    [
        pytest.param("early_arrival", ["misfits.phase.through=[far,early,band,scale]"], id="least squares"),
        pytest.param("vti", ["constraints.well=null"], id="no well"),
        pytest.param("vti", [*ISOTROPIC, VP_ALONE], id="isotropic"),
        pytest.param("visco", [VP_ALONE], id="lossless"),
    ],
)
def test_control_fails(tmp_path, case, overrides):
    passed, scores = score_case(tmp_path, case, *overrides, doubted=case == "early_arrival")
    assert not passed, scores
