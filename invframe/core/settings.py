"""Typed, immutable blocks of a recipe, in which an unknown key is an error."""

import re
from collections.abc import Iterator, Mapping
from fnmatch import fnmatch
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Self, Union, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    ModelWrapValidatorHandler,
    ValidationError,
    field_validator,
    model_validator,
)
from pydantic_core import InitErrorDetails, PydanticCustomError

from invframe.core.errors import suggest


class NodeName(str):
    """The value of a `Reference`, told apart from plain text by its type."""

    __slots__ = ()

    @property
    def node(self) -> str:
        """The name of the node."""
        return str(self)


Reference = Annotated[str, AfterValidator(lambda name: NodeName(name))]
"""A parameter that names a node. Its value is read when a stage starts; no derivative flows through it."""


class NodeMultiple(NodeName):
    """The value of a `Multiple`."""

    __slots__ = ()

    @property
    def node(self) -> str:
        return self.rpartition("*")[2].strip()

    @property
    def factor(self) -> float:
        """What multiplies the node."""
        return float(self.rpartition("*")[0] or 1)


def _multiple(text: str) -> NodeMultiple:
    if not re.fullmatch(r"(\d*\.?\d+(e-?\d+)? *\*)?[^*]+", text):
        raise ValueError(f"give a number, a node, or a multiple of one such as `0.5 * period`, not '{text[:60]}'.")
    return NodeMultiple(text)


Multiple = Annotated[str, AfterValidator(_multiple)]
"""A `Reference` that may have a factor, as in `0.5 * period`, for a key that otherwise takes a number."""


MistakeKind = Literal["mistake", "missing_key", "missing_use"]


def mistake(message: str, kind: MistakeKind = "mistake") -> PydanticCustomError:
    """Return a validation error of the type `kind` that shows `message` as it stands."""
    return PydanticCustomError(kind, "{message}", {"message": message})


class Settings(BaseModel):
    """A block of a recipe. Each field has a docstring, which ends with the unit in brackets if it has one."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="wrap")
    @classmethod
    def _validate(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        return cls._from_recipe(data, handler)

    @field_validator("*")
    @classmethod
    def _absolute(cls, value: Any) -> Any:
        """Fix each path, since workers may run in another folder."""
        return _matched(value.expanduser().absolute()) if isinstance(value, Path) else value

    @classmethod
    def _from_recipe(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        """Validate `data`, offering the nearest name for each unknown key."""
        try:
            return handler(cls._without_nulls(data) if isinstance(data, Mapping) else data)
        except ValidationError as failure:
            errors: list[InitErrorDetails] = []
            for error in failure.errors():
                message = error["msg"].removeprefix("Value error, ")
                kind = next((each for each in get_args(MistakeKind) if each == error["type"]), None)
                if error["type"] == "extra_forbidden":
                    message = f"unknown key. {suggest(str(error['loc'][-1]), cls.model_fields)}"
                elif error["type"] == "missing":
                    message, kind = "this key is required; add it.", "missing_key"
                elif not kind and error["type"] != "value_error":
                    message = f"{message}, not {repr(error['input'])[:60]}."
                errors.append(
                    {"type": mistake(message, kind or "mistake"), "loc": error["loc"], "input": error["input"]}
                )
            raise ValidationError.from_exception_data(cls.__name__, errors) from None

    @classmethod
    def _without_nulls(cls, data: Mapping[str, Any]) -> dict[str, Any]:
        """Drop what a recipe removes by null: an entry of a mapping, or a whole mapping, list or block."""
        kept = dict(data)
        for key, field in cls.model_fields.items():
            kind = get_origin(field.annotation) or field.annotation
            if (
                key in kept
                and kept[key] is None
                and isinstance(kind, type)
                and issubclass(kind, dict | list | Settings)
            ):
                del kept[key]
            elif isinstance(kept.get(key), Mapping) and _holds_entries(field.annotation):
                kept[key] = {name: entry for name, entry in kept[key].items() if entry is not None}
        return kept

    def references(self) -> tuple[str, ...]:
        """Return the nodes that `Reference` parameters name, at any depth."""
        return tuple(dict.fromkeys(leaf.node for leaf in _leaves(self) if isinstance(leaf, NodeName)))

    def files(self) -> tuple[Path, ...]:
        """Return the files and folders that `Path` parameters name, at any depth."""
        return tuple(dict.fromkeys(leaf for leaf in _leaves(self) if isinstance(leaf, Path)))

    def fingerprint(self) -> str:
        """Return text that is equal for equal settings."""
        return self.model_dump_json(serialize_as_any=True)


def _holds_entries(annotation: Any) -> bool:
    """Tell whether a key takes a mapping in which null is no value."""
    if get_origin(annotation) is dict:
        entry = get_args(annotation)[1]
        return entry is not Any and not (get_origin(entry) in (Union, UnionType) and NoneType in get_args(entry))
    return get_origin(annotation) in (Union, UnionType) and any(map(_holds_entries, get_args(annotation)))


def _matched(path: Path) -> Path:
    """Return the one file that a name such as `*.sgt|*.pck` stands for; any other path stands for itself."""
    if "*" not in path.name or not path.parent.is_dir():
        return path
    patterns = path.name.lower().split("|")
    names = sorted(each.name for each in path.parent.iterdir() if not each.name.startswith("."))
    found = [name for name in names if any(fnmatch(name.lower(), pattern) for pattern in patterns)]
    if len(found) > 1:
        raise ValueError(f"{path} matches both {found[0]} and {found[1]}; name the one to read.")
    return path.with_name(found[0]) if found else path


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, BaseModel):
        value = dict(value)
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        for item in value:
            yield from _leaves(item)
    else:
        yield value
