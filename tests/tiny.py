"""Recipes that solve in a moment, and ways to run the command on them."""

import json
import multiprocessing
import os
import signal
import socket
import sys
import time
from pathlib import Path

import numpy as np

from invframe.cli.main import main

QUIET = "tracking.enabled=false"

DEBLUR = """\
data:
  truth: {use: table, path: "${input}/pulse.csv"}
unknowns:
  sharp: {start: 0.0, like: truth}
operators:
  observed: {use: smooth, inputs: {x: truth}, lengths: {time: 0.012}}
  blurred: {use: smooth, inputs: {x: sharp}, lengths: {time: 0.012}}
misfits:
  fit: {predicted: blurred, observed: observed}
regularizers:
  small: {of: sharp, weight: 1e-4}
stages:
  first: {terms: [fit], solver: {iterations: 3}}
  last: {solver: {iterations: 4}}
input: .
"""

# It has no stages and no figures, for tests of what happens around a job.
NOTHING = """\
data:
  level: {use: constant, value: "${seed}", axes: {x: {last: 2, step: 1}}}
outputs:
  level: {of: level, file: level.nc}
"""

SURVEY = """\
data:
  observed: {use: traces, path: "${input}/observed.sgy", gather: shot}
  carrier: {use: traces, path: "${input}/carrier.sgy", gather: shot}
  ones: {use: constant, value: 1, axes: {time: {last: 0.252, step: 0.004}}}
unknowns:
  before: {start: ones}
  after: {start: ones}
operators:
  shaped: {use: multiply, inputs: {x: carrier, y: before}}
  blurred: {use: smooth, inputs: {x: shaped}, lengths: {time: 0.008}}
  predicted: {use: multiply, inputs: {x: blurred, y: after}}
misfits:
  fit: {predicted: predicted, observed: observed}
stages:
  only:
    each: {operators.blurred.lengths.time: [0.012, 0.008]}
    solver: {use: lbfgs, iterations: 30, tolerance: 0}
input: .
"""


def write_pulse(folder, width=0.02):
    times = 0.004 * np.arange(60)
    rows = np.column_stack([times, np.exp(-(((times - 0.1) / width) ** 2))])
    np.savetxt(folder / "pulse.csv", rows, "%.6f", ",", header="time_s,amplitude", comments="")


def deblur(folder):
    write_pulse(folder)
    (folder / "deblur.yaml").write_text(DEBLUR)
    return str(folder / "deblur.yaml")


def nothing(folder):
    (folder / "nothing.yaml").write_text(NOTHING)
    return str(folder / "nothing.yaml")


def survey(folder):
    """Write five shots of noise, which take many steps to fit, and return the recipe's file."""
    from invframe import Axis, GatherList, write_file
    from tests.support import gather_space, random_field

    for seed, name in enumerate(("observed", "carrier")):
        spaces = [gather_space([10.0, 20.0, 30.0], source_x=float(shot)) for shot in range(5)]
        fields = [random_field(space, 10 * seed + shot) for shot, space in enumerate(spaces)]
        write_file(folder / f"{name}.sgy", GatherList(fields, Axis("gather", np.arange(1, 6))), name)
    (folder / "survey.yaml").write_text(SURVEY)
    return str(folder / "survey.yaml")


def invframe(*arguments):
    """Run the command in this process, and return its exit status."""
    return main([str(argument) for argument in arguments])


def _command(folder, arguments):
    os.chdir(folder)
    os.setsid()
    sys.exit(invframe(*arguments))


def start(*arguments):
    """Start the command in a process of its own, forked from one that has done the slow imports."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["invframe.runs.job", "invframe.parts", "invframe.config.compose", "xarray"])
    process = context.Process(target=_command, args=(Path.cwd(), arguments))
    process.start()
    return process


def signal_at(monkeypatch, number, stage, iteration):
    """Have this process signalled once, when a solve has made a certain step."""
    from invframe.runs.progress import Progress

    step, sent = Progress.step, []

    def signalling(self, position):
        step(self, position)
        if (position.index, position.state.iteration) == (stage, iteration) and not sent:
            sent.append(number)
            signal.raise_signal(number)

    monkeypatch.setattr(Progress, "step", signalling)


def contents(folder):
    """Return the bytes of every file below a folder."""
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def wait_for(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "what the test waits for never came"
        time.sleep(0.005)
    return value


def read_json(path):
    return json.loads(Path(path).read_text())


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def mlflow_runs(uri, experiment):
    """Return a client, and the runs of an experiment by name."""
    from invframe.runs.tracking.stores import open_store, store_uri

    with open_store(store_uri(str(uri))) as client:
        runs = client.search_runs([client.get_experiment_by_name(experiment).experiment_id])
    assert len({run.info.run_name for run in runs}) == len(runs)
    return client, {run.info.run_name: run for run in runs}
