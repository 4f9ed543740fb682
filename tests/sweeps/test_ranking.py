import math

import numpy as np

from invframe import Field
from invframe.sweeps.criterion import Criterion
from invframe.sweeps.figures import sweep_figures
from invframe.sweeps.ranking import Entry, Ranking, corner
from tests.support import grid_space

VALIDATION = Criterion("validation_misfit")
KEY = "regularizers.small.weight"


def tikhonov(weights):
    """Return the jobs of a damped diagonal problem, with the error of each against the truth."""
    gains = 10.0 ** np.linspace(0, -6, 60)
    truth = np.sqrt(gains)
    data = gains * truth + 1e-4 * np.random.default_rng(0).standard_normal(60)
    for number, weight in enumerate(weights):
        model = gains * data / (gains**2 + weight)
        metrics = {"relative_residual": np.linalg.norm(gains * model - data), "norm_small": model @ model / 2}
        metrics["validation_misfit"] = np.linalg.norm(model - truth)
        fields = {"vp": Field(model.reshape(6, 10), grid_space(x=6, z=10))}
        yield Entry(number, f"weight={weight}", {KEY: float(weight)}, metrics, [(0, 1.0), (1, 0.5)], fields)


def test_the_corner_lies_near_the_weight_that_recovers_the_truth_best():
    ranking = Ranking.of(list(tikhonov(10.0 ** np.arange(-12, 0))), VALIDATION)
    bend = corner(ranking.series(KEY)[""], "norm_small")
    assert abs(bend.number - ranking.entries[0].number) <= 2
    assert f"Corner of the L-curve: job {bend.number}," in " ".join(ranking.advice())


def test_a_curve_that_does_not_bend_towards_the_origin_has_no_corner():
    assert corner(list(tikhonov([0.1, 1, 10, 100])), "norm_small") is None
    assert corner(list(tikhonov([1e-8, 1e-2])), "norm_small") is None


def test_a_best_value_at_the_end_of_the_range_is_pointed_out():
    assert "at an end" in Ranking.of(list(tikhonov([0.1, 1, 10])), VALIDATION).advice()[-1]


def test_jobs_without_a_number_rank_last():
    metrics = [{"score": math.nan}, {"score": 2.0}, {}, {"score": 1.0}]
    ranking = Ranking.of([Entry(number, "", {}, each) for number, each in enumerate(metrics)], Criterion("score"))
    assert [row[1:] for row in ranking.table(whole=True)[1:]] == [["3", "1"], ["1", "2"], ["0", "nan"], ["2", "-"]]


def test_the_best_choices_are_starred_and_the_models_share_one_scale():
    ranking = Ranking.of(list(tikhonov([0, 1e-10, 1e-7, 1e-4, 1e-1])), VALIDATION)
    figures, best = dict(sweep_figures(ranking)), ranking.entries[0]
    validation, l_curve = (
        [tuple(line.get_xydata()[0]) for line in axes.lines if line.get_marker() == "*"]
        for axes in figures[f"Choosing {KEY}"].axes
    )
    bend = corner(ranking.series(KEY)[""], "norm_small")
    assert validation == [(best.varied[KEY], best.metrics["validation_misfit"])]
    assert l_curve == [(bend.metrics["relative_residual"], bend.metrics["norm_small"])]
    scales = [axes.collections[0].get_clim() for axes in figures["vp"].axes[:5]]
    assert len(set(scales)) == 1
