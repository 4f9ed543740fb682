"""A Dask cluster whose scheduler and two workers each have a network namespace, joined by a bridge in the first."""

import os
import pickle
import secrets
import shutil
import subprocess
import sys
from contextlib import ExitStack

import numpy as np
import pytest

from invframe.execution.machine import end_family
from tests.support import ROOT
from tests.tiny import wait_for
from tests.toy_survey import solve, toy_recipe

pytest.importorskip("distributed")
pytestmark = pytest.mark.slow

HOSTS = {"head": "192.0.2.1", "one": "192.0.2.2", "two": "192.0.2.3"}
SCHEDULER = f"tcp://{HOSTS['head']}:8786"
IMPATIENT = {"DASK_DISTRIBUTED__COMM__TIMEOUTS__TCP": "11s", "DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "5s"}

RUN = """
import pathlib, pickle, sys, distributed, pytest
from tests.toy_survey import solve, toy_recipe
address, *overrides = sys.argv[1:]
with distributed.Client(address, timeout=300, set_as_default=False) as client:
    client.wait_for_workers(2)
recipe = toy_recipe(pathlib.Path.cwd(), pytest.MonkeyPatch())
end = solve(recipe, "executor=dask", f"executor.address='{address}'", *overrides)
pathlib.Path("end.pickle").write_bytes(pickle.dumps(end))
"""


def ip(*words):
    return subprocess.run(["ip", *words], check=True, capture_output=True, text=True).stdout.strip()


@pytest.fixture
def spaces():
    """The namespace of each host. No link leads out of them."""
    if not shutil.which("ip"):
        pytest.skip("iproute2 is not installed")
    names = {host: f"invframe-{secrets.token_hex(4)}-{host}" for host in HOSTS}
    head = "-netns", names["head"]
    with ExitStack() as stack:
        try:
            for name in names.values():
                ip("netns", "add", name)
                stack.callback(ip, "netns", "delete", name)
            ip(*head, "link", "add", "wire", "type", "bridge")
            for host in ("one", "two"):
                ip(*head, "link", "add", host, "type", "veth", "peer", "name", "wire", "netns", names[host])
                ip(*head, "link", "set", host, "master", "wire", "up")
        except subprocess.CalledProcessError as error:
            pytest.skip(f"network namespaces cannot be made: {error.stderr.strip()}")
        for host, name in names.items():
            ip("-netns", name, "address", "add", f"{HOSTS[host]}/24", "dev", "wire")
            for link in ("lo", "wire"):
                ip("-netns", name, "link", "set", link, "up")
        yield names


def test_a_worker_cut_off_in_mid_gradient_changes_nothing(tmp_path, monkeypatch, spaces):
    log, settings = tmp_path / "log", os.environ | IMPATIENT | {"PYTHONPATH": str(ROOT)}
    with ExitStack() as stack:

        def start(host, *arguments):
            command = ["ip", "netns", "exec", spaces[host], sys.executable, *arguments]
            said = stack.enter_context((tmp_path / "said").open("a"))
            process = subprocess.Popen(command, cwd=tmp_path, env=settings, stderr=said)
            stack.callback(end_family, process)
            return process

        start("head", "-m", "distributed.cli.dask_scheduler", "--host", HOSTS["head"], "--no-dashboard")
        options = "--no-nanny", "--no-dashboard", "--nthreads", "1", "--memory-limit", "4GB"
        for host in ("one", "two"):
            start(host, "-m", "distributed.cli.dask_worker", SCHEDULER, "--host", HOSTS[host], *options)
        run = start("head", "-c", RUN, SCHEDULER, f"operators.modelled.log={log}", "operators.modelled.stalls=7")
        stalled = tmp_path / "log.stalled"
        wait_for(lambda: (stalled.exists() and stalled.read_text()) or run.poll() is not None)
        assert run.poll() is None, (tmp_path / "said").read_text()
        victim = stalled.read_text()
        (host,) = (host for host, name in spaces.items() if name == ip("netns", "identify", victim))
        ip("-netns", spaces["head"], "link", "set", host, "down")
        (tmp_path / "log.go").touch()
        assert run.wait(300) == 0, (tmp_path / "said").read_text()

    spread, threaded = pickle.loads((tmp_path / "end.pickle").read_bytes()), solve(toy_recipe(tmp_path, monkeypatch))
    assert host != "head"
    assert {line.split()[-1] for line in log.read_text().splitlines() if line.startswith("run 7 ")} > {victim}
    assert spread.history == threaded.history
    assert np.array_equal(spread.values["model", None].values, threaded.values["model", None].values)
