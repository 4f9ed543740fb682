"""What the typed classes say of themselves: the one source of `invframe list`, the reference and the JSON Schema."""

from __future__ import annotations

import ast
import functools
import inspect
import json
import re
import types
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import ByteSize
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from invframe.core.contracts import OperatorPart
from invframe.core.registry import Part
from invframe.core.settings import Multiple, Reference, Settings
from invframe.solvers.solver import Solver

Shape = dict[str, Any]
"""The values that a key takes, as JSON Schema with two more keywords: `block`, a class of settings, and `word`."""

_SCALARS: dict[Any, Shape] = {
    bool: {"type": "boolean", "word": "true or false"},
    int: {"type": "integer"},
    float: {"type": "number"},
    str: {"type": "string", "word": "text"},
    Path: {"type": "string", "word": "path"},
    ByteSize: {"type": ["string", "integer"], "word": "size"},
}
_LIMITS = {
    "gt": ("exclusiveMinimum", ">"),
    "ge": ("minimum", ">="),
    "lt": ("exclusiveMaximum", "<"),
    "le": ("maximum", "<="),
}


@dataclass(frozen=True)
class Parameter:
    """One key of a block. Its default is text, as a recipe would write it."""

    name: str
    shape: Shape
    meaning: str
    unit: str
    default: str

    @property
    def takes(self) -> str:
        return words(self.shape)


def parameters(block: type[Settings]) -> list[Parameter]:
    """Return the keys of a block but for a part's `use` and `inputs`."""
    return [
        _parameter(name, field, field.description or _docstring_of(block, name))
        for name, field in block.model_fields.items()
        if not (issubclass(block, Part) and name in ("use", "inputs"))
    ]


def _docstring_of(block: type[Settings], name: str) -> str:
    """Return the text below a field, in the class that last declared it.

    pydantic can do this too, but as each class is defined, which would add a fifth to the start of every run.
    """
    owner = next(kind for kind in block.__mro__ if name in inspect.get_annotations(kind))
    return _docstrings_in(inspect.getmodule(owner)).get((owner.__name__, name), "")


@functools.cache
def _docstrings_in(module: types.ModuleType | None) -> dict[tuple[str, str], str]:
    """Return the docstring of each attribute in a module's classes, by the names of both."""
    try:
        tree = ast.parse(inspect.getsource(module) if module else "")
    except (OSError, TypeError):  # it has no file, as in a notebook
        return {}
    found = {}
    for kind in (node for node in ast.walk(tree) if isinstance(node, ast.ClassDef)):
        for pair in pairwise(kind.body):
            match pair:
                case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                    found[kind.name, name] = text
    return found


def _parameter(name: str, field: FieldInfo, docstring: str) -> Parameter:
    meaning, unit = " ".join(docstring.split()), ""
    if bracketed := re.fullmatch(r"(.*\w\)?) \[([^][,]+)\]\.?", meaning):
        meaning, unit = f"{bracketed[1]}.", bracketed[2]
    default = "required" if field.is_required() else _spelt(field.get_default(call_default_factory=True))
    return Parameter(field.alias or name, _shape(field.annotation, field.metadata), meaning, unit, default)


def _spelt(value: Any) -> str:
    if isinstance(value, Settings):
        value = {key: each for key, each in value if key in value.model_fields_set}
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {_spelt(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_spelt, value)) + "]"
    value = to_jsonable_python(value, serialize_unknown=True)
    return value if value and isinstance(value, str) else json.dumps(value).removesuffix(".0")


def _shape(annotation: Any, notes: Iterable[Any] = ()) -> Shape:
    origin, arguments, notes = get_origin(annotation), get_args(annotation), list(notes)
    if origin is Annotated:
        inner = [each for note in arguments[1:] for each in getattr(note, "metadata", [note])]
        return _shape(arguments[0], [*inner, *notes])
    if origin in (Union, types.UnionType):
        members = [_shape(each, notes) for each in arguments if each is not types.NoneType]
        return members[0] if len(members) == 1 else {"anyOf": members}
    if origin is Literal:
        return {"enum": list(arguments)}
    if origin is dict:
        return {"type": "object", "additionalProperties": _shape(arguments[1])}
    if origin is tuple and arguments[-1] is not Ellipsis:
        return {"type": "array", "items": list(map(_shape, arguments)), "maxItems": len(arguments)}
    if origin in (list, tuple, set, frozenset):
        return {"type": "array", "items": _shape(arguments[0])}
    if inspect.isclass(annotation) and issubclass(annotation, Settings):
        return {"block": annotation}
    if get_args(Reference)[1] in notes or get_args(Multiple)[1] in notes:
        return {"type": "string", "word": "node"}
    limits = {
        keyword: getattr(note, name)
        for note in notes
        for name, (keyword, _) in _LIMITS.items()
        if getattr(note, name, None) is not None
    }
    return _SCALARS.get(annotation, {}) | limits


def is_choice(block: type[Settings]) -> bool:
    """Tell whether a key of this class takes any registered part that derives from it."""
    return issubclass(block, Part) and inspect.isabstract(block)


def title(block: type[Settings]) -> str:
    """Return the word for a block: the kind of a part, or the name of its class in snake case."""
    if issubclass(block, Part) and is_choice(block):
        return block.kind
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", block.__name__).strip("_").lower()


def words(shape: Shape) -> str:
    """Return what a key takes, in words."""
    if "block" in shape:
        return title(shape["block"])
    if "anyOf" in shape:
        return " or ".join(dict.fromkeys(map(words, shape["anyOf"])))
    if "enum" in shape:
        return " or ".join(map(_spelt, shape["enum"]))
    if "additionalProperties" in shape:
        return f"{{name: {words(shape['additionalProperties'])}}}"
    if "items" in shape:
        items = shape["items"]
        return f"[{', '.join(map(words, items))}]" if isinstance(items, list) else f"[{words(items)}, ...]"
    limits = ", ".join(f"{sign} {shape[keyword]:g}" for keyword, sign in _LIMITS.values() if keyword in shape)
    return f"{shape.get('word', shape.get('type', 'any'))} {limits}".strip()


def inner_blocks(block: type[Settings]) -> list[type[Settings]]:
    """Return the blocks that the keys of `block` take, at any depth, but for those chosen by `use`."""
    found, waiting = [block], [parameter.shape for parameter in parameters(block)]
    while waiting:
        shape = waiting.pop(0)
        if (inner := shape.get("block")) and inner not in found and not is_choice(inner):
            found.append(inner)
            waiting += [parameter.shape for parameter in parameters(inner)]
        for nested in (shape.get(keyword, []) for keyword in ("anyOf", "items", "additionalProperties")):
            waiting += nested if isinstance(nested, list) else [nested]
    return found[1:]


def description(documented: Any) -> str:
    """Return the docstring of a class or function."""
    return inspect.cleandoc(documented.__doc__ or "")


def summary(documented: Any) -> str:
    """Return the first sentence of a docstring."""
    return re.split(r"(?<=\.) (?=[A-Z])", " ".join(description(documented).partition("\n\n")[0].split()))[0]


def facts(block: type[Settings]) -> dict[str, str]:
    """Return what a part declares beside its parameters: an operator's inputs, or what a solver honours."""
    found = {}
    if issubclass(block, OperatorPart):
        found["Inputs"] = ", ".join([*block.ports, *(f"{port} (optional)" for port in block.optional_ports)])
        found["Linear in"] = "; ".join(" and ".join(group) for group in block.linear_in)
    if issubclass(block, Solver):
        inner = [each.name for each in parameters(block) if "solver" in each.takes]
        own = ", ".join(sorted(block.honours))
        nested = f"what its {' and '.join(f'`{name}`' for name in inner)} can" if inner else ""
        found["Honours"] = "; ".join(filter(None, [own, nested])) or "linear least squares only"
    return {name: text for name, text in found.items() if text}


def kind_base(part: type[Part]) -> type[Part]:
    """Return the class that defines a part's kind."""
    return next(base for base in part.__mro__ if "kind" in vars(base))


def pylops_arguments(factory: Any) -> list[Parameter]:
    """Return the arguments of a PyLops operator, each with the first sentence that PyLops gives it."""
    found = []
    for name, argument in inspect.signature(factory).parameters.items():
        if "kwargs" not in name:
            entry = re.search(rf"^{name} ?:.*\n((?:(?: +.*)?\n)+)", description(factory) + "\n", re.MULTILINE)
            text = " ".join(re.sub(r"\.\. version\w+::.*|:\w+:(?=`)", "", entry[1] if entry else "").split())
            default = "required" if argument.default is argument.empty else _spelt(argument.default)
            default = "from the input" if name in ("dims", "N", "nt0", "spatdims", "sampling") else default
            found.append(Parameter(name, {}, re.split(r"(?<=\.) (?=[A-Z])", text)[0].replace("``", "`"), "", default))
    return found
