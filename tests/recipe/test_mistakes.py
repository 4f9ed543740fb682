"""Every mistake in a recipe exits 2 before any computing, with its key, what was expected and the nearest name."""

from pathlib import Path

import pytest

from invframe.cli.main import main
from invframe.objective.objective import Objective

RECIPE = """\
data:
  start:    {use: constant, value: 2, axes: {z: {last: 90, step: 10}}}
  observed: {use: constant, value: 9, like: start}
unknowns:
  vp: {start: start}
operators:
  modelled: {use: power, inputs: {x: vp}, exponent: 2}
  blur:     {use: smooth, lengths: {z: 10}}
misfits:
  fit: {predicted: modelled, observed: observed, through: [blur], norm: l2}
constraints:
  range: {use: bounds, of: vp, lower: 1, upper: 5}
stages:
  only: {solver: {use: lbfgs, iterations: 3}}
"""

# An edit is (old text, new text) or an override. Each mistake comes with the texts that its message must hold.
MISTAKES = {
    "part": (("use: power", "use: powr"), ["operators.modelled.use", "Did you mean 'power'"]),
    "norm": (("norm: l2", "norm: hubert"), ["misfits.fit.norm", "Did you mean 'huber'"]),
    "PyLops operator": ("operators.slope.use=pylops.Gradeint", ["operators.slope", "Did you mean 'Gradient'"]),
    "section": (("constraints:", "constraint:"), ["constraint: unknown key", "Did you mean 'constraints'"]),
    "key": (("iterations", "iteration"), ["stages.only.solver.iteration:", "Did you mean 'iterations'"]),
    "overridden key": ("misfits.fit.wieght=2", ["misfits.fit.wieght", "Did you mean 'weight'"]),
    "added key": ("+constraints.range.uper=4", ["constraints.range.uper", "Did you mean 'upper'"]),
    "added top key": ("+sead=4", ["sead", "Did you mean 'seed'"]),
    "overridden entry": ("operators.blurr.lengths.z=5", ["operators.blurr", "Did you mean 'blur'"]),
    "key of a stage": ("stages.only.set={operators.blur.lenghts.z:5}", ["stages.only", "Did you mean 'lengths'"]),
    "type": (("exponent: 2", "exponent: two"), ["operators.modelled.exponent", "number", "'two'"]),
    "missing key": ((", exponent: 2", ""), ["operators.modelled.exponent", "required"]),
    "node": (("predicted: modelled", "predicted: modeled"), ["misfits.fit.predicted", "Did you mean 'modelled'"]),
    "input": (("{x: vp}", "{x: vp, y: vp}"), ["operators.modelled.inputs.y", "Choose from: x"]),
    "term": ("stages.only.terms=[fitt]", ["stages.only.terms", "Did you mean 'fit'"]),
    "interpolation": (("value: 9", "value: '${sead}'"), ["data.observed.value", "Did you mean 'seed'"]),
    "YAML": (("  vp: {start: start}", "  vp: start: start"), ["mine.yaml, line 5"]),
    "file": ("data.observed={use:table,path:time.csv,value:null,like:null}", ["data.observed", "'times.csv'"]),
    "folder": ("input=nowhere", ["input", "no folder nowhere"]),
    "cycle": (("{x: vp}", "{x: modelled}"), ["operators.modelled", "modelled -> modelled"]),
    "axes": (
        ("like: start", "axes: {z: {last: 50, step: 10}}"),
        ["misfits.fit", "z 6 (0 to 50 m)", "z 10 (0 to 90 m)"],
    ),
    "axis name": (("{z: 10}", "{zz: 10}"), ["operators.blur", "Did you mean 'z'"]),
    "idle unknown": ("unknowns.rho.start=start", ["depends on 'rho'"]),
    "crossed bounds": (("upper: 5", "upper: 0.5"), ["constraints.range", "lower", "upper"]),
    "norm beyond a solver": (("norm: l2", "norm: {use: l1, threshold: 0}"), ["stages.only.solver", "misfits.fit"]),
    "constraint beyond a solver": (
        "constraints.tie={use:equality,of:vp,target:3}",
        ["stages.only.solver", "'lbfgs' cannot honour the equality constraints.tie"],
    ),
}
TOGETHER = [
    ("part", "key", "added key", "norm"),
    ("node", "input"),
    ("key", "node"),
    ("key", "file"),
    ("node", "file", "term"),
    ("crossed bounds", "cycle"),
    ("file", "idle unknown"),
    ("axes", "constraint beyond a solver"),
    ("norm beyond a solver", "constraint beyond a solver"),
]


@pytest.fixture
def attempt(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("times.csv").write_text("depth_m,time_s\n0,1\n10,2\n")

    def run(command, *edits):
        text = RECIPE
        for old, new in (edit for edit in edits if isinstance(edit, tuple)):
            assert text.count(old) == 1
            text = text.replace(old, new)
        Path("mine.yaml").write_text(text)
        overrides = [edit for edit in edits if isinstance(edit, str)]
        return main([command, "mine.yaml", "tracking.enabled=false", *overrides]), capsys.readouterr().err

    return run


@pytest.fixture
def no_computing(monkeypatch):
    monkeypatch.setattr(Objective, "evaluate", lambda _: pytest.fail("the objective was evaluated"))


def test_the_recipe_itself_is_sound(attempt):
    assert attempt("check") == (0, "")


@pytest.mark.parametrize("names", [*zip(MISTAKES), *TOGETHER], ids=" + ".join)
def test_mistakes_are_explained_all_at_once(attempt, no_computing, names):
    status, error = attempt("check", *(MISTAKES[name][0] for name in names))
    assert status == 2
    assert [text for name in names for text in MISTAKES[name][1] if text not in error] == [], error


@pytest.mark.parametrize("name", ["key", "axes", "constraint beyond a solver"])
def test_run_says_the_same_and_leaves_no_folder(attempt, no_computing, name):
    assert attempt("run", MISTAKES[name][0]) == attempt("check", MISTAKES[name][0])
    assert not Path("runs").exists()


def test_an_unknown_recipe(capsys):
    assert main(["check", "recipe=fwi_acustic"]) == 2
    assert "Did you mean 'fwi_acoustic'" in capsys.readouterr().err
