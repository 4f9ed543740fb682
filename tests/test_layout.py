"""Rules on the source that the linters cannot state."""

import ast
import re
from graphlib import TopologicalSorter

from tests.support import ROOT

SOURCES = {
    ".".join(file.relative_to(top).with_suffix("").parts): file
    for top, pattern in ((ROOT, "invframe/**/*.py"), (ROOT / "plugins", "**/*.py"))
    for file in top.glob(pattern)
    if file.name != "__init__.py"
}


def imports(file):
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield from (node.module, *(f"{node.module}.{each.name}" for each in node.names))
        elif isinstance(node, ast.Import):
            yield from (each.name for each in node.names)


def test_no_files_import_each_other_even_for_types_or_inside_functions():
    graph = {name: SOURCES.keys() & set(imports(file)) for name, file in SOURCES.items()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(SOURCES)


def test_one_module_uses_hydras_private_names():
    users = [name for name, file in SOURCES.items() if any(re.match(r"hydra\w*\._", each) for each in imports(file))]
    assert users == ["invframe.config.hydra_internals"]
