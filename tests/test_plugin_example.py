"""The plugin guide, followed as a user would: the package is installed, though only into a temporary folder."""

import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

from tests.support import ROOT

pytestmark = pytest.mark.slow

EXAMPLE = ROOT / "examples" / "plugin"
RECIPE, GUIDE = str(EXAMPLE / "checkshot.yaml"), ROOT / "docs" / "plugins.md"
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


def invframe(site, folder, *commands):
    """Run commands in one new process that sees the plugin, until one fails."""
    script = f"from invframe.cli.main import main; raise SystemExit(next(filter(None, map(main, {commands})), 0))"
    options = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(site)}, "capture_output": True, "text": True}
    return subprocess.run([sys.executable, "-c", script], check=False, **options)


def test_it_is_listed_passes_the_check_and_inverts(site, tmp_path):
    run = ["run", RECIPE, "hydra.run.dir=out", "tracking.enabled=false"]
    done = invframe(site, tmp_path, ["list"], ["list", "checkshot"], ["check", RECIPE], run)
    assert done.returncode == 0, done.stderr
    assert re.search(r"^  checkshot +Direct-wave times", done.stdout, re.MULTILINE)
    assert re.search(r"offset +number \[m\]; default 0", done.stdout)
    vp = xr.load_dataset(tmp_path / "out" / "result.nc").vp
    for top, bottom, truth in ((0, 250, 1800), (350, 650, 3000), (750, 950, 2400)):
        assert np.abs(vp.sel(z=slice(top, bottom)) / truth - 1).max() < 0.03


def test_check_catches_a_wrong_adjoint(site, tmp_path):
    module = shutil.copytree(site, tmp_path / "spoilt") / "invframe_checkshot.py"
    module.write_text(module.read_text().replace(RIGHT, WRONG))
    done = invframe(module.parent, tmp_path, ["check", RECIPE])
    assert done.returncode == 2
    assert "operators.modelled: the adjoint of 'checkshot' for vp is wrong" in done.stderr
    assert done.stderr.split() == re.search(r"```text(.*?)```", GUIDE.read_text(), re.DOTALL)[1].split()


@pytest.mark.parametrize("name", ["invframe_checkshot.py", "checkshot.yaml", "pyproject.toml"])
def test_the_guide_shows_the_example_as_it_is(name):
    assert (EXAMPLE / name).read_text() in GUIDE.read_text()
