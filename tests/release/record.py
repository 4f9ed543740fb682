"""Record what the installed release offers and stores: `python -m tests.release.record NAME` writes NAME.zip here.

Run it in a checkout of the release, once. The archive holds interface.json, the shipped configs, the example
plugin, and a project folder with finished runs, killed runs, a sweep and their MLflow store.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests import tiny
from tests.release.interface import interface
from tests.support import ROOT

BLUR = ["deblur.yaml", "stages.first=null", "stages.last.solver.iterations=12"]
SURVEY = ["survey.yaml", "stages.only.unknowns=[before]", "stages.only.solver.iterations=6"]
KILLED = {
    "lbfgs": SURVEY,
    "per_gather": [*SURVEY, "unknowns.before.per_gather=true", "executor.workers=1"],
    "batches": [*SURVEY, "stages.only.solver={use:batches,size:2,tolerance:null}"],
    **{use: [*BLUR, f"stages.last.solver.use={use}"] for use in ("cgls", "lsqr", "fista", "gauss_newton", "cooling")},
    "augmented_lagrangian": [
        *BLUR,
        "stages.last.solver={use:augmented_lagrangian,iterations:3}",
        "constraints.pin={use:equality,of:blurred,target:observed}",
    ],
}
# Dies as under SIGKILL, right after the second checkpoint. Its clock races, so that every step is saved.
DYING = """
import itertools, os, sys, time
from invframe.cli.main import main
replace, saved = os.replace, []
def replace_and_die(source, target):
    replace(source, target)
    saved.append(str(target).endswith("checkpoint.npz"))
    if sum(saved) == 2:
        os._exit(9)
os.replace, time.monotonic = replace_and_die, itertools.count(0, 2).__next__
main(sys.argv[1:])
"""


def run(project, *arguments, dying=False):
    code = DYING if dying else "import sys; from invframe.cli.main import main; sys.exit(main(sys.argv[1:]))"
    assert subprocess.run([sys.executable, "-c", code, *arguments], cwd=project, check=False).returncode == 9 * dying


def record(name):
    top = Path(tempfile.gettempdir()) / f"invframe-{name}"
    project = top / "project"
    project.mkdir(parents=True)
    (top / "interface.json").write_text(json.dumps({"folder": str(project), **interface()}, indent=1))
    for source, copy in (("conf", "conf"), ("examples/plugin", "plugin")):
        shutil.copytree(ROOT / source, top / copy, ignore=shutil.ignore_patterns("__pycache__", "*.egg-info", "build"))
    tiny.deblur(project), tiny.survey(project)
    run(project, "convert", "observed.sgy", "observed.nc")
    run(project, "run", *SURVEY, "validation.gathers=[2]", "hydra.run.dir=runs/finished")
    run(project, "run", "-m", "deblur.yaml", "regularizers.small.weight=1e-4,1e-2", "hydra.sweep.dir=runs/sweep")
    for case, arguments in KILLED.items():
        quiet = ["reuse=false", f"tracking.enabled={case == 'lbfgs'}"]
        run(project, "run", *arguments, *quiet, f"hydra.run.dir=runs/killed_{case}", dying=True)
    shutil.make_archive(str(Path(__file__).with_name(name)), "zip", top)
    shutil.rmtree(top)


if __name__ == "__main__":
    record(*sys.argv[1:])
