"""Any PyLops operator, by name."""

import functools
import importlib
import inspect
import math
from collections.abc import Callable, Collection
from dataclasses import replace
from importlib.util import find_spec
from typing import Any, Self

import numpy as np
from pydantic import ConfigDict, model_validator
from pylops import LinearOperator

from invframe.core.context import Context
from invframe.core.contracts import OperatorPart
from invframe.core.errors import InputError, suggest
from invframe.core.fields import Array, Axis, Space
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
# A recipe cannot give these arguments, which are functions or other operators.
_OBJECTS = {"f", "ops", "Op", "Op1"}
# These are offered only where the library that they use is installed.
_LIBRARIES = {"DWT": "pywt", "SWT": "pywt", "DTCWT": "dtcwt", "UDCT": "curvelets", "ToCupy": "cupy"}
_TUPLES = ("dims", "dimsd", "spatdims", "sampling", "weights", "pad", "nffts", "nsmooth", "hshape", "flims", "factors")
# Where the operators that are not told their `dims` want the time axis, or depth in its place.
_TIME_FIRST = ("PoststackLinear", "PrestackLinear", "AVOLinear", "MDC", "PhaseShift")
_TIME_LAST = ("Radon", "FourierRadon", "ChirpRadon", "Blending", "PressureToVelocity", "UpDown", "Kirchhoff", "Seislet")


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
        and not _OBJECTS.intersection(inspect.signature(each).parameters)
        and all(find_spec(library) for start, library in _LIBRARIES.items() if name.startswith(start))
    }


@register("pylops.*")
class FromPyLops(OperatorPart):
    """A PyLops operator, as `use: pylops.NAME`; all further keys are its arguments.

    Sizes (dims, N, nt0, spatdims) and `sampling` come from the input unless given, and `axis` or `axes` may be names.
    An operator that wants time first or last gets it there, and the result has it where the input has.
    A complex result gets a first axis `part` for its real and imaginary parts.
    """

    model_config = ConfigDict(extra="allow")
    linear_in = (("x",),)

    arrays: dict[str, Reference] = {}
    """Arguments whose values are those of nodes, such as {h: wavelet}."""
    like: Reference | None = None
    """A node that gives the axes of the result, where they are not those of the input."""

    @property
    def _name(self) -> str:
        return self.use.split(".")[-1]

    @property
    def _has_parameters(self) -> bool:
        """Whether the input has an axis of three elastic parameters, and the result one of angles."""
        return self._name.startswith(("PrestackLinear", "AVOLinear"))

    def _factory(self) -> Callable[..., LinearOperator]:
        name, known = self._name, pylops_operators()
        if name not in known or not set(self.use.split(".")[1:-1]) <= set(".".join(_MODULES).split(".")):
            if absent := [
                library for start, library in _LIBRARIES.items() if name.startswith(start) and name not in known
            ]:
                raise ValueError(f"{self.use} needs the package that provides `{absent[0]}`; install it.")
            raise ValueError(
                f"PyLops has no operator '{self.use.partition('.')[2]}' for recipes. {suggest(name, known)}"
            )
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
        if (time := _time_axis(space)) and self._name.startswith(_TIME_FIRST):
            spatial = space.shape[1 + self._has_parameters :]
            inferred |= {"nt0": space.axis(time).size} | ({"spatdims": spatial} if spatial else {})
        if "sampling" in parameters and "sampling" not in arguments:
            key = "axis" if "axis" in parameters else "axes"
            along = arguments.get(key, parameters[key].default if key in parameters else range(len(space.axes)))
            steps = [space.axes[index].step for index in np.atleast_1d(along)]
            inferred["sampling"] = steps[0] if key == "axis" else tuple(steps)
        return {name: value for name, value in inferred.items() if name in parameters} | arguments

    def _arranged(self, space: Space, spatial: Collection[str] | None = None) -> Space:
        """Return the input's space, or given the input's `spatial` axes the result's, in the order that PyLops uses."""
        time, names = _time_axis(space), list(space.names)
        if not time or not self._name.startswith((*_TIME_FIRST, *_TIME_LAST)):
            return space
        names.remove(time)
        if self._name.startswith(_TIME_LAST):
            return _ordered(space, [*names, time])
        if not self._has_parameters:
            return _ordered(space, [time, *names])
        if spatial is None:
            inner = [name for name in names if space.axis(name).size == 3]
            inner = [name for name in inner if not space.axis(name).unit] or inner
        else:
            inner = [name for name in names if name not in spatial]
        if len(inner) != 1:
            what = "three parameters in its input" if spatial is None else "angles in `like`"
            raise InputError(f"{self.use} needs exactly one axis of {what}, which has {space}")
        leading = [*inner, time] if (self.model_extra or {}).get("explicit") else [time, *inner]
        return _ordered(space, [*leading, *(name for name in names if name not in inner)])

    def _result(self, operator: LinearOperator, given: Space, space: Space, context: Context) -> tuple[Space, Space]:
        """Return the space of the result in the order that PyLops gives it, and in the order of the node."""
        if self.like:
            output = context.space(self.like).with_unit(space.unit)
            return self._arranged(output, space.names[2:]), output
        if self._name == "Transpose" and tuple(operator.dims) == space.shape:
            output = _ordered(space, [space.names[index] for index in operator.axes])
        elif self._has_parameters and (time := _time_axis(space)):
            angles = Axis("angle_index", np.arange(3 * operator.shape[0] // operator.shape[1]))
            output = space.with_axis(next(name for name in space.names[:2] if name != time), angles)
        else:
            output = _infer(space, operator.dimsd)
        if given.names == space.names or len(output.axes) != len(space.axes):
            return output, output
        return output, _ordered(output, [output.names[space.index(name)] for name in given.names])

    def _require(self, dims: tuple[int, ...], space: Space, what: str) -> None:
        """Refuse a space that PyLops would cut up as an array of another shape."""
        ours, theirs = ([size for size in shape if size > 1] for shape in (space.shape, dims))
        if math.prod(dims) != space.size or (ours != theirs and sorted(ours) == sorted(theirs)):
            cure = "correct its arguments, or put the axes in that order with pylops.Transpose"
            raise InputError(f"{self.use} has the shape {tuple(map(int, dims))} where {what} has {space}; {cure}")

    def build(self, context: Context) -> LinearMap:
        given = context.space(self.inputs["x"])
        space = self._arranged(given)
        try:
            operator = self._factory()(**self._arguments(space, context))
            operator = operator[0] if isinstance(operator, tuple) else operator  # Interp also returns its positions
            self._require(operator.dims, space, "its input")
            is_complex = np.iscomplexobj(operator.matvec(np.zeros(space.size)))
        except (TypeError, ValueError, IndexError, AttributeError, ImportError, NotImplementedError) as error:
            raise InputError(f"{self.use} cannot be built for {space}: {error}. Check its arguments") from None
        result, output = self._result(operator, given, space, context)
        self._require(operator.dimsd, result, "`like`" if self.like else "its result")
        if not is_complex and (space.names, result.names) == (given.names, output.names):
            return LinearMap(operator, output)

        def forward(values: Array) -> Array:
            flat = operator.matvec(_moved(values, given, space).ravel().astype(float))
            values = _moved(flat.reshape(result.shape), result, output)
            return np.stack([values.real, values.imag]) if is_complex else values

        def adjoint(weights: Array) -> Array:
            flat = _moved(weights[0] + 1j * weights[1] if is_complex else weights, output, result).ravel()
            return _moved(operator.rmatvec(flat).real.reshape(space.shape), space, given)

        parted = Space((Axis("part", np.arange(2)), *output.axes), output.unit)
        return LinearMap.between(given, parted if is_complex else output, forward, adjoint)


def _time_axis(space: Space) -> str | None:
    return next((name for name in ("time", "z") if name in space.names), None)


def _ordered(space: Space, names: list[str]) -> Space:
    return replace(space, axes=tuple(map(space.axis, names)))


def _moved(values: Array, source: Space, target: Space) -> Array:
    return values.transpose([source.index(name) for name in target.names])


def _argument(name: str, value: Any, space: Space) -> Any:
    """Turn axis names into positions, and lists into the arrays or tuples that PyLops expects."""
    if name == "axis" and isinstance(value, str):
        return space.index(value)
    if name == "axes" and isinstance(value, list):
        return tuple(_argument("axis", each, space) for each in value)
    if isinstance(value, list):
        return tuple(value) if name in _TUPLES else np.array(value)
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
