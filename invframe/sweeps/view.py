"""The view on which MLflow's pages open: the latest runs, with what sets them apart and what ranks them."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import requests

from invframe.core.errors import InputError
from invframe.runs.scores import STANDARD, read_outcome
from invframe.runs.tracking.mirror import mlflow_name
from invframe.sweeps.criterion import Criterion
from invframe.sweeps.manifest import read_sweep

Run = dict[str, Any]

_VIEW, _PARENT = "invframe", "mlflow.parentRunId"
_RUNS_READ, _MOST_KEYS = 30, 6
# The width of a column [pixels]: a character, what is not text in a heading and in a run's name, and the most.
_CHARACTER, _HEADING, _NAME, _WIDEST = 7, 35, 80, 440


def opening_address(server: str) -> str:
    """Store the view with its experiment on a local MLflow server, and return the address that shows it.

    The jobs of a sweep are listed from the best, and anything else from the latest.
    """
    with suppress(requests.RequestException), requests.Session() as session:
        session.trust_env = False  # a proxy cannot reach this machine's loopback

        def call(action: str, **content: Any) -> Any:
            reply = session.post(f"{server}/api/2.0/mlflow/{action}", json=content, timeout=60)
            reply.raise_for_status()
            return reply.json()

        def latest(experiments: list[str], where: str = "") -> list[Run]:
            found = call("runs/search", experiment_ids=experiments, filter=where, max_results=_RUNS_READ)
            return [_plain(run) for run in found.get("runs", ())]

        experiments = [each["experiment_id"] for each in call("experiments/search", max_results=1000)["experiments"]]
        if runs := latest(experiments):
            experiment, parent = runs[0]["experiment_id"], runs[0]["tags"].get(_PARENT)
            where = f"tags.`{_PARENT}` = '{parent}'" if parent else ""
            sweep = latest([experiment], f"attributes.run_id = '{parent}'") if parent else []
            view = json.dumps(_view(latest([experiment], where), sweep[0] if sweep else None, where))
            address = f"{server}/#/experiments/{experiment}/runs?workflowType=machine_learning"
            with suppress(requests.HTTPError):  # the store may be read-only
                key = f"mlflow.sharedViewState.{_VIEW}"
                call("experiments/set-experiment-tag", experiment_id=experiment, key=key, value=view)
                address += f"&viewStateShareKey={_VIEW}"
            return address
    return f"{server}/#/experiments?workflowType=machine_learning"


def _plain(run: Run) -> Run:
    kinds = ("params", "metrics", "tags")
    return run["info"] | {kind: {each["key"]: each["value"] for each in run["data"].get(kind, ())} for kind in kinds}


def _view(runs: list[Run], sweep: Run | None, where: str) -> dict[str, Any]:
    """Return the state of MLflow's table of runs."""
    keys = list(sweep["params"]) if sweep else _overridden(runs)
    criterion = _criterion(runs, sweep)
    metrics = [criterion.metric, f"{criterion.metric}_standard_error", "relative_residual", "concerns"]
    held = {name for run in runs for name in run["metrics"]}
    columns = [("params", key) for key in keys[:_MOST_KEYS]]
    columns += [("metrics", name) for name in dict.fromkeys(map(mlflow_name, metrics)) if name in held or not held]
    widths = {f"{kind}.`{name}`": min(_HEADING + _CHARACTER * max(len(name), 12), _WIDEST) for kind, name in columns}
    name_width = min(_NAME + _CHARACTER * max((len(run["run_name"]) for run in runs), default=0), _WIDEST)
    named = {"attributes.`Run Name`": name_width} | widths
    view = {"selectedColumns": list(widths), "columnWidths": named, "columnOrder": [*named, "runDateAndNestInfo"]}
    order = {"orderByKey": f"metrics.`{mlflow_name(criterion.metric)}`", "orderByAsc": criterion.better == "lower"}
    return view | ({"searchFilter": where, **order} if where else {})


def _overridden(runs: list[Run]) -> list[str]:
    """Return the parameters that the runs were given on the command line."""
    lines = ((run, line) for run in runs for line in run["tags"].get("invframe.overrides", "").split())
    keys = ((run, mlflow_name(line.lstrip("+").partition("=")[0])) for run, line in lines)
    return list(dict.fromkeys(key for run, key in keys if key in run["params"] and not key.startswith("executor")))


def _criterion(runs: list[Run], sweep: Run | None) -> Criterion:
    """Return what ranks the runs, as their folders say or, if those are gone, by the scores that any run may have."""
    scores = []
    for run in [run for run in runs if run["status"] == "FINISHED" and run["metrics"]][: None if sweep else 1]:
        try:
            scores.append(read_outcome(Path(run["tags"]["invframe.folder"]))[1])
        except (KeyError, OSError, ValueError, InputError):
            scores.append({name: score for name, score in STANDARD.items() if name in run["metrics"]})
    with suppress(KeyError, OSError, InputError):
        if sweep:
            return Criterion.chosen(scores, *read_sweep(Path(sweep["tags"]["invframe.folder"])).wish)
    return Criterion.chosen(scores)
