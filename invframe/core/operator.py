"""Operators: differentiable maps between arrays, whose Jacobians are PyLops operators."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from pylops import LinearOperator

from invframe.core.fields import Array, Space

Arrays = Mapping[str, Array]


class Jacobian(LinearOperator):
    """J = dF/dm as a PyLops operator, made from two functions of named, shaped arrays.

    `push` is J dm (SimPEG's Jvec; Born modelling for a wave equation): it takes a change of each input in `wrt`, shaped
    like `inputs`, and returns the change of `value`. `pull` is J' w (Jtvec): it takes weights shaped like `value`, and
    returns an array for at least each input in `wrt`. Neither writes into its argument. As a matrix, J has a row for
    each sample of `value`, and the columns of the inputs in the order of `wrt`.
    """

    def __init__(
        self,
        inputs: Arrays,
        wrt: Sequence[str],
        value: Array,
        push: Callable[[Arrays], Array],
        pull: Callable[[Array], Arrays],
    ) -> None:
        self.input_shapes = {port: inputs[port].shape for port in wrt}
        self.output_shape = value.shape
        self.push, self.pull = push, pull
        super().__init__(dtype=value.dtype, shape=(value.size, sum(inputs[port].size for port in wrt)))

    @classmethod
    def of(cls, operator: LinearOperator, inputs: Arrays, wrt: Sequence[str], value: Array) -> Jacobian:
        """Give any PyLops operator over the stacked inputs `wrt` a `push` and a `pull`."""
        if isinstance(operator, cls):
            return operator
        shapes, shape = {port: inputs[port].shape for port in wrt}, value.shape
        return cls(
            inputs,
            wrt,
            value,
            lambda changes: operator.matvec(stack(changes, wrt)).reshape(shape),
            lambda weights: unstack(operator.rmatvec(weights.ravel()), shapes),
        )

    def _matvec(self, x: Array) -> Array:
        return self.push(unstack(x, self.input_shapes)).ravel()

    def _rmatvec(self, y: Array) -> Array:
        return stack(self.pull(y.reshape(self.output_shape)), list(self.input_shapes))


def stack(arrays: Arrays, names: Sequence[str]) -> Array:
    """Join the named arrays into one vector."""
    if len(names) == 1:
        return arrays[names[0]].ravel()
    return np.concatenate([arrays[name].ravel() for name in names])


def unstack(vector: Array, shapes: Mapping[str, tuple[int, ...]]) -> dict[str, Array]:
    """Undo `stack`, giving views of `vector`."""
    arrays, first = {}, 0
    for name, shape in shapes.items():
        last = first + math.prod(shape)
        arrays[name], first = vector[first:last].reshape(shape), last
    return arrays


class Operator(ABC):
    """A differentiable map F(m) from arrays by input name to an array of the shape `output.shape`.

    It holds no changing state: whatever is stored at a point belongs to the Jacobian made there.
    """

    output: Space
    memory: int = 0
    """The bytes that one linearisation holds, if far more than its inputs and value."""

    @abstractmethod
    def linearize(self, inputs: Arrays, wrt: Sequence[str]) -> tuple[Array, LinearOperator]:
        """Return the value at `inputs`, and the Jacobian there over the stacked inputs `wrt`.

        Raise `InfeasibleError` if the physics does not hold at these values.
        """

    def apply(self, inputs: Arrays) -> Array:
        """Return the value alone; override it where that is cheaper."""
        return self.linearize(inputs, list(inputs))[0]

    def illumination(self, inputs: Arrays, ports: Sequence[str]) -> Arrays:
        """Estimate the diagonal of J'J, up to a factor, for those of `ports` that have a cheap estimate."""
        return {}


class LinearMap(Operator):
    """F(m) = A m for a PyLops operator A of one input, which it sees flattened, and the space of the result."""

    def __init__(self, operator: LinearOperator, output: Space) -> None:
        self.operator, self.output = operator, output

    @classmethod
    def between(
        cls, source: Space, output: Space, forward: Callable[[Array], Array], adjoint: Callable[[Array], Array]
    ) -> LinearMap:
        """Make the PyLops operator from two functions of shaped arrays."""
        operator = Jacobian(
            {"x": np.broadcast_to(0.0, source.shape)},
            ["x"],
            np.broadcast_to(0.0, output.shape),
            lambda changes: forward(*changes.values()),
            lambda weights: {"x": adjoint(weights)},
        )
        return cls(operator, output)

    def apply(self, inputs: Arrays) -> Array:
        (values,) = inputs.values()
        return np.asarray(self.operator.matvec(values.ravel())).reshape(self.output.shape)

    def linearize(self, inputs: Arrays, wrt: Sequence[str]) -> tuple[Array, LinearOperator]:
        if isinstance(self.operator, Jacobian) and list(wrt) != list(self.operator.input_shapes):
            return self.apply(inputs), LinearOperator(self.operator)
        return self.apply(inputs), self.operator
