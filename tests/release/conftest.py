import json
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

RELEASES = sorted(Path(__file__).parent.glob("*.zip"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def release(request, tmp_path, monkeypatch):
    """What a release left, unpacked as if it had been made here; the working folder is its project."""
    with zipfile.ZipFile(request.param) as archive:
        archive.extractall(tmp_path)
    old, new = json.loads((tmp_path / "interface.json").read_text())["folder"], str(tmp_path / "project")
    for file in (tmp_path / "project").rglob("*"):
        if file.suffix in (".json", ".yaml"):
            file.write_text(file.read_text().replace(old, new))
    with closing(sqlite3.connect(tmp_path / "project/runs/mlflow.db")) as store, store:
        for table, column in (("experiments", "artifact_location"), ("runs", "artifact_uri"), ("tags", "value")):
            store.execute(f"update {table} set {column} = replace({column}, ?, ?)", (old, new))
    monkeypatch.chdir(new)
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    return tmp_path


@pytest.fixture
def promised(release):
    return json.loads((release / "interface.json").read_text())
