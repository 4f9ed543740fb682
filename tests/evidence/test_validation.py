import numpy as np
import pytest

from invframe import InputError
from tests.evidence.echoes import PERIOD, echoes, judged

DELAYS = PERIOD * np.array([0.1, 0.2, 0.15, 0.3, 0.12, 0.22])


def test_folds_average_what_separate_runs_score():
    whole = echoes(DELAYS, validation={"folds": 3})
    _, metrics = judged(whole)
    apart = [judged(echoes(DELAYS, validation={"gathers": [first, first + 3]}))[1] for first in (1, 2, 3)]
    for name in ("validation_misfit", "validation_correlation"):
        scores = [each[name] for each in apart]
        assert metrics[name] == pytest.approx(np.mean(scores))
        assert metrics[f"{name}_standard_error"] == pytest.approx(np.std(scores, ddof=1) / np.sqrt(3))
    assert whole.field("delay").values == echoes(DELAYS).field("delay").values


def test_the_standard_error_of_listed_gathers_is_that_of_a_mean():
    """Each gather has as many traces, so the jackknife of their mean correlation is the textbook formula."""
    delays = [*DELAYS[:1], *DELAYS]
    _, metrics = judged(echoes(delays, noise=0, validation={"gathers": [3, 4, 5]}))
    results = echoes(delays, noise=0, validation={"gathers": [3, 4, 5]})
    pairs = [[results.gathers(node).read(index).values[0] for node in ("modelled", "observed")] for index in (2, 3, 4)]
    correlations = [first @ second / np.linalg.norm(first) / np.linalg.norm(second) for first, second in pairs]
    assert metrics["validation_correlation"] == pytest.approx(np.mean(correlations))
    assert metrics["validation_correlation_standard_error"] == pytest.approx(np.std(correlations, ddof=1) / np.sqrt(3))


def test_rivals_are_scored_with_their_stand_ins():
    rivals = {"unmoved": {"delay": "zero"}, "oracle": {"modelled": "observed"}}
    _, metrics = judged(echoes(DELAYS, validation={"gathers": [2], "rivals": rivals}))
    assert metrics["validation_misfit_unmoved"] == metrics["validation_misfit_start"] > metrics["validation_misfit"]
    assert metrics["validation_misfit_oracle"] == 0


def test_scores_use_the_settings_outside_the_stages():
    operators = {
        "modelled": {"use": "echo", "inputs": {"delay": "delay"}, "like": "observed"},
        "low": {"use": "bandpass", "high": 30},
    }
    misfits = {"fit": {"predicted": "modelled", "observed": "observed", "through": ["low"]}}
    recipe = {"operators": operators, "misfits": misfits, "validation": {"gathers": [2]}, "noise": 0.05}
    scores = [
        judged(echoes([0.01] * 3, **recipe, stages={"only": {"set": {"operators.low.high": high}}}))[1]
        for high in (30, 100)
    ]
    assert scores[0] == pytest.approx(scores[1], rel=0.02)


@pytest.mark.parametrize(
    ("validation", "words"),
    [
        ({"folds": 3, "gathers": [1]}, r"validation.gathers=\[\]"),
        ({"folds": 1}, "validation.folds"),
        ({"misfits": ["fits"]}, "Did you mean 'fit'"),
        ({"rivals": {"plain": {"delay": "nought"}}}, "validation.rivals.plain: there is no node 'nought'"),
    ],
)
def test_mistakes_are_named(validation, words):
    with pytest.raises(InputError, match=words):
        echoes(DELAYS, validation=validation)
