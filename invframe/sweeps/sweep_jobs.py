"""Running the jobs of a sweep so that one that fails does not stop the others, and summing them up."""

import json
import traceback
from collections import Counter
from pathlib import Path

from invframe.config.resolving import Config
from invframe.core.errors import InputError
from invframe.runs.console import log, printing, resume_command, shown
from invframe.runs.interrupts import STOP_FILE, StoppedError
from invframe.runs.record import BusyError, Record, claim, read_record, status_of
from invframe.runs.tracking import log_folder
from invframe.sweeps.manifest import Job, Sweep


def run_member(folder: Path, job: Job, raw: Config, neighbours: int) -> None:
    """Run a job of the sweep in `folder` from the recipe `raw`. How it went is left in its record."""
    if (folder / STOP_FILE).exists() or status_of(folder / job.subfolder)[0] == "finished":
        return
    from invframe.runs.job import Origin, new_record, run_job

    own, origin = folder / job.subfolder, Origin(job.overrides, job.label, folder, neighbours)
    with printing(f"[{job.number}] "):
        log.info(job.label)
        try:
            run_job(raw, own, origin)
        except StoppedError:
            log.info("interrupted")
        except BusyError as error:
            log.error(error)
        except Exception as error:
            log.error(error if isinstance(error, InputError) else traceback.format_exc().rstrip())
            sweep, record = read_record(folder), read_record(own)
            if sweep and not (record and record.problem):  # it failed before it began, so nothing has recorded that
                with claim(own):
                    record = record or new_record(own, origin, sweep.store)
                    record.parameters = {key: str(value) for key, value in job.varied.items()}
                    record.fail(error)
                    log_folder(own, record)


def metrics_of(folder: Path, job: Job) -> dict[str, float]:
    """Return the metrics of a job, or none unless it has finished."""
    finished = status_of(folder / job.subfolder)[0] == "finished"
    return json.loads((folder / job.subfolder / "metrics.json").read_text()) if finished else {}


def sum_up(folder: Path, sweep: Sweep, record: Record) -> int:
    """Set the sweep's status from those of its jobs, show them, and return the exit status."""
    records = [read_record(folder / job.subfolder) for job in sweep.jobs]
    states = [each.status if each and each.status in ("finished", "failed") else "unfinished" for each in records]
    counts = Counter(states)
    tally = ", ".join(f"{counts[state]} {state}" for state in ("finished", "failed", "unfinished") if counts[state])
    record.status = "interrupted" if counts["unfinished"] else "failed" if counts["failed"] else "finished"
    record.cause = "" if record.status == "finished" else f"of {len(states)} jobs, {tally}"
    lines, scores = [f"Sweep of {len(states)} jobs: {tally}."], []
    width = max((len(job.label) for job in sweep.jobs), default=0)
    for job, each, state in zip(sweep.jobs, records, states, strict=True):
        metrics = metrics_of(folder, job)
        outcome = f"failed: {' '.join(each.cause.split())}" if each and state == "failed" else state
        if (metric := sweep.metric_of(metrics)) in metrics:
            outcome = f"{metric} {metrics[metric]:.4g}"
            scores.append((metrics[metric], job.number, job))
        lines.append(f"  {job.number:>3}  {job.label:<{width}}  {outcome}")
    if scores:
        best = min(scores)[2]
        lines.append(f"Lowest:   {best.label}, in {shown(folder / best.subfolder)}")
        lines.append(f"Compare:  `invframe compare {shown(folder)}`")
    if sweep.trials and len(sweep.jobs) < sweep.trials:
        lines.append(f"The search ended after {len(sweep.jobs)} of {sweep.trials} trials; resuming adds no new ones.")
    if counts["unfinished"]:
        lines.append(f"Finish:   {resume_command(folder)}")
    log.info("\n".join(lines))
    if record.status == "finished":
        return 0
    faults = [each.input_at_fault for each in records if each and each.status == "failed"]
    return 2 if all(faults) and not counts["unfinished"] else 1
