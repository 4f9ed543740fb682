"""A cheap survey for tests of the executors. Worker processes import this module to unpickle its parts."""

import os
import signal
import time
from pathlib import Path

import numpy as np
import yaml

from invframe import (
    Axis,
    DataPart,
    Field,
    Gathers,
    InfeasibleError,
    InputError,
    Jacobian,
    MemoryBudgetError,
    Operator,
    OperatorPart,
    Reference,
    Space,
    warn,
)
from invframe.config.compose import compose
from invframe.core import registry
from invframe.core.errors import forget_warnings
from invframe.execution.driver import Driver, RunState
from invframe.execution.executors import start_workers
from invframe.recipe.inputs import locate_input
from invframe.recipe.plan import Plan


def truth(size):
    return 1 + 0.5 * np.sin(np.arange(size) / 5)


def lighting(gather, size):
    return np.random.default_rng(gather).uniform(0.2, 1.0, size) * 10.0 ** (gather % 3 / 4)


def note(path, text):
    if path:
        with Path(path).open("a") as log:
            log.write(f"{text} {os.getpid()}\n")


class Shots(Gathers):
    def __init__(self, part):
        self.part, self.axis = part, Axis("gather", np.arange(1, part.gathers + 1))

    def space(self, index):
        return Space((Axis.regular("x", 0.0, 1.0, self.part.size, "m"),), "1")

    def read(self, index):
        note(self.part.log, f"read {index}")
        noise = 0.01 * np.random.default_rng([1, index]).standard_normal(self.part.size)
        return Field(lighting(index, self.part.size) * truth(self.part.size) ** 2 + noise, self.space(index))


class ToyShots(DataPart):
    gathers: int = 11
    size: int = 40
    log: str = ""

    def load(self, context):
        return Shots(self)


class Square(Operator):
    def __init__(self, part, gather, space):
        self.part, self.gather, self.output = part, gather, space

    def linearize(self, inputs, wrt):
        part, model = self.part, inputs["model"]
        note(part.log, f"run {self.gather}")
        if self.gather in part.refuses:
            raise InputError(f"gather {self.gather} is refused")
        if self.gather in part.warns:
            warn("the toy is uneasy")
        if model.max() > part.ceiling:
            note(part.log, "infeasible")
            raise InfeasibleError("the model is too large")
        if self.gather == part.kills and not Path(part.log + ".killed").exists():
            Path(part.log + ".killed").write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)
        if self.gather == part.stalls and not Path(part.log + ".stalled").exists():
            Path(part.log + ".stalled").write_text(str(os.getpid()))
            while not Path(part.log + ".go").exists():
                time.sleep(0.01)
        light = lighting(self.gather, model.size)
        value, slope = light * model**2, 2 * light * model
        return value, Jacobian(inputs, wrt, value, lambda c: slope * c["model"], lambda w: {"model": slope * w})


class ToySquare(OperatorPart):
    ports = ("model",)

    survey: Reference
    log: str = ""
    refuses: list[int] = []
    warns: list[int] = []
    kills: int = -1
    stalls: int = -1
    ceiling: float = 1e9
    needs: int = 0

    def build(self, context):
        if self.needs > context.memory:
            raise MemoryBudgetError(f"it needs {self.needs} bytes; raise executor.memory")
        return Square(self, context.gather, context.space(self.survey))


def toy_recipe(folder, monkeypatch):
    """Register the toy parts for one test, and return the file of a recipe that inverts them."""
    for name, part in (("toy_shots", ToyShots), ("toy_square", ToySquare)):
        registry.kinds()
        monkeypatch.setitem(registry._parts[part.kind], name, part)
        monkeypatch.setitem(registry._names, part, name)
    recipe = {
        "data": {
            "observed": {"use": "toy_shots"},
            "start": {"use": "constant", "value": 1.0, "axes": {"x": {"last": 39, "step": 1}}},
        },
        "unknowns": {"model": {"start": "start"}},
        "operators": {"modelled": {"use": "toy_square", "inputs": {"model": "model"}, "survey": "observed"}},
        "misfits": {"fit": {"predicted": "modelled", "observed": "observed"}},
        "stages": {"only": {"solver": {"use": "lbfgs", "iterations": 3}}},
    }
    (folder / "toy.yaml").write_text("# @package _global_\n" + yaml.safe_dump(recipe))
    return folder / "toy.yaml"


def plan_of(recipe, *overrides):
    return Plan.of(locate_input(compose([str(recipe), *overrides])))


def solve(recipe, *overrides):
    """Return the last position of a run that writes nothing."""
    forget_warnings()
    plan = plan_of(recipe, *overrides)
    with start_workers(plan.recipe.executor) as workers:
        driver = Driver(plan, workers)
        driver.validate()
        return list(driver.steps(RunState()))[-1]
