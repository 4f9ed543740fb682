"""Telling each file what it is needed as, by the names of the inputs and keys that take it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from pydantic import BaseModel

from invframe.core.contracts import OperatorPart
from invframe.core.settings import NodeName, Settings
from invframe.graph.wiring import Node
from invframe.io.roles import FilePart
from invframe.operators.profile import Profile
from invframe.unknowns.unknown import Unknown


def with_roles(nodes: Mapping[str, Node], others: Mapping[str, Settings]) -> dict[str, Node]:
    """Return the nodes, each file knowing its roles. `others` are the templates, reports and the like, by key."""
    takers: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for name, part in ({name: node.part for name, node in nodes.items()} | dict(others)).items():
        inputs = part.inputs.items() if isinstance(part, OperatorPart) else ()
        for key, source in (*inputs, *_references(part, "")):
            takers[source].append((name, key))

    def roles(name: str) -> Iterator[str]:
        waiting, seen = [name], {name}
        for source in waiting:
            for taker, key in takers[source]:
                # The start of an unknown, and the table of a profile, are of the kind that those are.
                if taker not in nodes or key != {Unknown: "start", Profile: "of"}.get(type(nodes[taker].part)):
                    yield key
                elif taker not in seen:
                    seen.add(taker)
                    waiting.append(taker)
                    yield taker

    return {
        name: replace(node, part=node.part.in_roles(dict.fromkeys(roles(name)), name))
        if isinstance(node.part, FilePart)
        else node
        for name, node in nodes.items()
    }


def _references(value: Any, key: str) -> Iterator[tuple[str, str]]:
    """Yield the key and the node of each reference, at any depth."""
    if isinstance(value, NodeName):
        yield key, value.node
    elif isinstance(value, BaseModel):
        for name, each in value:
            yield from _references(each, name)
    elif isinstance(value, Mapping | list | tuple):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from _references(each, key)
