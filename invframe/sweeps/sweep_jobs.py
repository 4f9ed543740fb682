"""Running the jobs of a sweep so that one that fails does not stop the others, and summing them up."""

import traceback
from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import Path

from invframe.config.resolving import Config
from invframe.core.errors import InputError, MemoryBudgetError
from invframe.runs.console import log, resume_command, shown
from invframe.runs.interrupts import STOP_FILE, StoppedError
from invframe.runs.record import BusyError, Record, claim, read_record, status_of
from invframe.runs.scores import read_outcome
from invframe.runs.shared_data import SharedData
from invframe.runs.tracking.tracker import log_folder
from invframe.sweeps.criterion import Criterion
from invframe.sweeps.manifest import Job, Sweep
from invframe.sweeps.ranking import Entry, Ranking


def run_member(
    folder: Path,
    job: Job,
    recipe_of: Callable[[Job], Config],
    neighbours: int,
    data: SharedData,
    dividing: bool = False,
) -> bool:
    """Run a job of the sweep in `folder`, and leave how it went in its record.

    The answer is False only if it is `dividing` the memory with others and needs more, and so has yet to be run.
    """
    if (folder / STOP_FILE).exists() or status_of(folder / job.subfolder)[0] == "finished":
        return True
    from invframe.runs.job import Origin, run_job

    log.info(job.label)
    try:
        origin = Origin(job.overrides, job.label, folder, neighbours, dividing, data, job.varied)
        run_job(recipe_of(job), folder / job.subfolder, origin)
    except StoppedError:
        log.info("interrupted")
    except BusyError as error:
        log.error(error)
    except Exception as error:
        if isinstance(error, MemoryBudgetError) and dividing and neighbours > 1:
            return False
        log.error(error if isinstance(error, InputError) else traceback.format_exc().rstrip())
        record = read_record(folder / job.subfolder)
        if not (record and record.problem):  # it failed before it began, so nothing has recorded that
            record_failure(folder, job, error)
    return True


def record_failure(folder: Path, job: Job, error: Exception) -> None:
    """Mark as failed a job that could not do so itself."""
    from invframe.runs.job import Origin, new_record

    own = folder / job.subfolder
    if sweep := read_record(folder):
        with claim(own):
            record = read_record(own) or new_record(own, Origin(job.overrides, job.label, folder), sweep.store)
            record.parameters = record.parameters or {key: str(value) for key, value in job.varied.items()}
            record.fail(error)
            log_folder(own, record)


def finished(folder: Path, jobs: Iterable[Job]) -> list[Entry]:
    """Return those of the jobs that have finished, with their metrics."""
    done = (job for job in jobs if status_of(folder / job.subfolder)[0] == "finished")
    outcomes = ((job, *read_outcome(folder / job.subfolder)) for job in done)
    return [Entry(job.number, job.label, job.varied, metrics, scores=scores) for job, metrics, scores in outcomes]


def criterion_of(sweep: Sweep, entries: Iterable[Entry]) -> Criterion:
    """Return what ranks these jobs of the sweep."""
    return Criterion.chosen([entry.scores for entry in entries], *sweep.wish)


def search_value(folder: Path, sweep: Sweep, job: Job) -> float:
    """Return what a search judges of a job. It seeks the lowest unless it was told to maximise; failure is worst."""
    entries = finished(folder, [job])
    loss = criterion_of(sweep, entries).loss(entries[0].metrics if entries else {})
    return -loss if sweep.wish[1] == "higher" else loss


def sum_up(folder: Path, sweep: Sweep, record: Record) -> int:
    """Set the sweep's status from those of its jobs, show them, and return the exit status."""
    records = [read_record(folder / job.subfolder) for job in sweep.jobs]
    states = [each.status if each and each.status in ("finished", "failed") else "unfinished" for each in records]
    counts = Counter(states)
    tally = ", ".join(f"{counts[state]} {state}" for state in ("finished", "failed", "unfinished") if counts[state])
    wanting = counts["unfinished"] or (sweep.arguments and len(sweep.jobs) < (sweep.trials or 0))
    record.status = "interrupted" if wanting else "failed" if counts["failed"] else "finished"
    record.cause = "" if record.status == "finished" else f"of {len(states)} jobs, {tally}"
    entries = finished(folder, sweep.jobs)
    ranking = Ranking.of(entries, criterion_of(sweep, entries))
    outcomes = _outcomes(ranking)
    lines, width = [f"Sweep of {len(states)} jobs: {tally}."], max((len(job.label) for job in sweep.jobs), default=0)
    for job, each, state in zip(sweep.jobs, records, states, strict=True):
        outcome = f"failed: {' '.join(each.cause.split())}" if each and state == "failed" else state
        lines.append(f"  {job.number:>3}  {job.label:<{width}}  {outcomes.get(job.number, outcome)}")
    if outcomes:
        best, heading = sweep.jobs[ranking.entries[0].number], f"{ranking.criterion.superlative.capitalize()}:"
        lines += [f"{heading:<10}{best.label}, in {shown(folder / best.subfolder)}", *ranking.criterion.caveats()]
        lines.append(f"Compare:  `invframe compare {shown(folder)}`")
    if sweep.trials and len(sweep.jobs) < sweep.trials:
        lines.append(f"The search ended after {len(sweep.jobs)} of {sweep.trials} trials.")
    if wanting:
        lines.append(f"Finish:   {resume_command(folder)}")
    log.info("\n".join(lines))
    if record.status == "finished":
        return 0
    faults = [each.input_at_fault for each in records if each and each.status == "failed"]
    return 2 if all(faults) and not wanting else 1


def _outcomes(ranking: Ranking) -> dict[int, str]:
    """Return the score of each job that has one, by its number."""
    outcomes, marked = {}, set(ranking.as_good())
    for entry in ranking.entries:
        if ranking.metric in entry.metrics:
            words = [f"{ranking.metric} {entry.metrics[ranking.metric]:.4g}"]
            words += ["within the standard error of the best"] * (entry in marked)
            if concerns := int(entry.metrics.get("concerns", 0)):
                words.append(f"{concerns} concern{'s' * (concerns > 1)}")
            outcomes[entry.number] = ", ".join(words)
    return outcomes
