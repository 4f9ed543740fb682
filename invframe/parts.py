"""The framework's own plugin: importing it registers every built-in part."""

import importlib
import pkgutil

for _package in ("operators", "io", "measures", "unknowns", "objective", "solvers", "report.parts"):
    _module = importlib.import_module(f"invframe.{_package}")
    for _found in pkgutil.walk_packages(_module.__path__, f"{_module.__name__}."):
        importlib.import_module(_found.name)
