"""The product as a user installs it. Only its dependencies are borrowed from the environment of the tests."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.support import ROOT
from tests.tiny import mlflow_runs, nothing

pytestmark = pytest.mark.slow

SOURCES = ("pyproject.toml", "README.md", "conf", "invframe", "plugins")
PIP = ["-m", "pip", "--disable-pip-version-check", "-q"]
OFFLINE = ["--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir"]


def call(*command, folder):
    settings = {key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "MLFLOW_TRACKING_URI")}
    done = subprocess.run(
        list(map(str, command)), cwd=folder, env=settings, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def copy_of_the_project(folder):
    folder.mkdir()
    for name in SOURCES:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__", "*.egg-info"))
        else:
            shutil.copy(ROOT / name, folder)
    return folder


def environment(folder):
    """Return the scripts folder of a new environment that sees the installed libraries, but not invframe."""
    venv.create(folder, symlinks=True)
    own = Path(sysconfig.get_path("purelib", vars={"base": folder}))
    for library in Path(sysconfig.get_path("purelib")).iterdir():
        if "invframe" not in library.name and library.name != "__pycache__":
            (own / library.name).symlink_to(library)
    return folder / "bin"


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_runs_outside_the_checkout(tmp_path, source):
    project, scripts = copy_of_the_project(tmp_path / "project"), environment(tmp_path / "env")
    if source == "wheel":
        call(sys.executable, *PIP, "wheel", *OFFLINE, ".", folder=project)
        (requirement,) = project.glob("*.whl")
    else:
        author = ["-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false"]
        for arguments in (["init"], ["add", "."], [*author, "commit", "-m", "All"]):
            call("git", *arguments, folder=project)
        requirement = f"git+{project.as_uri()}"
    call(scripts / "python", *PIP, "install", *OFFLINE, requirement, folder=tmp_path)
    shutil.rmtree(project)

    (installed,) = (tmp_path / "env").glob("lib/*/site-packages")
    for original, copy in [("conf", "invframe_conf"), ("invframe", "invframe"), ("plugins", ".")]:
        files = [each for each in (ROOT / original).rglob("*") if each.suffix in (".py", ".yaml")]
        assert not [each for each in files if not (installed / copy / each.relative_to(ROOT / original)).exists()]
    work = tmp_path / "work"
    work.mkdir()
    assert "use: acoustic" in call(scripts / "invframe", "run", "--cfg", "job", folder=work)
    if source == "wheel":
        call(
            scripts / "invframe",
            "run",
            "-m",
            nothing(work),
            "seed=1,2,3",
            "hydra/launcher=joblib",
            "hydra.launcher.n_jobs=2",
            folder=work,
        )
        runs = mlflow_runs(work / "runs" / "mlflow.db", "nothing")[1]
        assert set(runs) == {"sweep seed", "seed=1", "seed=2", "seed=3"}
        assert {run.info.status for run in runs.values()} == {"FINISHED"}
    else:
        printed = call(scripts / "invframe", "run", nothing(work), "tracking.enabled=false", folder=work)
        assert "result.nc" in printed
        assert "warning" not in next(work.glob("runs/nothing/*/log.txt")).read_text().lower()
