"""A recipe as the list of solves that the driver will make."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from invframe.config.resolving import Config, flatten, settings_of, with_settings
from invframe.core.contracts import Report
from invframe.core.errors import InputError, blame, noting, raise_together, suggest
from invframe.graph.graph import Graph
from invframe.graph.workers import Workers
from invframe.objective.problem import Problem
from invframe.objective.terms import Term
from invframe.recipe.assemble import Assembly, assemble
from invframe.recipe.parse import parse, salvage
from invframe.recipe.schema import Output, Recipe
from invframe.solvers.solver import Solver
from invframe.unknowns.constraints import Constraint


@dataclass(frozen=True)
class Solve:
    """One pass of a stage, with its settings applied."""

    stage: str
    label: str
    recipe: Recipe
    assembly: Assembly
    unknowns: tuple[str, ...]
    terms: Mapping[str, Term]
    constraints: Mapping[str, Constraint]

    @property
    def solver(self) -> Solver:
        return self.recipe.stages[self.stage].solver

    def problem(
        self, graph: Graph, gathers: Sequence[int], workers: Workers, carried: Mapping[str, Any] | None = None
    ) -> Problem:
        """Return the problem, its weights not yet calibrated, having checked that the solver can take it."""
        problem = Problem(graph, self.unknowns, self.terms, gathers, workers, carried)
        if self.solver.watches_skipping():
            problem = problem.with_terms({name: {"counts_skipping": True} for name in self.terms})
        self.solver.check(problem, f"stages.{self.stage}.solver")
        return problem


class Appraisal(Report):
    """A report that solves further problems. Folds of cross-validation and interrupted runs go without it."""

    @abstractmethod
    def check_solves(self, solves: Sequence[Solve]) -> None:
        """Refuse, before anything is read, a run of at least one solve that it could not appraise."""


@dataclass(frozen=True)
class Plan:
    """A resolved recipe, as it stands outside any stage, and its solves in order."""

    config: Config
    recipe: Recipe
    assembly: Assembly
    solves: tuple[Solve, ...]

    @classmethod
    def of(cls, config: Config, *, files: bool = True) -> Plan:
        """Validate a resolved recipe, every pass of its stages and, with `files`, that those exist. None is read."""
        recipe, errors = salvage(config)
        broken = {
            name
            for section in ("data", "unknowns", "operators", "misfits", "regularizers", "constraints")
            for name, entry in (config[section].items() if isinstance(config.get(section), dict) else ())
            if entry is not None and name not in getattr(recipe, section)
        }
        assembly, wrong = assemble(recipe, broken)
        errors += wrong
        solves: list[Solve] = []
        sound = not errors
        for name in recipe.stages:
            with noting(errors):
                if sound:
                    solves += _solves(config, name)
                else:
                    _chosen(name, recipe, broken)
        if not errors:
            errors += _evidence_mistakes(recipe, solves)
        if files:
            errors += [error for each in (assembly, *(s.assembly for s in solves)) for error in each.missing_files()]
        raise_together(errors)
        return cls(config, recipe, assembly, tuple(solves))

    @property
    def outputs(self) -> dict[str, Output]:
        """The recipe's outputs or, if it has neither those nor stages, the operators that feed no other."""
        if self.recipe.outputs or self.solves:
            return self.recipe.outputs
        nodes = self.assembly.wiring.nodes
        operators = [name for name in self.recipe.operators if name in nodes]
        sources = {source for name in operators for source in nodes[name].inputs.values()}
        return {name: Output(of=name) for name in operators if name not in sources}


def _evidence_mistakes(recipe: Recipe, solves: Sequence[Solve]) -> list[InputError]:
    """Return what is wrong with the validation, the priors and the appraisals, given the solves."""
    errors = [
        InputError(f"there is no misfit '{name}'. {suggest(name, recipe.misfits)}", "validation.misfits")
        for name in recipe.validation.misfits or ()
        if name not in recipe.misfits
    ]
    errors += [
        InputError("nothing is solved for; add a stage, or remove this.", key)
        for key, given in [
            ("validation.folds", recipe.validation.folds),
            *((f"reports.{name}", isinstance(report, Appraisal)) for name, report in recipe.reports.items()),
        ]
        if given and not solves
    ]
    for solve in solves:
        priors = [name for name, each in solve.recipe.regularizers.items() if each.prior and name in solve.terms]
        if priors and all(term.scaling == "observed" for term in solve.terms.values() if term.role == "misfit"):
            misfit = next(term.key for term in solve.terms.values() if term.role == "misfit")
            message = f"a prior is weighed against the noise of the data; give {misfit}.error, with no `scaling`."
            errors.append(InputError(message, f"regularizers.{priors[0]}.prior"))
    for name, report in recipe.reports.items():
        if isinstance(report, Appraisal) and solves:
            with noting(errors), blame(f"reports.{name}"):
                report.check_solves(solves)
    return errors


def _solves(config: Config, name: str) -> Iterator[Solve]:
    stage = config["stages"][name]
    with blame(f"stages.{name}"):
        passes = settings_of(stage)
    varied = next((key for key, values in flatten(stage.get("each") or {}).items() if values is not None), None)
    for settings in passes:
        with blame(f"stages.{name}"):
            recipe = parse(with_settings(config, settings))
            assembly, errors = assemble(recipe)
            raise_together(errors)
        label = f"{name} {varied.rpartition('.')[2]}={settings[varied]}" if varied else name
        yield _solve(name, label, recipe, assembly)


def _chosen(name: str, recipe: Recipe, broken: Collection[str] = ()) -> dict[str, list[str]]:
    """Return the unknowns, terms and constraints of a stage."""
    stage, key = recipe.stages[name], f"stages.{name}"
    known = {
        "unknowns": list(recipe.unknowns),
        "terms": [*recipe.misfits, *recipe.regularizers],
        "constraints": list(recipe.constraints),
    }
    chosen = {kind: names if getattr(stage, kind) is None else getattr(stage, kind) for kind, names in known.items()}
    raise_together(
        InputError(f"the recipe has no '{each}' among its {kind}. {suggest(each, known[kind])}", f"{key}.{kind}")
        for kind, names in chosen.items()
        for each in names
        if each not in known[kind] and each not in broken
    )
    return chosen


def _solve(name: str, label: str, recipe: Recipe, assembly: Assembly) -> Solve:
    stage, key, chosen = recipe.stages[name], f"stages.{name}", _chosen(name, recipe)
    unknowns = tuple(dict.fromkeys(chosen["unknowns"]))
    if not unknowns:
        raise InputError("there is nothing to solve for; list at least one unknown", f"{key}.unknowns")
    moving = assembly.wiring.downstream(unknowns)
    wanted = {each: assembly.terms[each] for each in chosen["terms"] + chosen["constraints"] if each in assembly.terms}
    terms = _with_one_unit_of_residual({each: term for each, term in wanted.items() if term.node in moving})
    fitted = assembly.wiring.upstream(term.node for term in terms.values() if term.role == "misfit")
    errors = [
        InputError(f"no misfit of this stage depends on '{each}'; feed it to an operator or leave it out.", key)
        for each in unknowns
        if each not in fitted
    ]
    errors += [
        InputError(f"'{each}' does not depend on {', '.join(unknowns)}; leave it out.", f"{key}.terms")
        for each in stage.terms or ()
        if each not in terms
    ]
    errors += [
        InputError("it depends on an unknown that is solved for; swap it with `predicted`.", f"{term.key}.observed")
        for term in terms.values()
        if term.observed in moving
    ]
    raise_together(errors)
    constraints = {each: recipe.constraints[each] for each in chosen["constraints"]}
    return Solve(name, label, recipe, assembly, unknowns, terms, constraints)


def _with_one_unit_of_residual(terms: dict[str, Term]) -> dict[str, Term]:
    """Keep misfits that are in standard errors out of the relative residual, if others are in the data's own unit."""
    in_errors = {name: term.comparison.error is not None for name, term in terms.items() if term.comparison}
    if all(in_errors.values()):
        return terms
    return {name: replace(term, in_residual=False) if in_errors.get(name) else term for name, term in terms.items()}
