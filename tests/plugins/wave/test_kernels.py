"""What is compiled: vector instructions, the same results on any processor and tiling, and a cache that holds."""

import os
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from llvmlite import binding, ir

import invframe_wave
from invframe.core.context import Context
from invframe_wave.codegen.kernels import block_function, write_kernel
from invframe_wave.codegen.scheme import Variant
from invframe_wave.simulation import propagation
from tests.plugins.wave.surveys import EQUATIONS, build, gap, gather, grid, ricker, rough
from tests.support import ROOT

SCRIPT = """
import sys, numpy
from tests.plugins.wave.test_kernels import gradient
numpy.save(sys.argv[1], gradient((40, 30)))
"""


def gradient(shape, use="acoustic"):
    model = rough(grid(shape), use)
    survey = gather([54, 48, 33][-len(shape) :], [70, 150, 12][-len(shape) :], 50)
    operator, inputs = build(use, model, survey, ricker(8), varying=model, absorbing_cells=20)
    value, jacobian = operator.linearize(inputs, ["vp"])
    return jacobian.rmatvec(value.ravel())


@pytest.mark.skipif(platform.machine().lower() not in ("x86_64", "amd64"), reason="it reads x86 assembly")
@pytest.mark.parametrize("use", [*EQUATIONS, "elastic"])
def test_all_arithmetic_is_on_vectors(use):
    function = numba.njit("void(int64)")(
        block_function(Variant(use, 3, 4 if use == "elastic" else 8, "float32", "image", 1, True))
    )
    kinds = re.findall(r"\bv?(?:add|sub|mul|fn?madd\d+)([ps])s\b", function.inspect_asm(function.signatures[0]))
    assert kinds.count("p") > 100
    assert kinds.count("s") < 0.05 * len(kinds)  # the damping of a row


@pytest.mark.parametrize("use", [*EQUATIONS, "variable density", "elastic"])
def test_the_kernels_compile_for_arm(use):
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    module = ir.Module()
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [ir.IntType(64)]), "advance")
    builder = ir.IRBuilder(function.append_basic_block())
    write_kernel(builder, function.args[0], Variant(use, 2, 4, "float32", "store", 1, True), "+neon")
    builder.ret_void()
    try:
        machine = binding.Target.from_triple("aarch64-unknown-linux-gnu").create_target_machine(features="+neon", opt=1)
    except RuntimeError:
        pytest.skip("this build of LLVM has no ARM target")
    assert len(re.findall(r"fmla\s+v\d+\.4s", machine.emit_assembly(binding.parse_assembly(str(module))))) > 50


@pytest.mark.parametrize("use", ["acoustic", "elastic"])
@pytest.mark.parametrize("shape", [(90, 30), (20, 30, 12)])
def test_tiling_changes_nothing(use, shape, monkeypatch):
    tiled = gradient(shape, use)
    for name in ("_TILES", "_STAGGERED_TILES"):
        monkeypatch.setattr(propagation, name, {2: (1, 1000, 1), 3: (1, 100, 100)})
    assert gap(gradient(shape, use), tiled) < 1e-6


@pytest.mark.parametrize("use", ["acoustic", "elastic"])
@pytest.mark.parametrize("shape", [(190, 30), (20, 70, 12)])
def test_threads_that_share_a_gather_change_no_bit(use, shape, monkeypatch):
    alone = gradient(shape, use)
    monkeypatch.setattr(propagation, "_WORTH_SHARING", 0)
    monkeypatch.setattr(Context, "threads", 3)
    assert np.array_equal(gradient(shape, use), alone)


def test_denormals_are_flushed_only_within_a_run():
    gradient((40, 30))
    assert np.float32(1e-38) / np.float32(8) > 0


@pytest.mark.slow
def test_a_generic_processor_and_a_second_run_from_a_folder_that_cannot_be_written(tmp_path):
    package = shutil.copytree(
        Path(invframe_wave.__file__).parent, tmp_path / "invframe_wave", ignore=shutil.ignore_patterns("__pycache__")
    )
    (package / "__pycache__").touch()  # stops even a superuser from caching here
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment |= {"PYTHONPATH": f"{tmp_path}{os.pathsep}{ROOT}", "XDG_CACHE_HOME": str(tmp_path / "cache")}
    environment |= {"NUMBA_DEBUG_CACHE": "1", "NUMBA_CPU_NAME": "generic"}
    command = [sys.executable, "-c", SCRIPT, tmp_path / "gradient.npy"]
    first, second = (subprocess.check_output(command, env=environment, cwd=tmp_path, text=True) for _ in range(2))
    assert first.count("data saved") == second.count("data loaded") == 3  # the loop, and a kernel for each run
    assert "saved" not in second
    assert gap(np.load(tmp_path / "gradient.npy"), gradient((40, 30))) < 0.002
