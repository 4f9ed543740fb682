"""Born and adjoint runs, and the short cuts that single precision and a memory budget take."""

import logging
import re
import tracemalloc

import numpy as np
import pytest

from invframe import Axis, Field, InputError, Space, check_derivatives
from invframe_wave.simulation import propagation
from tests.plugins.wave.surveys import EQUATIONS, EVERY, EXACT, build, gap, gather, grid, ricker, rough

GROUND = {"ground": Field(np.array([12.0, 41]), Space((Axis("x", np.array([0.0, 300]), "m"),), "m"))}
LINE = gather([304, 33], [[x, 25] for x in range(10, 1200, 60)], 200)


def gradient(use, model, survey=LINE, **settings):
    """Return the operator, and its adjoint applied to late traces with white noise."""
    operator, inputs = build(use, model, survey, varying=model, **settings)
    value, jacobian = operator.linearize(inputs, list(model))
    weights = np.roll(value, 3, axis=1) * np.arange(value.shape[1])
    return operator, jacobian.pull(weights + 0.3 * weights.std() * np.random.default_rng(0).normal(size=value.shape))


@pytest.mark.parametrize("use", EQUATIONS)
def test_every_parameter_in_3d(use):
    model, survey = rough(grid((7, 6, 8)), use), gather([24, 18, 33], [[3, 44, 5], [58, 2, 66]], 30)
    operator, inputs = build(use, model, survey, varying=[*model, "wavelet"], absorbing_cells=8, **EXACT)
    for wrt in [*([port] for port in inputs), list(inputs)]:
        errors = check_derivatives(operator, inputs, wrt)
        assert errors.dot < 1e-11, wrt
        assert errors.taylor < 1e-6, wrt


@pytest.mark.parametrize("use", EQUATIONS)
@pytest.mark.parametrize(
    "settings",
    [
        {"top": "free", "topography": "ground", "source": "vertical", "receiver": "vertical"},
        {"aperture": 10, "duration": 0.2},
    ],
)
def test_options_in_2d(use, settings):
    model, survey = rough(grid((50, 20), (10.0, 8.0)), use), gather([204, 33], [[150, 27], [290, 140]], 70, start=-0.01)
    settings = settings | EXACT | {"absorbing_cells": 12, "nodes": GROUND}
    operator, inputs = build(use, model, survey, varying=[*model, "wavelet"], **settings)
    errors = check_derivatives(operator, inputs, list(inputs))
    assert errors.dot < 1e-11
    assert errors.taylor < 1e-6


@pytest.mark.parametrize("use", EVERY)
def test_single_precision_keeps_the_gradient(use):
    model = rough(grid((120, 60)), use, smoothing=3)
    operator, quick = gradient(use, model)
    _, exact = gradient(use, model, **EXACT)
    assert operator.stride > 3
    assert max(gap(quick[port], exact[port]) for port in model) < 0.005


@pytest.mark.parametrize("elliptic", [slice(0), slice(12), slice(40, 45), slice(85, None)])
def test_vti_needs_its_third_field_only_at_depths_that_are_elliptic(elliptic, monkeypatch):
    model = rough(grid((120, 90)), "vti", smoothing=3)
    model["epsilon"].values[:, elliptic] = model["delta"].values[:, elliptic]
    _, quick = gradient("vti", model, elliptic_cells=0)
    monkeypatch.setattr(propagation, "_LEAST_DIVISOR", np.inf)
    _, everywhere = gradient("vti", model, elliptic_cells=0)
    assert 0 < max(gap(quick[port], everywhere[port]) for port in model) < 1e-3


def test_subsampled_born_is_the_adjoint_of_the_gradient_and_near_the_derivative():
    model = rough(grid((120, 60)), "acoustic", smoothing=3)
    operator, inputs = build("acoustic", model, LINE, varying=model)
    errors = check_derivatives(operator, inputs, ["vp"])
    assert errors.dot < 1e-4
    assert errors.taylor < 0.01


@pytest.mark.parametrize("size", [1e-30, 1e30])
def test_any_unit_suits_single_precision(size):
    model, wavelet = rough(grid((120, 30)), "acoustic"), ricker()
    _, expected = gradient("acoustic", model)
    _, scaled = gradient("acoustic", model, wavelet=Field(size * wavelet.values, wavelet.space))
    assert gap(scaled["vp"] / size**2, expected["vp"]) < 1e-3


def least_memory(use, model, **settings):
    with pytest.raises(InputError, match=r"executor\.memory") as refusal:
        build(use, model, LINE, varying=model, memory=10**5, **settings)
    return 10**6 * int(re.search(r"at least (\d+) MB", str(refusal.value))[1])


@pytest.mark.parametrize("use", EVERY)
@pytest.mark.parametrize(("precision", "limit"), [("float64", 1e-14), ("float32", 0.01)])
def test_checkpoints_agree(use, precision, limit, caplog):
    model = rough(grid((120, 40)), use, smoothing=3)
    free, expected = gradient(use, model, precision=precision)
    least = least_memory(use, model, precision=precision)
    for memory in (least, (3 * least + free.memory) // 4):
        caplog.clear()
        with caplog.at_level(logging.INFO, "invframe"):
            operator, found = gradient(use, model, precision=precision, memory=memory)
        assert "recomputed from checkpoints" in caplog.text
        assert operator.memory <= memory
        assert max(gap(found[port], expected[port]) for port in model) < limit


def test_full_snapshots_are_compressed_before_any_are_recomputed(caplog):
    model = rough(grid((120, 40)), "acoustic", smoothing=3)
    with caplog.at_level(logging.INFO, "invframe"):
        free, expected = gradient("acoustic", model, snapshot_stride=1)
        _, found = gradient("acoustic", model, snapshot_stride=1, memory=int(0.7 * free.memory))
    assert "float32 snapshots of every step, all in memory" in caplog.messages[0]
    assert "16-bit snapshots of every step, all in memory" in caplog.messages[1]
    assert 0 < gap(found["vp"], expected["vp"]) < 0.003


def test_a_checkpointed_jacobian_can_be_used_again():
    model = rough(grid((120, 40)), "acoustic", smoothing=3)
    products = []
    for memory in (2**30, 2 * least_memory("acoustic", model, **EXACT)):
        operator, inputs = build("acoustic", model, LINE, varying=model, memory=memory, **EXACT)
        value, jacobian = operator.linearize(inputs, ["vp"])
        products.append(jacobian.rmatvec(jacobian.matvec(jacobian.rmatvec(value.ravel()))))
    assert gap(*products) < 1e-14


def test_live_jacobians_do_not_share_snapshots():
    model = rough(grid((120, 30)), "acoustic")
    operator, inputs = build("acoustic", model, LINE, varying=model)
    value, first = operator.linearize(inputs, ["vp"])
    expected = first.rmatvec(value.ravel())
    operator.linearize(inputs | {"vp": inputs["vp"][::-1]}, ["vp"])
    assert np.array_equal(first.rmatvec(value.ravel()), expected)


@pytest.mark.parametrize("use", EVERY)
def test_the_stated_memory_is_what_a_gradient_takes(use):
    model = rough(grid((400, 300)), use)
    gradient(use, rough(grid((120, 30)), use))  # compiles
    memory = int(1.5 * least_memory(use, model))
    operator, inputs = build(use, model, LINE, varying=model, memory=memory)
    tracemalloc.start()
    value, jacobian = operator.linearize(inputs, list(model))
    jacobian.pull(value)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 0.5 * operator.memory < peak < 1.1 * operator.memory


@pytest.mark.parametrize("use", EQUATIONS)
def test_illumination_is_the_energy_of_the_acceleration(use):
    model, survey = rough(grid((40, 30)), use, smoothing=3), gather([104, 53], [[300, 200], [50, 250]], 700, 0.001)
    operator, inputs = build(use, model, survey, varying=model)
    lit = operator.illumination(inputs, list(inputs))
    assert lit.keys() == model.keys()
    expected = 0.001 * np.sum((np.diff(operator.apply(inputs), 2) / 0.001**2) ** 2, axis=1)
    assert lit["vp"][[30, 5], [20, 25]] == pytest.approx(expected, rel=0.03)
