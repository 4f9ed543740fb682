"""Any PyLops operator, by name."""

import functools
import importlib
import inspect
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from pydantic import ConfigDict, model_validator
from pylops import LinearOperator

from invframe.core.context import Context
from invframe.core.contracts import OperatorPart
from invframe.core.errors import InputError, suggest
from invframe.core.fields import Axis, Space
from invframe.core.operator import LinearMap
from invframe.core.registry import register
from invframe.core.settings import Reference

_MODULES = ("basicoperators", "signalprocessing", "waveeqprocessing", "avo.avo", "avo.poststack", "avo.prestack")
# These solve problems, or generate and compile code from their arguments.
_NOT_OFFERED = (
    "Inversion",
    "Interpolation",
    "MDD",
    "Deghosting",
    "Marchenko",
    "LSM",
    "Wave2D",
    "WavefieldDecomposition",
)


@functools.cache
def pylops_operators() -> dict[str, Callable[..., LinearOperator]]:
    """Return all that `use: pylops.NAME` can reach: the operators of PyLops and the functions that make one."""
    return {
        name: each
        for module in _MODULES
        for name, each in vars(importlib.import_module(f"pylops.{module}")).items()
        if name[0].isupper()
        and (inspect.isfunction(each) or (inspect.isclass(each) and issubclass(each, LinearOperator)))
        and each.__module__.startswith(f"pylops.{module.partition('.')[0]}")
        and not name.endswith(_NOT_OFFERED)
    }


@register("pylops.*")
class FromPyLops(OperatorPart):
    """A PyLops operator, as `use: pylops.NAME`; all further keys are its arguments.

    Sizes (dims, N) and `sampling` come from the input unless given, and `axis` or `axes` may be names.
    A complex result gets a first axis `part` for its real and imaginary parts.
    """

    model_config = ConfigDict(extra="allow")
    linear_in = (("x",),)

    arrays: dict[str, Reference] = {}
    """Arguments whose values are those of nodes, such as {h: wavelet}."""
    like: Reference | None = None
    """A node that gives the axes of the result, where they are not those of the input."""

    def _factory(self) -> Callable[..., LinearOperator]:
        name, known = self.use.split(".")[-1], pylops_operators()
        if name not in known or not set(self.use.split(".")[1:-1]) <= set(".".join(_MODULES).split(".")):
            raise ValueError(f"PyLops has no operator '{self.use.partition('.')[2]}'. {suggest(name, known)}")
        return known[name]

    @model_validator(mode="after")
    def _known_arguments(self) -> Self:
        parameters = [name for name in inspect.signature(self._factory()).parameters if "kwargs" not in name]
        for name in (*(self.model_extra or {}), *self.arrays):
            if name not in parameters:
                raise ValueError(f"{self.use} has no argument '{name}'. {suggest(name, parameters)}")
        return self

    def _arguments(self, space: Space, context: Context) -> dict[str, Any]:
        parameters = inspect.signature(self._factory()).parameters
        arguments = {name: _argument(name, value, space) for name, value in (self.model_extra or {}).items()}
        arguments |= {name: context.field(node).values for name, node in self.arrays.items()}
        inferred: dict[str, Any] = {"dims": space.shape, "N": space.size}
        if "sampling" in parameters and "sampling" not in arguments:
            key = "axis" if "axis" in parameters else "axes"
            along = arguments.get(key, parameters[key].default if key in parameters else range(len(space.axes)))
            steps = [space.axes[index].step for index in np.atleast_1d(along)]
            inferred["sampling"] = steps[0] if key == "axis" else tuple(steps)
        return {name: value for name, value in inferred.items() if name in parameters} | arguments

    def build(self, context: Context) -> LinearMap:
        space = context.space(self.inputs["x"])
        try:
            operator = self._factory()(**self._arguments(space, context))
            if operator.shape[1] != space.size:
                raise InputError(f"{self.use} takes {operator.shape[1]} values, but its input has {space}")
            is_complex = np.iscomplexobj(operator.matvec(np.zeros(space.size)))
        except (TypeError, ValueError, IndexError, AttributeError, ImportError, NotImplementedError) as error:
            raise InputError(f"{self.use} cannot be built for {space}: {error}. Check its arguments") from None
        output = context.space(self.like).with_unit(space.unit) if self.like else _infer(space, operator.dimsd)
        if output.size != operator.shape[0]:
            raise InputError(f"{self.use} gives {operator.shape[0]} values, but `like` has {output}")
        if not is_complex:
            return LinearMap(operator, output)

        def forward(values: Any) -> Any:
            result = operator.matvec(values.ravel().astype(float)).reshape(output.shape)
            return np.stack([result.real, result.imag])

        def adjoint(parts: Any) -> Any:
            return operator.rmatvec((parts[0] + 1j * parts[1]).ravel()).real.reshape(space.shape)

        parted = Space((Axis("part", np.arange(2)), *output.axes), output.unit)
        return LinearMap.between(space, parted, forward, adjoint)


def _argument(name: str, value: Any, space: Space) -> Any:
    """Turn axis names into positions, and lists into the arrays or tuples that PyLops expects."""
    if name == "axis" and isinstance(value, str):
        return space.index(value)
    if name == "axes" and isinstance(value, list):
        return tuple(_argument("axis", each, space) for each in value)
    if isinstance(value, list):
        return tuple(value) if name in ("dims", "sampling", "weights", "pad", "nffts") else np.array(value)
    return value


def _infer(space: Space, shape: tuple[int, ...]) -> Space:
    """Keep each axis whose size is unchanged, matching from the last; the others merely count."""
    if shape == space.shape or shape == (space.size,):
        return space
    added = len(shape) - len(space.axes)
    axes = []
    for index, size in enumerate(shape):
        old = space.axes[index - added] if index >= added >= 0 else None
        name = f"{old.name}_index" if old else "component" if index == 0 else f"index_{index}"
        axes.append(old if old and old.size == size else Axis(name, np.arange(size)))
    return Space(tuple(axes), space.unit)
