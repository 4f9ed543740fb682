"""Every registered operator gets dot, Taylor, linearity and dtype tests, on the samples in samples/."""

import importlib
import itertools
from pathlib import Path

import numpy as np
import pytest
from pylops import LinearOperator

from invframe import OperatorPart, check_derivatives
from invframe.core.context import FixedContext
from invframe.core.registry import find_part, registered

SAMPLES = [
    sample
    for path in sorted((Path(__file__).parent / "samples").glob("*.py"))
    for sample in importlib.import_module(f"tests.contract.samples.{path.stem}").SAMPLES
]
each_sample = pytest.mark.parametrize("sample", SAMPLES, ids=[sample.part["use"] for sample in SAMPLES])
FED = [sample for sample in SAMPLES if sample.inputs]
each_with_inputs = pytest.mark.parametrize("sample", FED, ids=[sample.part["use"] for sample in FED])


class SampleContext(FixedContext):
    """A template that has all its inputs stands for an operator of the recipe."""

    def differentiable(self, name, ports):
        part = self.templates[name]
        return part.build(self), {port: self.field(node) for port, node in part.inputs.items()}


def build(sample):
    part = OperatorPart.model_validate({**sample.part, "inputs": {port: port for port in sample.inputs}})
    templates = {name: OperatorPart.model_validate(template) for name, template in sample.templates.items()}
    limits = dict.fromkeys(sample.inputs, (-np.inf, np.inf)) | sample.limits
    operator = part.build(SampleContext(sample.inputs | sample.references, limits, templates))
    return part, operator, {port: field.values for port, field in sample.inputs.items()}


def test_every_operator_has_a_sample():
    sampled = {find_part("operator", sample.part["use"]) for sample in SAMPLES}
    shipped = {name: part for name, part in registered("operator").items() if part.__module__.startswith("invframe")}
    assert [name for name, part in shipped.items() if part not in sampled] == []


@each_with_inputs
def test_dot_and_taylor(sample):
    _, operator, inputs = build(sample)
    for wrt in dict.fromkeys([*itertools.combinations(inputs, 1), tuple(inputs)]):
        errors = check_derivatives(operator, inputs, wrt)
        assert errors.dot < 1e-10, wrt
        assert errors.taylor < 1e-5, wrt


@each_sample
def test_claimed_linearity(sample):
    part, operator, inputs = build(sample)
    value = operator.apply(inputs)
    assert np.any(value)
    for group in part.linear_in:
        scaled = [
            operator.apply({k: v * (factor if k in group else 1) for k, v in inputs.items()}) for factor in (0, 3)
        ]
        assert np.linalg.norm(scaled[1] + 2 * scaled[0] - 3 * value) <= 1e-9 * np.linalg.norm(value)


@each_with_inputs
def test_dtypes_and_shapes(sample):
    _, operator, inputs = build(sample)
    expected = operator.apply(inputs)
    for dtype in (np.float32, np.float64):
        given = {port: values.astype(dtype) for port, values in inputs.items()}
        for values in given.values():
            values.flags.writeable = False
        value, jacobian = operator.linearize(given, list(given))
        assert isinstance(jacobian, LinearOperator)
        assert value.shape == operator.output.shape
        assert jacobian.shape == (value.size, sum(values.size for values in given.values()))
        products = jacobian.matvec(np.ones(jacobian.shape[1], dtype)), jacobian.rmatvec(np.ones(value.size, dtype))
        for array in (value, *products):
            assert array.dtype in (dtype, np.float64)
            assert np.isfinite(array).all()
        assert np.linalg.norm(value - expected) <= 1e3 * np.finfo(dtype).eps * np.linalg.norm(expected)
