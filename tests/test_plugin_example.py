"""The plugin guide, followed as a user would: the package is installed, though only into a temporary folder."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from tests.support import ROOT

pytestmark = pytest.mark.slow

EXAMPLE = ROOT / "examples" / "plugin"
RIGHT, WRONG = "-(self.lengths.T @ weights) / vp**2", "-(self.lengths.T @ weights) / vp"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugin")
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir"]
    source = shutil.copytree(EXAMPLE, folder / "source")
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "-q", *offline, "--target", folder / "site", source], check=True
    )
    return folder / "site"


def invframe(site, folder, *arguments):
    command = [Path(sys.executable).with_name("invframe"), *arguments]
    environment = os.environ | {"PYTHONPATH": str(site)}
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)


def test_list_shows_it(site, tmp_path):
    out = invframe(site, tmp_path, "list", "checkshot").stdout
    assert "checkshot (operator, from invframe_checkshot)" in out
    assert "number [m]; default 0" in out


def test_a_recipe_inverts_with_it(site, tmp_path):
    done = invframe(site, tmp_path, "run", EXAMPLE / "checkshot.yaml", "hydra.run.dir=out", "tracking.enabled=false")
    assert done.returncode == 0, done.stderr
    vp = xr.load_dataset(tmp_path / "out" / "result.nc").vp
    for top, bottom, truth in ((0, 250, 1800), (350, 650, 3000), (750, 950, 2400)):
        assert np.abs(vp.sel(z=slice(top, bottom)) / truth - 1).max() < 0.03


def test_check_passes_it_and_catches_a_wrong_adjoint(site, tmp_path):
    assert invframe(site, tmp_path, "check", EXAMPLE / "checkshot.yaml").returncode == 0
    module = shutil.copytree(site, tmp_path / "spoilt") / "invframe_checkshot.py"
    module.write_text(module.read_text().replace(RIGHT, WRONG))
    done = invframe(module.parent, tmp_path, "check", EXAMPLE / "checkshot.yaml")
    assert done.returncode == 2
    assert "operators.modelled: the adjoint of 'checkshot' for vp is wrong" in done.stderr


@pytest.mark.parametrize("name", ["invframe_checkshot.py", "checkshot.yaml", "pyproject.toml"])
def test_the_guide_shows_the_example_as_it_is(name):
    assert (EXAMPLE / name).read_text() in (ROOT / "docs" / "plugins.md").read_text()
