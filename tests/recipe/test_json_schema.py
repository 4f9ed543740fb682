import json

import pytest
import yaml
from jsonschema import Draft7Validator

from invframe.config.yaml_file import read_yaml
from invframe.recipe.json_schema import recipe_schema
from tests.support import ROOT

FILES = [
    path
    for folder in ("conf/recipe", "conf/sweep", "conf/experiment", "tests/cases")
    for path in sorted((ROOT / folder).rglob("*.yaml"))
    if read_yaml(path)[1] in ("_global_", None)
]


@pytest.fixture(scope="module")
def validator():
    return Draft7Validator(json.loads(json.dumps(recipe_schema())))


def test_it_is_a_valid_schema_with_help(validator):
    Draft7Validator.check_schema(validator.schema)
    window = next(each for name, each in validator.schema["definitions"].items() if name.endswith(".Window"))
    assert window["properties"]["taper"]["description"].endswith("Unit: s. Default: 0.02.")


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_every_shipped_file_is_accepted(validator, path):
    assert [error.json_path for error in validator.iter_errors(read_yaml(path)[0])] == []


@pytest.mark.parametrize(
    ("right", "typed", "mistyped"),
    [
        ("stages: {}", "stages", "stage"),
        ("operators: {band: {use: bandpass, high: 20}}", "high", "hihg"),
        ("operators: {band: {use: bandpass, high: 20}}", "high", "taper"),
        ("operators: {band: {use: bandpass, high: 20}}", "bandpass", "band_pass"),
        ("operators: {band: {use: bandpass, high: 20}}", "20", "-20"),
        ("operators: {band: {use: bandpass, order: '${seed}'}}", "${seed}", "seed"),
        ("operators: {band: {use: bandpass, taper: null}}", "null", "1"),
        ("operators: {band: {high: 20}, early: null}", "high", "hihg"),
        ("operators: {sum: {use: add, inputs: {x: a, y: b}}}", "y:", "z:"),
        ("operators: {slope: {use: pylops.Gradient, edge: true}}", "edge", "edges"),
        ("operators: {slope: {use: pylops.Gradient}}", "Gradient", "Gradeint"),
        ("misfits: {fit: {through: [band, {use: bandpass, low: 2}]}}", "low", "lo"),
        ("misfits: {fit: {norm: huber}}", "huber", "hubert"),
        ("stages: {only: {solver: {use: batches, inner: {use: lbfgs, history: 3}}}}", "history", "memory"),
        ("data: {grid: {use: constant, axes: {x: {step: 1}}}}", "step", "stride"),
        ("executor: {use: dask, memory: 2GB}", "dask", "mpi"),
    ],
)
def test_a_slip_is_flagged(validator, right, typed, mistyped):
    assert validator.is_valid(yaml.safe_load(right))
    assert not validator.is_valid(yaml.safe_load(right.replace(typed, mistyped)))
