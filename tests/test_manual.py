"""The tutorials, followed word for word, and the pages that list what is shipped."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pytest

import invframe
from invframe.config.shipped import shipped
from tests.support import ROOT

DOCS = ROOT / "docs"
matplotlib.use("Agg")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)


def follow(page):
    """Run a tutorial's commands in the working folder, and check that each file that it names is there."""
    search = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    script = "".join(blocks(page, "sh"))
    subprocess.run(["bash", "-e", "-c", script], env=os.environ | {"PATH": search}, check=True)
    named = re.findall(r"`(\w+/[\w./]+)`", (DOCS / page).read_text())
    assert named
    assert not [name for name in named if not Path(name).exists()]


@pytest.mark.validation
def test_the_tutorial_on_records(here):
    follow("tutorials/records.md")
    tomogram, waveforms = invframe.load("tomogram"), invframe.load("waveforms")
    assert tomogram.validation_pick_rms < 0.8 * tomogram.validation_pick_rms_start
    assert tomogram.concerns == waveforms.concerns == 0
    rivals = waveforms.validation_correlation_tomogram, waveforms.validation_correlation_wavelet
    assert waveforms.validation_correlation > max(rivals)


@pytest.mark.validation
def test_the_tutorial_on_a_stack(here):
    follow("tutorials/stack.md")
    assert invframe.load("impedance").concerns == 0
    assert "vp_vs" in invframe.load("elastic")


@pytest.mark.validation
def test_the_notebook(here):
    np.random.seed(0)  # noqa: NPY002 (for PyLops's dottest)
    names = {}
    for cell in json.loads((DOCS / "tutorials/python.ipynb").read_text())["cells"]:
        exec("".join(cell["source"]) if cell["cell_type"] == "code" else "", names)
    lens = (names["truth"] - names["start"]).values.ravel()
    assert np.corrcoef(names["change"].ravel(), lens)[0, 1] > 0.5
    assert names["found"].fun < 0.2
    assert names["result"].validation_misfit < 0.5 * names["result"].validation_misfit_start


@pytest.mark.validation
def test_the_page_on_python(here):
    names = {}
    exec("".join(blocks("python.md", "python")), names)
    assert names["image"].shape == names["gradient"].shape == names["second"].vp.shape


def test_the_gallery_shows_every_shipped_recipe():
    assert set(re.findall(r"recipe=([\w/]+)", (DOCS / "gallery.md").read_text())) == set(shipped("recipe"))
