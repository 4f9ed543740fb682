"""Finishing an interrupted run or sweep, and logging a record that MLflow did not get."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

from invframe.config.compose import compose
from invframe.config.expansion import literal
from invframe.config.overrides import hydra_overrides, parse_override, spell
from invframe.config.resolving import Config
from invframe.core.errors import InputError
from invframe.runs.console import log, shown
from invframe.runs.interrupts import STOP_FILE, Stop
from invframe.runs.record import RECIPE, Record, claim, read_model, read_record
from invframe.runs.request import REQUEST, Request, public_overrides, recomposed
from invframe.runs.stores import store_uri
from invframe.runs.tracking import log_folder, tracking
from invframe.sweeps.manifest import MANIFEST, read_sweep
from invframe.sweeps.sweep_jobs import run_member, sum_up


def resume(folder: Path, arguments: Sequence[str]) -> int:
    """Go on with whatever the folder holds, and return the exit status."""
    folder, overrides = folder.expanduser().resolve(), hydra_overrides(arguments)
    begun = read_record(folder) or read_model(folder / REQUEST, Request)
    if begun is None:
        raise InputError(f"{shown(folder)} holds no run or sweep; name the folder that `invframe run` printed.")
    changes, there = _store_changes(overrides), Path(begun.working_folder)
    with contextlib.chdir(there if there.is_dir() else Path.cwd()):
        if isinstance(begun, Request):
            raw = recomposed(begun.recipe, [f"tracking.uri={spell(literal(begun.uri))}", *overrides])
            return _resume_run(folder, raw, begun.overrides)
        overrides = public_overrides(overrides)
        if (folder / MANIFEST).exists():
            return _resume_sweep(folder, overrides, changes)
        with claim(folder):
            record = _redirected(folder, changes)
            if record.status == "finished":
                log.info("%s is finished already.", folder)
                return 0 if _log_late(folder, record) else 1
        return _resume_run(folder, compose([str(folder / RECIPE), *overrides]), ())


def _store_changes(overrides: Sequence[str]) -> dict[str, object]:
    """Return how the overrides change the MLflow store, having refused any that would change the result."""
    changes: dict[str, object] = {}
    for override in map(parse_override, overrides):
        key, value = override.key_or_group, override.value()
        if key == "tracking.uri":
            changes = {"enabled": True, **changes, "uri": store_uri(str(value or ""))}
        elif key == "tracking.enabled" and isinstance(value, bool):
            changes["enabled"] = value
        elif key.partition(".")[0] not in ("executor", "reuse"):
            cure = "To change it, start again with `invframe run FOLDER/recipe.yaml key=value`."
            raise InputError(f"resuming takes only executor.*, reuse, tracking.uri and tracking.enabled. {cure}", key)
    return changes


def _redirected(folder: Path, changes: dict[str, object]) -> Record:
    """Return the record of a claimed folder, with its store changed."""
    record = read_record(folder)
    assert record is not None
    if (store := record.store.model_copy(update=changes)) != record.store:
        record.store, record.logged = store, False
        record.write(folder)
    return record


def _log_late(folder: Path, record: Record) -> bool:
    """Log a run that has ended if MLflow lacks it, and tell whether nothing is owed now."""
    if record.store.enabled and not record.logged:
        log_folder(folder, record)
        if record.logged:
            log.info("Logged %s to %s", record.label, record.store.uri)
    return record.logged or not record.store.enabled


def _resume_run(folder: Path, raw: Config, overrides: Sequence[str]) -> int:
    from invframe.runs.job import Origin, run_job
    from invframe.runs.progress import summary

    log.info(summary(run_job(raw, folder, Origin(overrides))))
    (folder / REQUEST).unlink(missing_ok=True)
    return 0


def _resume_sweep(folder: Path, overrides: Sequence[str], changes: dict[str, object]) -> int:
    """Run the jobs that have not finished, one after another."""
    sweep, stop_file = read_sweep(folder), folder / STOP_FILE
    with claim(folder), Stop(on_signal=stop_file.touch).listening():
        stop_file.unlink(missing_ok=True)
        with tracking(folder, _redirected(folder, changes)) as tracker:
            tracker.await_imports()
            logged = True
            for job in sweep.jobs:
                own = folder / job.subfolder
                with claim(own):
                    record = _redirected(own, changes) if read_record(own) else None
                    if record and record.status == "finished":
                        logged &= _log_late(own, record)
                        continue
                run_member(folder, job, recomposed(job.recipe, overrides), 1)
            stop_file.unlink(missing_ok=True)
            return sum_up(folder, sweep, tracker.record) or (0 if logged else 1)
