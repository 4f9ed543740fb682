"""Declarative seismic inversion. This module is the whole public Python interface.

Names are imported on first use, which keeps the command line quick to start.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from invframe.core.checks import check_derivatives as check_derivatives
    from invframe.core.context import Context as Context
    from invframe.core.contracts import DataPart as DataPart
    from invframe.core.contracts import Example as Example
    from invframe.core.contracts import Findings as Findings
    from invframe.core.contracts import Report as Report
    from invframe.core.contracts import Results as Results
    from invframe.core.errors import InfeasibleError as InfeasibleError
    from invframe.core.errors import InputError as InputError
    from invframe.core.errors import warn as warn
    from invframe.core.fields import Array as Array
    from invframe.core.fields import Axis as Axis
    from invframe.core.fields import Field as Field
    from invframe.core.fields import Header as Header
    from invframe.core.fields import Space as Space
    from invframe.core.gathers import GatherList as GatherList
    from invframe.core.gathers import Gathers as Gathers
    from invframe.core.operator import Arrays as Arrays
    from invframe.core.operator import Jacobian as Jacobian
    from invframe.core.operator import LinearMap as LinearMap
    from invframe.core.operator import Operator as Operator
    from invframe.core.operator import OperatorPart as OperatorPart
    from invframe.core.registry import register as register
    from invframe.core.settings import Reference as Reference
    from invframe.core.settings import Settings as Settings
    from invframe.io.writing import write_file as write_file
    from invframe.runtime.api import load as load
    from invframe.runtime.api import run as run

_EXPORTS = {
    "core.checks": ["check_derivatives"],
    "core.context": ["Context"],
    "core.contracts": ["DataPart", "Example", "Findings", "Report", "Results"],
    "core.errors": ["InfeasibleError", "InputError", "warn"],
    "core.fields": ["Array", "Axis", "Field", "Header", "Space"],
    "core.gathers": ["GatherList", "Gathers"],
    "core.operator": ["Arrays", "Jacobian", "LinearMap", "Operator", "OperatorPart"],
    "core.registry": ["register"],
    "core.settings": ["Reference", "Settings"],
    "io.writing": ["write_file"],
    "runtime.api": ["load", "run"],
}
_MODULES = {name: module for module, names in _EXPORTS.items() for name in names}

if not TYPE_CHECKING:
    __all__ = sorted(_MODULES)

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module 'invframe' has no attribute '{name}'")
        return getattr(importlib.import_module(f"invframe.{_MODULES[name]}"), name)
