"""Builders that many tests share."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import xarray as xr

from invframe import Axis, Field, Header, Space

ROOT = Path(__file__).parent.parent
SHARED = Path(os.environ.get("INVFRAME_DATA", ROOT.parent / "shared")).resolve()


def shared(relative):
    """Return a path among the public data and cases, or skip the test."""
    if not (SHARED / relative).exists():
        pytest.skip(f"{relative} is not under INVFRAME_DATA ({SHARED})")
    return SHARED / relative


def random_field(space, seed=0, mean=0.0, spread=1.0):
    return Field(mean + spread * np.random.default_rng(seed).standard_normal(space.shape), space)


def grid_space(step=10.0, unit="m/s", **sizes):
    return Space(tuple(Axis.regular(name, 0.0, step, size, "m") for name, size in sizes.items()), unit)


def gather_space(receiver_x, samples=64, step=0.004, source_x=0.0, source_z=0.0, receiver_z=0.0, start=0.0):
    receiver_x = np.asarray(receiver_x, float)
    positions = {"source_x": source_x, "source_y": 0.0, "source_z": source_z, "offset": receiver_x - source_x}
    positions |= {"receiver_x": receiver_x, "receiver_y": 0.0, "receiver_z": receiver_z}
    headers = {name: Header("trace", value + np.zeros(receiver_x.size), "m") for name, value in positions.items()}
    axes = (Axis("trace", np.arange(receiver_x.size)), Axis.regular("time", start, step, samples, "s"))
    return Space(axes, "1", headers)


@dataclass
class Sample:
    """An operator as a recipe writes it, without `inputs`, and fields for its ports and references."""

    part: dict
    inputs: dict
    references: dict = field(default_factory=dict)
    limits: dict = field(default_factory=dict)
    templates: dict = field(default_factory=dict)


def run_recipe(folder, recipe, *overrides, figures=False):
    """Run `recipe=NAME` or a file in this process, working in `folder`; return the result and the metrics.

    Drawing takes longer than most of these inversions, so it is left out unless `figures` are asked for.
    """
    from invframe.config.compose import compose
    from invframe.runs.job import run_job

    raw = compose([str(recipe), "tracking.enabled=false", "++reuse=false", *map(str, overrides)])
    undrawn = contextlib.nullcontext() if figures else mock.patch("invframe.runs.outcome.save_figures", return_value={})
    with contextlib.chdir(folder), undrawn:
        out = Path(tempfile.mkdtemp(dir=folder, prefix="run"))
        run_job(raw, out)
    result = xr.load_dataset(out / "result.nc")
    return result.assign_attrs(folder=str(out)), json.loads((out / "metrics.json").read_text())


def case_folder(case):
    """Return the inputs of an acceptance case: under INVFRAME_DATA, or as `make validate` has made them."""
    made = ROOT / "runs" / "cases" / case
    return made if made.exists() and not (SHARED / "cases" / case).exists() else shared(f"cases/{case}")


def score_case(folder, case, *overrides, doubted=False):
    """Run an acceptance case; return whether the case's own scorer passes it, and the scorer's line.

    A run that passes must raise no concern, and one that is `doubted` must raise some.
    The line is also added to the file that INVFRAME_SCORES names, if any.
    """
    inputs = case_folder(case)
    result, metrics = run_recipe(
        folder, ROOT / "tests" / "cases" / f"{case}.yaml", f"input='{inputs}'", *overrides, figures=not overrides
    )
    command = [sys.executable, ROOT / "tests/cases/tools/score.py", inputs, Path(result.folder) / "result.nc"]
    scored = subprocess.run(command, capture_output=True, text=True, check=False)
    assert scored.stdout.startswith(case), scored.stderr
    if log := os.environ.get("INVFRAME_SCORES"):
        with Path(log).open("a") as file:
            print(f"{scored.stdout.strip()}; concerns {metrics.get('concerns', 0):g};", *overrides, file=file)
    concerns = json.loads((Path(result.folder) / "run.json").read_text())["concerns"]
    assert concerns if doubted else not (concerns and scored.returncode == 0), (scored.stdout, concerns)
    return scored.returncode == 0, scored.stdout
