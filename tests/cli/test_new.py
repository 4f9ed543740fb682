import json
from pathlib import Path

import pytest

from invframe.cli.main import main
from invframe.config.compose import compose
from invframe.config.shipped import shipped


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", shipped("recipe"))
def test_a_copy_keeps_its_comments_and_means_the_same(name):
    assert main(["new", name, "my survey/copy.yaml"]) == 0
    lines = Path("my survey/copy.yaml").read_text().splitlines()
    assert lines.pop(1) == "# yaml-language-server: $schema=./invframe.schema.json"
    assert lines == shipped("recipe")[name].read_text().splitlines()
    copy, original = (compose([each, "name=same"]) for each in ("my survey/copy.yaml", f"recipe={name}"))
    assert json.loads(json.dumps(copy)) == json.loads(json.dumps(original))  # a file's keys are all read as text
    assert "stages" in json.loads(Path("my survey/invframe.schema.json").read_text())["properties"]


def test_only_its_own_schema_is_ever_replaced(capsys):
    schema = Path("invframe.schema.json")
    for path in (Path("mine.yaml"), schema):
        path.write_text("mine")
    assert main(["new", "fwi_acoustic", "mine.yaml"]) == 2
    assert main(["new", "fwi_acoustic", "other.yaml"]) == 0
    assert Path("mine.yaml").read_text() == schema.read_text() == "mine"
    assert "left as it is" in capsys.readouterr().err
    schema.write_text('{"title": "invframe recipe"}')
    assert main(["new", "fwi_acoustic", "third.yaml"]) == 0
    assert "definitions" in schema.read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fwi_acustic", "a.yaml"], "Did you mean 'fwi_acoustic'?"),
        (["fwi_acoustic", "a"], "write a.yaml"),
        (["fwi_acoustic", "file/a.yaml"], "cannot write file"),
    ],
)
def test_mistakes(capsys, arguments, message):
    Path("file").touch()
    assert main(["new", *arguments]) == 2
    assert message in capsys.readouterr().err
