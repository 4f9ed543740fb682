"""Builders that many tests share."""

import os
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pytest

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
