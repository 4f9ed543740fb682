"""Parts, and the registry through which a recipe's `use` reaches them and nothing else."""

import functools
import inspect
from collections.abc import Callable, Mapping
from importlib.metadata import entry_points
from typing import Any, ClassVar, Self, TypeVar

from pydantic import ModelWrapValidatorHandler, ValidationError

from invframe.core.errors import suggest, warn
from invframe.core.settings import Settings, mistake

PLUGIN_GROUP = "invframe.plugins"


class Part(Settings):
    """The parameters of something a recipe can `use`. Each kind of part has its own base class.

    A parameter whose type is such a base class takes any registered part of that kind.
    """

    kind: ClassVar[str]
    default_use: ClassVar[str] = ""

    use: str = ""
    """The registered name of the part."""

    @classmethod
    def _from_recipe(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        if isinstance(data, str):
            data = {"use": data}
        if isinstance(data, Mapping):
            if cls in _names:
                # Null removes a key that a recipe inherited for the part it used before.
                kept = {key: value for key, value in data.items() if value is not None or key in cls.model_fields}
                data = {"use": _names[cls], **kept}
            elif inspect.isabstract(cls):
                name = str(data.get("use", cls.default_use))
                part = find_part(cls.kind, name)
                if part is None or not issubclass(part, cls):
                    choices = [key for key, each in registered(cls.kind).items() if issubclass(each, cls)]
                    problem = f"unknown {cls.kind} '{name}'." if name else f"say which {cls.kind} to use."
                    error = mistake(f"{problem} {suggest(name, choices)}", "mistake" if name else "missing_use")
                    raise ValidationError.from_exception_data(
                        cls.__name__, [{"type": error, "loc": ("use",), "input": name}]
                    )
                return part.model_validate({**data, "use": name})
        return super()._from_recipe(data, handler)


PartClass = TypeVar("PartClass", bound=type[Part])

_parts: dict[str, dict[str, type[Part]]] = {}
_names: dict[type[Part], str] = {}


def register(name: str) -> Callable[[PartClass], PartClass]:
    """Return a class decorator that offers a part to recipes as `use: name`.

    A name that ends in `.*` claims every name with that prefix.
    """

    def decorate(part: PartClass) -> PartClass:
        taken = _parts.setdefault(part.kind, {}).setdefault(name, part)
        if (taken.__module__, taken.__qualname__) != (part.__module__, part.__qualname__):
            raise ValueError(f"the {part.kind} '{name}' is already registered by {taken.__module__}")
        _parts[part.kind][name], _names[part] = part, name
        return part

    return decorate


@functools.cache
def _load_plugins() -> None:
    """Import the framework's own parts, then every plugin; a broken plugin does not stop the rest."""
    for entry in sorted(entry_points(group=PLUGIN_GROUP), key=lambda entry: (entry.name != "invframe", entry.name)):
        try:
            entry.load()
        except Exception as error:
            if entry.name == "invframe":
                raise
            warn(f"the plugin '{entry.name}' failed to load, so its parts are missing: {error!r}")


def kinds() -> list[str]:
    """Return the kinds of part that are registered."""
    _load_plugins()
    return sorted(_parts)


def registered(kind: str) -> dict[str, type[Part]]:
    """Return the parts of one kind by name."""
    _load_plugins()
    return dict(sorted(_parts.get(kind, {}).items()))


def find_part(kind: str, name: str) -> type[Part] | None:
    """Return the part that `use: name` means, if any."""
    parts = registered(kind)
    return parts.get(name) or parts.get(f"{name.partition('.')[0]}.*")
