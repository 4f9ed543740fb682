"""Finishing an interrupted run or sweep, and logging a record that MLflow did not get."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from invframe.config.compose import compose
from invframe.config.expansion import literal
from invframe.config.overrides import hydra_overrides, parse_override, spell
from invframe.config.resolving import Config
from invframe.core.errors import InputError
from invframe.runs.console import log, shown
from invframe.runs.moving import Move, move_of, moved, settle, settled_record
from invframe.runs.record import RECIPE, Record, claim, read_model, read_record, write_model
from invframe.runs.request import REQUEST, Request, recomposed
from invframe.runs.starting import import_framework
from invframe.runs.tracking.scribe import one_scribe
from invframe.runs.tracking.stores import database_file, store_uri
from invframe.runs.tracking.tracker import log_folder
from invframe.sweeps.continuing import continue_sweep
from invframe.sweeps.manifest import MANIFEST, Job, read_sweep

_TAKEN = "executor.*, reuse, input, tracking.uri, tracking.enabled and, for a sweep, its launcher and number of trials"


@dataclass
class _Changes:
    """What `invframe resume` was told, none of which changes a result."""

    recipe: list[str] = field(default_factory=list)
    hydra: list[str] = field(default_factory=list)
    store: dict[str, object] = field(default_factory=dict)
    input: Path | None = None

    def input_move(self, old: object) -> Move | None:
        """Return the move from the folder that `input` was to the one that it is now said to be."""
        return Move(Path(old), self.input) if self.input and isinstance(old, str) else None


def _changes(overrides: Sequence[str], *, sweep: bool) -> _Changes:
    changes = _Changes()
    for line in overrides:
        override = parse_override(line)
        key, value = override.key_or_group, override.value()
        if key == "tracking.uri":
            changes.store = {"enabled": True, **changes.store, "uri": store_uri(str(value or ""))}
        elif key == "tracking.enabled" and isinstance(value, bool):
            changes.store["enabled"] = value
        elif key == "input":
            changes.input = Path(str(value)).resolve()
            if not changes.input.is_dir():
                raise InputError(f"there is no folder {value}; name the one that now holds the run's files.", key)
        elif sweep and key.startswith(("hydra/launcher", "hydra.launcher.", "hydra.sweeper.n_")):
            changes.hydra.append(line)
        elif key.partition(".")[0] in ("executor", "reuse"):
            changes.recipe.append(line)
        else:
            cure = "To change it, start again with `invframe run FOLDER/recipe.yaml key=value`."
            raise InputError(f"resuming takes only {_TAKEN}. {cure}", key)
    return changes


def resume(folder: Path, arguments: Sequence[str]) -> int:
    """Go on with whatever the folder holds, and return the exit status."""
    folder, overrides = folder.expanduser().resolve(), hydra_overrides(arguments)
    begun = settled_record(folder) or read_model(folder / REQUEST, Request)
    if begun is None:
        raise InputError(f"{shown(folder)} holds no run or sweep; name the folder that `invframe run` printed.")
    changes = _changes(overrides, sweep=(folder / MANIFEST).exists())
    if isinstance(begun, Request) and begun.folder:
        begun = _settled_request(begun, Move.between(Path(begun.folder), folder))
    there = Path(begun.working_folder)
    with contextlib.chdir(there if there.is_dir() else Path.cwd()):
        if isinstance(begun, Request):
            raw = recomposed(begun.recipe, [f"tracking.uri={spell(literal(begun.uri))}", *overrides])
            return _resume_run(folder, raw, begun.overrides)
        if (folder / MANIFEST).exists():
            return _resume_sweep(folder, changes)
        with claim(folder):
            record = _made_current(folder, changes)
            if record.status == "finished":
                log.info("%s is finished already.", folder)
                _log_late(folder, record)
                return int(_is_owed(folder))
        return _resume_run(folder, compose([str(folder / RECIPE), *changes.recipe]), ())


def _settled_request(request: Request, move: Move) -> Request:
    database = database_file(request.uri)
    inside = database and database.is_relative_to(request.working_folder)
    uri = store_uri(str(move.path(database))) if database and inside else request.uri
    return Request.model_validate(move.applied(request.model_dump()) | {"uri": uri})


def _made_current(folder: Path, changes: _Changes) -> Record:
    """Return the record of a claimed folder, rewritten for where it, its input and its store now are."""
    record = settled_record(folder)
    assert record is not None
    settle(folder, changes.input_move(record.parameters.get("input")))
    record = read_record(folder) or record
    if (store := record.store.model_copy(update=changes.store)) != record.store:
        record.store, record.logged = store, False
        record.write(folder)
    return record


def _is_owed(folder: Path) -> bool:
    """Tell whether MLflow lacks some of a run that it should have."""
    record = read_record(folder)
    return bool(record and record.store.enabled and not record.logged)


def _log_late(folder: Path, record: Record) -> None:
    if _is_owed(folder):
        log.info("Logging %s to %s", record.label, record.store.uri)
        log_folder(folder, record)


def _resume_run(folder: Path, raw: Config, overrides: Sequence[str]) -> int:
    record = read_record(folder)
    with one_scribe(record.store.uri if record and record.store.enabled else None):
        import_framework()
        from invframe.runs.job import Origin, run_job
        from invframe.runs.progress import summary

        outcome = run_job(raw, folder, Origin(overrides))
    log.info(summary(outcome))
    (folder / REQUEST).unlink(missing_ok=True)
    return 0


def _resume_sweep(folder: Path, changes: _Changes) -> int:
    """Bring the sweep's files up to date, log the jobs that have finished, and run the others."""
    with claim(folder):
        sweep, stored = read_sweep(folder), read_record(folder)
        moves = [move] if stored and (move := move_of(folder, stored)) else []
        if moves or changes.input:
            sweep.jobs = [_moved_job(job, moves, changes) for job in sweep.jobs]
            sweep.arguments = [_moved_line(line, moves, changes) for line in sweep.arguments]
            write_model(folder / MANIFEST, sweep)
        record = _made_current(folder, changes)
        with one_scribe(record.store.uri if record.store.enabled else None):
            unfinished, done = [], []
            for job in sweep.jobs:
                with claim(own := folder / job.subfolder):
                    earlier = _made_current(own, changes) if read_record(own) else None
                    if earlier and earlier.status == "finished":
                        _log_late(own, earlier)
                        done.append(own)
                    else:
                        unfinished.append(job)
            status = continue_sweep(folder, sweep, record, unfinished, changes.recipe, changes.hydra)
    return status or int(any(map(_is_owed, done)))


def _moved_job(job: Job, moves: Sequence[Move], changes: _Changes) -> Job:
    recipe = moved(job.recipe, moves) | ({"input": literal(str(changes.input))} if changes.input else {})
    if changes.input and "input" in job.varied:
        raise InputError("the jobs of this sweep have different inputs; put each back where it was.", "input")
    overrides = [_moved_line(line, moves, changes) for line in job.overrides]
    return job.model_copy(update={"recipe": recipe, "overrides": overrides})


def _moved_line(line: str, moves: Sequence[Move], changes: _Changes) -> str:
    override = parse_override(line)
    if override.is_sweep_override() or not isinstance(value := override.value(), str):
        return line
    new = str(changes.input) if changes.input and override.key_or_group == "input" else moved(value, moves)
    return line if new == value else f"{override.get_key_element()}={spell(new)}"
