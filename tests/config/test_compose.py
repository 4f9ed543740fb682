import shutil
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from omegaconf import OmegaConf

from invframe import InputError
from invframe.config.compose import compose, compose_config
from invframe.config.expansion import literal
from invframe.config.overrides import parse_override, spell
from invframe.config.user_files import read_checked
from tests.support import ROOT

SHIPPED = "fwi_early_arrival"


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def shipped():
    return compose([f"recipe={SHIPPED}"])


def write(name, text):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return name


@pytest.mark.parametrize(
    "start",
    [
        f"# @package _global_\ndefaults: [/recipe/{SHIPPED}, _self_]",
        f"defaults: [{SHIPPED}]",
        f"defaults: [recipe/{SHIPPED}.yaml]",
        f"defaults: [recipe: {SHIPPED}, _self_]",
        f"defaults: [/recipe: {SHIPPED}]",
        f"defaults: [override /recipe: {SHIPPED}]",
    ],
)
def test_every_spelling_extends_a_shipped_recipe(shipped, start):
    file = write("mes données (2)/my line.yml", f"{start}\nseed: 7\n")
    assert compose([file]) == shipped | {"seed": 7, "name": "my line"}


def test_a_file_named_like_the_recipe_that_it_extends_gets_the_shipped_one(shipped):
    assert compose([write(f"{SHIPPED}.yaml", f"defaults: [{SHIPPED}]")]) == shipped


def test_a_copy_of_a_shipped_recipe_keeps_its_config_groups(shipped):
    shutil.copy(ROOT / "conf" / "recipe" / f"{SHIPPED}.yaml", "copy.yaml")
    assert compose(["copy.yaml"]) == shipped | {"name": "copy"}
    swapped = compose(["copy.yaml", "norm@misfits.phase.norm=huber"])
    assert swapped["misfits"]["phase"]["norm"] == {"use": "huber"}


def test_every_shipped_config_would_pass_as_a_users_file():
    for path in (ROOT / "conf").rglob("*.yaml"):
        if path.name != "config.yaml":
            assert read_checked(path)[0]


def test_a_file_extends_its_siblings_and_finds_its_data_beside_it(tmp_path):
    write("site/base.yaml", f"defaults: [{SHIPPED}]\nseed: 1\ninput: shots\nvalidation: {{gathers: [2]}}")
    (tmp_path / "site" / "shots").mkdir()
    raw = compose([write("site/lines/one.yaml", "defaults: [../base, _self_]\nseed: 2")])
    assert (raw["seed"], raw["validation"]["gathers"], raw["name"]) == (2, [2], "one")
    assert Path(raw["input"]) == tmp_path / "site" / "shots"


def test_new_keys_need_no_plus_and_a_bare_part_name_survives_them():
    write("base.yaml", "stages: {a: {solver: nlcg}, b: {solver: nlcg}}")
    file = write("mine.yaml", "defaults: [base]\nstages: {a: {solver: {iterations: 2}}}")
    raw = compose([file, "stages.b.solver.iterations=3", "+seed=4", "reuse=false"])
    assert [stage["solver"] for stage in raw["stages"].values()] == [{"use": "nlcg", "iterations": n} for n in (2, 3)]
    assert (raw["seed"], raw["reuse"]) == (4, False)


@pytest.mark.parametrize("folder", ["my data", "données/été", "line (2), east", "007", "a=b", "it's", "${x}", "[old]"])
def test_any_folder_can_be_the_input(folder):
    Path(folder).mkdir(parents=True)
    assert OmegaConf.create(compose([write("a.yaml", "seed: 1"), f"input={folder}"])).input == folder


@given(
    st.recursive(
        st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text("a é'\"\\,"), st.lists
    )
)
def test_python_values_survive_as_overrides(value):
    assert parse_override(f"key={spell(value)}").value() == value


@given(st.text("a\\${}", max_size=8))
def test_escaped_text_resolves_to_itself(text):
    assert OmegaConf.create({"key": literal(text)}).key == text


def test_a_group_on_the_command_line_beats_what_a_file_spells_out():
    file = write(
        "a.yaml", f"defaults: [{SHIPPED}]\nexecutor: {{use: threads}}\nmisfits: {{phase: {{norm: {{use: l1}}}}}}"
    )
    raw = compose([file, "executor=dask", "norm@misfits.phase.norm=huber"])
    assert (raw["executor"]["use"], raw["misfits"]["phase"]["norm"]["use"]) == ("dask", "huber")


def test_default_folders_never_collide():
    file = write("a.yaml", "seed: 1")
    assert len({compose_config([file]).hydra.run.dir for _ in range(3)}) == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["recipe=fwi_early_arival"], f"unknown recipe 'fwi_early_arival'. Did you mean '{SHIPPED}'"),
        (["solver@stages.multiscale.solver=lbgfs"], "Did you mean 'lbfgs'"),
        ([SHIPPED], f"Write recipe={SHIPPED}"),
        (["mien.yaml"], "no recipe file mien.yaml. Did you mean 'mine.yaml'"),
        (["mine.yaml"], f"no recipe 'fwi_early'.*Did you mean '{SHIPPED}'"),
        (["mine.yaml", f"recipe={SHIPPED}"], "give one recipe"),
        (["seed=[1,"], "cannot read the argument seed="),
        (["seed=1,2"], "add --multirun"),
        (["seed.x=1"], "seed is 0, not a block"),
        (["constraints.edge=null"], "constraints.edge: .*Did you mean 'edges'"),
        (["removes.yaml"], "constraints.rang: .*Did you mean 'range'"),
        (["loop.yaml"], "would extend itself"),
        (["name=../out"], "cannot name a folder"),
        (["hydra/luncher=joblib"], "hydra/luncher"),
        (["hydra/launcher=jolib"], "joblib"),
    ],
)
def test_mistakes_name_the_cure(arguments, message):
    write("mine.yaml", "defaults: [fwi_early]")
    write("removes.yaml", f"defaults: [{SHIPPED}]\nconstraints: {{rang: null}}")
    write("loop.yaml", "defaults: [loop]")
    with pytest.raises(InputError, match=f"(?s){message}"):
        compose(arguments)


BOMB = "a0: xxxxxxxx\n" + "".join(f"a{n + 1}: '{f'${{a{n}}}' * 9}'\n" for n in range(12))
LIST_BOMB = "a0: [1]\n" + "".join(f"a{n + 1}: ['${{a{n}}}', '${{..a{n}}}', '${{a{n}}}']\n" for n in range(20))
SWEPT = "hydra: {{sweeper: {{params: {{{}}}}}}}"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("operators: {a: {_target_: os.getcwd}}", "operators.a._target_: a recipe cannot name code"),
        ("hydra: {callbacks: {a: {_target_: os.getcwd}}}", "cannot name code"),
        ("hydra: {launcher: {_target_: os.getcwd}}", "cannot name code"),
        ("hydra: {searchpath: ['pkg://this']}", "hydra.searchpath.0: a recipe file cannot set"),
        ("hydra: {launcher: {setup: [date]}}", "hydra.launcher.setup.0"),
        ('hydra: {launcher: {partition: "a\\ndate"}}', "a number or a word"),
        ("hydra: {job: {env_set: {PYTHONPATH: .}}}", "env_set"),
        ("hydra: {job_logging: {root: {'()': os.getcwd}}}", "job_logging"),
        ("hydra: {sweeper: {custom_search_space: os.getcwd}}", "custom_search_space"),
        ("hydra: {sweeper: '${other}'}", "hydra.sweeper"),
        ("hydra: '${other}'", "must be a block"),
        ("# @package hydra\nsearchpath: []", "package 'hydra'"),
        ("defaults: [other@hydra.job]", "package 'hydra.job'"),
        ("defaults: [override /hydra/job_logging: default]", "cannot choose hydra/job_logging"),
        ("defaults: [/norm: ../../../other]", "not the name of a config"),
        ("defaults: [/norm/../../other]", "not the name of a config"),
        ("defaults: [/norm: '${oc.env:HOME}']", "not the name of a config"),
        (SWEPT.format("+hydra.job.env_set.A: b"), "cannot sweep"),
        (SWEPT.format("executor.address: a"), "cannot sweep"),
        (SWEPT.format("name: '${a}${b}'"), "cannot hold a"),
        ("name: ${oc.env:HOME}", "can only name another key"),
        ("a: oc.env\nb: '${${a}:HOME}'", "can only name another key"),
        ("a: \"${oc.decode:'1'}\"", "can only name another key"),
        ("executor: {use: dask, address: 'tcp://127.0.0.1:1'}", "cannot name a scheduler"),
        (BOMB, "limit of 20000 values"),
        (LIST_BOMB, "limit of 20000 values"),
        ("a: {x: '${b}'}\nb: {y: '${a}'}", "leads back to itself"),
        ("defaults: [" + "other, " * 40 + "]", "more than 32 files"),
    ],
    ids=lambda value: value[:40],
)
def test_a_strangers_file_cannot_reach_beyond_the_recipe(text, message):
    write("other.yaml", "seed: 1")
    with pytest.raises(InputError, match=message):
        compose([write("stranger.yaml", text)])


def test_the_rules_hold_for_a_file_that_is_extended_but_not_for_the_command_line(monkeypatch):
    write("other.yaml", "name: ${oc.env:SURVEY}")
    with pytest.raises(InputError, match=r"other\.yaml: name"):
        compose([write("mine.yaml", "defaults: [other]")])
    monkeypatch.setenv("SURVEY", "north")
    assert compose(["tracking.experiment=${oc.env:SURVEY}"])["tracking"]["experiment"] == "north"
