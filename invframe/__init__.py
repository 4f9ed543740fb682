"""Declarative seismic inversion. This module is the whole public Python interface.

Names are imported on first use, which keeps the command line quick to start.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from invframe.api.inversion import Inversion as Inversion
    from invframe.api.inversion import build as build
    from invframe.api.running import run as run
    from invframe.core.checks import check_derivatives as check_derivatives
    from invframe.core.compiling import compiled as compiled
    from invframe.core.concerns import Concern as Concern
    from invframe.core.concerns import raise_concern as raise_concern
    from invframe.core.context import Context as Context
    from invframe.core.contracts import DataPart as DataPart
    from invframe.core.contracts import Example as Example
    from invframe.core.contracts import Findings as Findings
    from invframe.core.contracts import OperatorPart as OperatorPart
    from invframe.core.contracts import Report as Report
    from invframe.core.contracts import Results as Results
    from invframe.core.contracts import Score as Score
    from invframe.core.errors import InfeasibleError as InfeasibleError
    from invframe.core.errors import InputError as InputError
    from invframe.core.errors import MemoryBudgetError as MemoryBudgetError
    from invframe.core.errors import warn as warn
    from invframe.core.fields import Array as Array
    from invframe.core.fields import Axis as Axis
    from invframe.core.fields import Field as Field
    from invframe.core.fields import Header as Header
    from invframe.core.fields import Space as Space
    from invframe.core.gathers import GatherList as GatherList
    from invframe.core.gathers import Gathers as Gathers
    from invframe.core.model_grid import ModelGrid as ModelGrid
    from invframe.core.operator import Arrays as Arrays
    from invframe.core.operator import Jacobian as Jacobian
    from invframe.core.operator import LinearMap as LinearMap
    from invframe.core.operator import Operator as Operator
    from invframe.core.registry import register as register
    from invframe.core.settings import Multiple as Multiple
    from invframe.core.settings import Reference as Reference
    from invframe.core.settings import Settings as Settings
    from invframe.core.tiles import Tiles as Tiles
    from invframe.core.withholding import Withholding as Withholding
    from invframe.io.writing import write_file as write_file
    from invframe.measures.measure import Measure as Measure
    from invframe.measures.measure import ScalarMeasure as ScalarMeasure
    from invframe.objective.norms import Norm as Norm
    from invframe.objective.problem import Problem as Problem
    from invframe.objective.terms import Evaluation as Evaluation
    from invframe.report.panels import figure_text as figure_text
    from invframe.report.panels import new_figure as new_figure
    from invframe.runs.loading import load as load
    from invframe.solvers.solver import Solver as Solver
    from invframe.solvers.solver import State as State
    from invframe.unknowns.constraints import Constraint as Constraint
    from invframe.unknowns.constraints import Limit as Limit
    from invframe.unknowns.constraints import Projection as Projection
    from invframe.unknowns.unknown import Parameterization as Parameterization
    from invframe.unknowns.unknown import Preconditioner as Preconditioner
    from invframe.unknowns.unknown import Subject as Subject
    from invframe.unknowns.unknown import Variables as Variables

_EXPORTS = {
    "api.inversion": ["Inversion", "build"],
    "api.running": ["run"],
    "core.checks": ["check_derivatives"],
    "core.compiling": ["compiled"],
    "core.concerns": ["Concern", "raise_concern"],
    "core.context": ["Context"],
    "core.contracts": ["DataPart", "Example", "Findings", "OperatorPart", "Report", "Results", "Score"],
    "core.errors": ["InfeasibleError", "InputError", "MemoryBudgetError", "warn"],
    "core.fields": ["Array", "Axis", "Field", "Header", "Space"],
    "core.gathers": ["GatherList", "Gathers"],
    "core.model_grid": ["ModelGrid"],
    "core.operator": ["Arrays", "Jacobian", "LinearMap", "Operator"],
    "core.registry": ["register"],
    "core.settings": ["Multiple", "Reference", "Settings"],
    "core.tiles": ["Tiles"],
    "core.withholding": ["Withholding"],
    "io.writing": ["write_file"],
    "measures.measure": ["Measure", "ScalarMeasure"],
    "objective.norms": ["Norm"],
    "objective.problem": ["Problem"],
    "objective.terms": ["Evaluation"],
    "report.panels": ["figure_text", "new_figure"],
    "runs.loading": ["load"],
    "solvers.solver": ["Solver", "State"],
    "unknowns.constraints": ["Constraint", "Limit", "Projection"],
    "unknowns.unknown": ["Parameterization", "Preconditioner", "Subject", "Variables"],
}
_MODULES = {name: module for module, names in _EXPORTS.items() for name in names}

if not TYPE_CHECKING:
    __all__ = sorted(_MODULES)

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module 'invframe' has no attribute '{name}'")
        return getattr(importlib.import_module(f"invframe.{_MODULES[name]}"), name)
