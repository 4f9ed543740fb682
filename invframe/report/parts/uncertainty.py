"""The posterior standard deviation of a result."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from pydantic import NonNegativeInt, PositiveFloat, PositiveInt

from invframe.core.concerns import Concern
from invframe.core.contracts import Findings, Results
from invframe.core.errors import InputError, suggest
from invframe.core.fields import Array, Axis, Field, Space
from invframe.core.registry import register
from invframe.evidence.fits import misfits_of
from invframe.evidence.posterior.deviations import Deviations, Sampling, find_deviations
from invframe.evidence.posterior.gaussian import Method, UnboundedError
from invframe.evidence.posterior.noise import weighted_by_noise
from invframe.evidence.rerun import changed_solve
from invframe.execution.results import RunResults
from invframe.execution.solves import solved_apart
from invframe.objective.priors import Prior
from invframe.objective.problem import Problem
from invframe.recipe.plan import Appraisal, Solve
from invframe.recipe.schema import Regularizer
from invframe.report.maps import map_of

_METHODS = {
    "exact": "The deviations are exact for that model.",
    "samples": "The deviations come from {samples} samples, and are good to about {error:.0%}.",
    "low_rank": "The deviations come from {samples} samples, and are good to about {error:.0%}.",
    "upper_bound": "The deviations, from {samples} samples, are too large: the data fix more directions than the "
    "{products} that reports.{name}.products allows.",
}


@register("uncertainty")
class Uncertainty(Appraisal):
    """Adds X_std, the posterior standard deviation, for each unknown X of the last solve and each dependent output.

    The covariance is (J'J + B'B)^-1, for the Jacobians J of the data over their noise and B of the regularizers, at
    the result. The metric NAME_X is the rms of X_std over the values that are free.
    """

    priors: dict[str, Prior] = {}
    """Priors for this report alone, by unknown, such as {vp: {std: 200, lengths: {x: 100, z: 30}}}."""
    noise: PositiveFloat | dict[str, PositiveFloat] = {}
    """The rms noise of a residual, or one for each misfit; by default its `error`, else the solver's `noise`, else
    the final residual."""
    outputs: list[str] | None = None
    """The outputs to give a deviation; by default all in result.nc that depend on the unknowns."""
    samples: PositiveInt = 100
    """The number of draws; the deviations are good to 1 / sqrt(2 samples)."""
    keep: NonNegativeInt = 0
    """The number of draws to keep as X_samples."""
    products: PositiveInt = 500
    """The most products with the Hessian that are spent on learning it; each costs about as much as a gradient."""
    method: Method = "auto"
    """exact: form the Hessian. samples: solve a system for each draw. low_rank: keep the directions that the data
    fix best. auto: the first of these that suits the problem."""

    def check_solves(self, solves: Sequence[Solve]) -> None:
        solve = solves[-1]
        misfits, regularizers = (
            misfits_of(solve.terms),
            [each for each in solve.terms.values() if each.role == "regularizer"],
        )
        for key, names, known, what in [
            ("priors", self.priors, solve.unknowns, "unknown of the last solve"),
            ("noise", self.noise if isinstance(self.noise, dict) else (), misfits, "misfit of the last solve"),
            (
                "outputs",
                self.outputs or (),
                _dependent_outputs(solve),
                "output that depends on the last solve's unknowns",
            ),
        ]:
            if stray := [name for name in names if name not in known]:
                raise InputError(f"`{key}` names '{stray[0]}', which is no {what}. {suggest(stray[0], known)}")
        if isinstance(self.noise, float) and len(misfits) > 1:
            raise InputError(
                f"there are several misfits; give `noise` for each by name, as {{{next(iter(misfits))}: ...}}"
            )
        bounded = solve.assembly.wiring.upstream(term.node for term in regularizers if term.weight) | set(self.priors)
        if loose := [name for name in solve.unknowns if name not in bounded]:
            raise InputError(
                f"no prior bounds '{loose[0]}', so what the data do not feel has no finite deviation. Add a "
                "regularizer, "
                f"or give this report `priors: {{{loose[0]}: {{std: ...}}}}`."
            )

    def examine(self, name: str, results: Results) -> Findings:
        assert isinstance(results, RunResults)
        assert results.solve
        solve, dependent = results.solve, _dependent_outputs(results.solve)
        chosen = (
            [key for key in dependent if not solve.recipe.outputs[key].file] if self.outputs is None else self.outputs
        )
        nodes = {key: key for key in solve.unknowns} | {key: dependent[key] for key in chosen}
        inverted = results.driver.gathers(results.position)
        apart = solved_apart(solve, results.last, inverted)
        problem, clauses = self._problem(results, solve, inverted[:1] if apart else inverted)
        sampling = Sampling(tuple(dict.fromkeys(nodes.values())), self.method, self.products, self.samples, self.keep)
        try:
            found = find_deviations(problem, sampling, inverted, results.left_out)
        except UnboundedError as error:
            evidence = (
                f"There are no deviations: {error.message}, since some change of the unknowns costs next to nothing."
            )
            return Findings(concerns=[Concern("unbounded", evidence, f"Give reports.{name}.priors, or add damping.")])
        metrics, figures, fields = {}, {}, {}
        for key, node in nodes.items():
            variances = {where: each for (of, where), each in found.variances.items() if of == node}
            std = _whole(results, node, {where: np.sqrt(each) for where, each in variances.items()})
            total, free = (sum(map(measure, variances.values())) for measure in (np.sum, np.count_nonzero))
            fields[f"{key}_std"] = std
            figures[f"{key}_std"] = map_of(results, node, f"{key}_std", {f"standard deviation of {key}": std})
            metrics[f"{name}_{key}"] = float(np.sqrt(total / (free or 1)))
            if self.keep:
                fields[f"{key}_samples"] = self._samples(results, node, found)
        return Findings(metrics, figures, fields=fields, notes=[self._note(name, results, problem, clauses, found)])

    def _problem(self, results: RunResults, solve: Solve, gathers: list[int]) -> tuple[Problem, list[str]]:
        """Return the last problem, weighted by the noise and with this report's priors, and clauses on the noise."""
        stated = self.noise if isinstance(self.noise, dict) else dict.fromkeys(misfits_of(solve.terms), self.noise)
        terms, clauses = weighted_by_noise(results, results.problem_of(gathers).terms, stated)
        added = {f"priors.{key}": Regularizer(of=key, prior=prior) for key, prior in self.priors.items()}
        solve = changed_solve(
            solve, lambda recipe: recipe.model_copy(update={"regularizers": recipe.regularizers | added})
        )
        terms |= {key: solve.assembly.terms[key] for key in added}
        graph = results.driver.graph(solve.assembly, results.position.values, solve)
        return Problem(graph, solve.unknowns, terms, gathers, results.workers), clauses

    def _samples(self, results: RunResults, node: str, found: Deviations) -> Field:
        result, kept = results.field(node), {where: each for (of, where), each in found.kept.items() if of == node}
        draws = [
            _whole(results, node, {where: each[index] for where, each in kept.items()}) for index in range(self.keep)
        ]
        space = replace(result.space, axes=(Axis("sample", np.arange(1, self.keep + 1)), *result.space.axes))
        return Field(np.asarray(result.values) + np.stack([np.asarray(each.values) for each in draws]), space)

    def _note(self, name: str, results: RunResults, problem: Problem, clauses: list[str], found: Deviations) -> str:
        priors = [f"'{key}'" for key, term in problem.terms.items() if term.role == "regularizer"]
        clauses = [
            "the physics is right, and linear near the result",
            *clauses,
            f"the prior is {' with '.join(priors)}",
        ]
        if held := [f"'{key}'" for key in results.driver.plan.recipe.unknowns if key not in problem.layout.names]:
            clauses.append(f"there is no error in {', '.join(held)}")
        if problem.graph.constraints:
            clauses.append("frozen values are exact, and other constraints do not count")
        count = max(self.samples, self.keep)
        figures = {"samples": count, "error": (2 * count) ** -0.5, "products": self.products, "name": name}
        worst = [method for method in _METHODS if method in found.methods][-1]
        return f"reports.{name} assumes that {'; '.join(clauses)}. {_METHODS[worst].format(**figures)}"


def _dependent_outputs(solve: Solve) -> dict[str, str]:
    """Return the node of each output that moves with the solve's unknowns."""
    moving = solve.assembly.wiring.downstream(solve.unknowns)
    return {name: output.of for name, output in solve.recipe.outputs.items() if output.of in moving}


def _whole(results: RunResults, node: str, arrays: dict[int | None, Array]) -> Field:
    """Lay out values on a node's space as its result is. A gather that has none gets zeros."""
    if node not in results.last.gathered:
        space = results.last.shared.space(node)
        return Field(np.asarray(arrays[None]), space)
    sound = next(gather for gather in range(results.last.gather_count) if gather not in results.failed)
    spaces: list[Space] = [
        results.last.context(sound if gather in results.failed else gather).space(node)
        for gather in range(results.last.gather_count)
    ]
    return results.joined(
        [Field(arrays.get(gather, np.zeros(space.shape)), space) for gather, space in enumerate(spaces)]
    )
