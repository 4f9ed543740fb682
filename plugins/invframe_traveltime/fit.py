"""How well a model explains the picks."""

import numpy as np

from invframe import Array, Concern, Findings, Reference, Report, Results, Score, register
from invframe_traveltime.coverage import total_coverage
from invframe_traveltime.errors import MEDIAN_TO_DEVIATION

# A pick is an outlier beyond this many times its error, or the usual residual if that is more.
_OUTLYING = 4.0
# More outliers than this share are a concern.
_MANY = 0.1


@register("pick_fit")
class PickFit(Report):
    """The rms of predicted minus observed picks, and the variable `coverage`.

    The metrics are `pick_rms` for the inverted gathers and `validation_pick_rms` for those left out [s], each also
    with `_start`; `pick_median`, the median size of the residual [s]; and `pick_outliers`, a count.
    """

    observed: Reference
    """The gathers of picks."""
    predicted: Reference
    """Their predicted times."""
    errors: Reference | None = None
    """Their standard errors, by which outliers are told."""
    rays: Reference | None = None
    """The `ray_lengths` whose sum over the inverted gathers is `coverage`."""
    rivals: dict[str, Reference] = {}
    """Other predictions to score, each as `pick_rms_NAME`."""

    def examine(self, name: str, results: Results) -> Findings:
        observed = results.field(self.observed).values
        observed = observed.reshape(len(observed), -1)
        left_out = np.isin(np.arange(len(observed)), list(results.left_out))[:, None]
        chosen = {"pick_rms": (observed > 0) & ~left_out, "validation_pick_rms": (observed > 0) & left_out}
        predictions = {"": results.field(self.predicted), "_start": results.start(self.predicted)}
        predictions |= {f"_{label}": results.field(node) for label, node in self.rivals.items()}
        residuals = {suffix: each.values.reshape(observed.shape) - observed for suffix, each in predictions.items()}
        metrics = {
            f"{metric}{suffix}": _rms(residual[picks])
            for metric, picks in chosen.items()
            for suffix, residual in residuals.items()
            if picks.any()
        }
        scores = {"pick_rms": Score()}
        if "validation_pick_rms" in metrics:
            scores = {"validation_pick_rms": Score(left_out=True)} | scores
            metrics |= _standard_error(residuals[""], chosen["validation_pick_rms"])
        sizes, concerns = np.abs(residuals[""][chosen["pick_rms"]]), []
        metrics["pick_median"] = float(np.median(sizes))
        if self.errors:
            ratios = sizes / results.field(self.errors).values.reshape(observed.shape)[chosen["pick_rms"]]
            metrics["pick_outliers"] = count = int(
                np.sum(ratios > _OUTLYING * max(MEDIAN_TO_DEVIATION * np.median(ratios), 1))
            )
            if count > _MANY * sizes.size:
                evidence = f"{count} of {sizes.size} picks lie far from their predicted times, and had little say."
                cure = "Look for mispicked phases, late triggers and misplaced shots in the time-distance curves."
                concerns.append(Concern("pick_outliers", evidence, cure))
        fields = {"coverage": total_coverage(results, self.rays)} if self.rays else {}
        return Findings(metrics, scores=scores, concerns=concerns, fields=fields)


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _standard_error(residuals: Array, chosen: Array) -> dict[str, float]:
    """Return the jackknife error of the left-out rms, over shots, since the picks of one shot err together."""
    squares, counts = (each[chosen.any(axis=1)].sum(axis=1) for each in (chosen * residuals**2, chosen))
    if counts.size < 2:
        return {}
    without = np.sqrt((squares.sum() - squares) / (counts.sum() - counts))
    return {"validation_pick_rms_standard_error": float(np.sqrt(counts.size - 1) * without.std())}
