"""The public interface of the installed invframe, as plain values that a later release can be held to."""

import contextlib
import dataclasses
import inspect
import io
import re
import typing

import invframe
from invframe.cli.main import main
from invframe.core.registry import kinds, registered
from invframe.recipe.schema import Recipe


def help_of(*command):
    with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.suppress(SystemExit):
        main([*command, "--help"])
    return printed.getvalue()


def commands():
    """Return the flags of each command."""
    names = dict.fromkeys(re.findall(r"^  ([a-z]+) ", help_of(), re.MULTILINE))
    return {name: sorted(set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", help_of(name)))) for name in names}


def arguments(function):
    """Return the names of the arguments in order, the optional ones with a question mark."""
    found = inspect.signature(function).parameters.values()
    return [each.name + "?" * (each.default is not each.empty or "VAR" in each.kind.name) for each in found]


def exports():
    """Return the arguments of each exported function and public method, and the abstract methods of each class."""
    found = {}
    for name in invframe.__all__:
        value = getattr(invframe, name)
        found[name] = arguments(value) if inspect.isfunction(value) else []
        if inspect.isclass(value) and value.__module__.startswith("invframe"):
            found[f"{name}:abstract"] = sorted(getattr(value, "__abstractmethods__", ()))
            own = [base for base in value.__mro__ if base.__module__.startswith("invframe")]
            members = {key for base in own for key in (*vars(base), *vars(base).get("__annotations__", ()))}
            for key in sorted(members):
                member = getattr(value, key, None)
                if not key.startswith(("_", "model_")) or (key == "__init__" and inspect.isfunction(member)):
                    found[f"{name}.{key}"] = arguments(member) if inspect.isroutine(member) else []
            if dataclasses.is_dataclass(value):
                found[f"{name}.__init__"] = arguments(value.__init__)
    return found


def _within(annotation):
    yield annotation
    for inner in typing.get_args(annotation):
        yield from _within(inner)


def keys_of(block, prefix):
    """Return for each dotted key whether it is required, and the words that it takes."""
    found = {}
    block.model_rebuild()
    for name, field in block.model_fields.items():
        inner, key = list(_within(field.annotation)), f"{prefix}.{field.alias or name}"
        found[key] = {"required": field.is_required(), "words": [each for each in inner if isinstance(each, str)]}
        for each in inner:
            if inspect.isclass(each) and issubclass(each, invframe.Settings) and not inspect.isabstract(each):
                found |= keys_of(each, key)
    return found


def keys():
    """Return the keys of a recipe and of every part that ships, an operator's inputs among them."""
    found = keys_of(Recipe, "recipe")
    for kind in kinds():
        for name, part in registered(kind).items():
            if part.__module__.startswith("invframe"):
                found |= keys_of(part, f"{kind}.{name}")
                for port in (*getattr(part, "ports", ()), *getattr(part, "optional_ports", ())):
                    found[f"{kind}.{name}.inputs.{port}"] = {"required": port in part.ports, "words": []}
    return found


def interface():
    return {"exports": exports(), "commands": commands(), "keys": keys()}
