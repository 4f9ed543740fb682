"""One run, from a composed recipe to its folder."""

import json
import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path

from invframe.config.compose import compose
from invframe.config.resolving import Config, flatten
from invframe.core.concerns import forget_concerns
from invframe.core.errors import InputError, forget_warnings, warn
from invframe.execution.driver import Driver
from invframe.execution.executors import divided, start_workers
from invframe.recipe.inputs import locate_input
from invframe.recipe.plan import Plan
from invframe.recipe.unused_overrides import warn_of_unused_overrides
from invframe.runs.checkpoint import CHECKPOINT, Checkpoints
from invframe.runs.console import log, logging_to, resume_command, shown, without_repeats
from invframe.runs.interrupts import STOP_FILE, Stop, StoppedError
from invframe.runs.labels import label_of
from invframe.runs.moving import followed, settle
from invframe.runs.outcome import Outcome, write_outcome
from invframe.runs.progress import Progress, ending
from invframe.runs.provenance import Inputs, code_version, digest, library_versions, solve_keys
from invframe.runs.record import LOCK, RECIPE, Record, Store, claim, read_record
from invframe.runs.request import public_overrides, without_addresses
from invframe.runs.reuse import StoredSolve
from invframe.runs.saved_recipe import write_recipe
from invframe.runs.shared_data import SharedData
from invframe.runs.tracking.stores import database_file, store_uri
from invframe.runs.tracking.tracker import Tracker, tracking

_RESULTS = ("result.nc", "metrics.json", "history.json", CHECKPOINT)


@dataclass(frozen=True)
class Origin:
    """How a job was asked for."""

    overrides: Sequence[str] = ()
    label: str = ""
    sweep: Path | None = None
    """The folder of its sweep."""
    neighbours: int = 1
    """The number of jobs that share the machine."""
    dividing: bool = False
    """Whether they also share the cores and memory that `executor` gives."""
    data: SharedData | None = None
    varied: Mapping[str, object] = field(default_factory=dict)
    """The value of each swept key."""


@without_repeats()
def run_job(raw: Config, folder: Path, origin: Origin | None = None) -> Outcome:
    """Run a recipe whose interpolations are not yet resolved, or go on with it if the folder holds its beginning."""
    forget_warnings()
    forget_concerns()
    folder, origin = folder.absolute(), origin or Origin()
    plan = Plan.of(locate_input(followed(raw, origin.overrides)))
    _refuse_to_overwrite(folder, plan)
    warn_of_unused_overrides(plan, origin.overrides)
    inputs = Inputs(plan)
    executor = divided(plan.recipe.executor, origin.neighbours) if origin.dividing else plan.recipe.executor
    with ExitStack() as stack:
        workers = stack.enter_context(start_workers(executor, origin.neighbours))
        if origin.data is not None:
            stack.enter_context(origin.data.serving(inputs.checksums))
        driver = Driver(plan, workers, origin.data)
        progress = Progress([solve.label for solve in plan.solves], driver.validate())
        stop = Stop(origin.sweep / STOP_FILE if origin.sweep else None)
        with claim(folder), logging_to(folder / "log.txt"), stop.listening():
            code = code_version(plan)
            record = _open_record(folder, plan, inputs, origin, code)
            run = _Run(driver, folder, record, inputs, stop)
            with tracking(folder, record) as tracker:
                if origin.sweep is None:
                    log.info("Running %s in %s", plan.recipe.name, shown(folder))
                    if record.store.enabled and not database_file(record.store.uri):
                        log.info("Recording it at %s", record.store.uri)
                with progress.showing(alone=origin.neighbours == 1):
                    finished = run.solve(progress, tracker, plan.recipe.reuse and record.code == code)
                tracker.await_imports()
                if finished:
                    outcome = write_outcome(driver, run.position, folder)
                    record.concerns = outcome.concerns
                    return outcome
                record.status = "interrupted"
                kept = run.write_best()
    raise StoppedError(f"Interrupted. {kept}{resume_command(origin.sweep or folder)} goes on from here.")


def _refuse_to_overwrite(folder: Path, plan: Plan) -> None:
    record = read_record(folder)
    if record and record.status == "finished":
        raise InputError(f"{shown(folder)} holds a finished run; choose another hydra.run.dir, or delete it.")
    names = [*_RESULTS, *(output.file for output in plan.recipe.outputs.values() if output.file)]
    names += [] if (folder / LOCK).exists() else [RECIPE]  # a run may be killed between its recipe and its record
    if not record and (taken := [name for name in names if (folder / name).exists()]):
        raise InputError(f"the run would overwrite {shown(folder / taken[0])}; choose another hydra.run.dir.")


def new_record(folder: Path, origin: Origin, store: Store) -> Record:
    """Return the record of a job that is about to start. A sweep's jobs are recorded where the sweep is."""
    sweep = read_record(origin.sweep) if origin.sweep else None
    return Record(
        label=origin.label or label_of(origin.overrides) or store.experiment,
        sweep=os.path.relpath(origin.sweep.resolve(), folder.resolve()) if origin.sweep else None,
        overrides=public_overrides(origin.overrides),
        versions=library_versions(),
        store=sweep.store if sweep else store,
    )


def _open_record(folder: Path, plan: Plan, inputs: Inputs, origin: Origin, code: str) -> Record:
    """Return the folder's record if this run continues it; otherwise make the folder ready for a new one."""
    _refuse_to_overwrite(folder, plan)
    settle(folder)
    earlier = read_record(folder)
    problem = solve_keys(plan, inputs.checksums)[-1]
    outdated = earlier and (earlier.code != code or earlier.moved)
    if earlier and (earlier.problem == problem or (outdated and _saved_problem(folder, earlier) == problem)):
        earlier.problem, earlier.moved = problem, False
        if earlier.code != code and (folder / CHECKPOINT).exists():
            warn("the code has changed since this run began, so its result may differ from an unbroken run's.")
        write_recipe(folder, plan)
        return earlier
    if earlier and earlier.status != "failed" and (folder / CHECKPOINT).exists():
        changed = [
            path for path, checksum in inputs.checksums.items() if earlier.inputs.get(path, checksum) != checksum
        ]
        difference = f"{changed[0]} has changed since it began" if changed else "its recipe is not this one"
        raise InputError(f"{shown(folder)} holds an unfinished run, but {difference}; undo that, or use a new folder.")
    for name in _RESULTS:
        (folder / name).unlink(missing_ok=True)
    settings = plan.recipe.tracking
    store = Store(
        enabled=settings.enabled, uri=store_uri(settings.uri), experiment=settings.experiment or plan.recipe.name
    )
    record = new_record(folder, origin, store)
    if earlier and not earlier.problem:
        record.identity = earlier.identity
    values = {**origin.varied, **flatten(without_addresses(plan.config))}  # a config group has no key of its own
    record.parameters = {key: value if isinstance(value, str) else json.dumps(value) for key, value in values.items()}
    record.inputs, record.problem, record.code = inputs.checksums, problem, code
    write_recipe(folder, plan)
    record.write(folder)
    return record


def _saved_problem(folder: Path, record: Record) -> str:
    """Return the digest that this code gives the folder's run; other code, or other paths, gave another."""
    if not (record.problem and (folder / RECIPE).is_file()):
        return ""
    try:
        return solve_keys(Plan.of(locate_input(compose([str(folder / RECIPE)])), files=False), record.inputs)[-1]
    except InputError:
        return ""


class _Run:
    """Takes a driver from the folder's checkpoint to the end, loading the solves that were made before."""

    def __init__(self, driver: Driver, folder: Path, record: Record, inputs: Inputs, stop: Stop) -> None:
        self.driver, self.folder, self.record, self.inputs, self.stop = driver, folder, record, inputs, stop
        self.checkpoints = Checkpoints(folder)
        self.position = self.checkpoints.latest()

    def solve(self, progress: Progress, tracker: Tracker, reusing: bool) -> bool:
        """Make the remaining solves, and tell whether all were finished."""
        plan = self.driver.plan
        setting = (self.record.code, plan.recipe.executor.fingerprint())
        keys = [digest(key, setting) if reusing else None for key in solve_keys(plan, self.inputs.checksums)[1:]]
        if self.position.history:
            log.info("Resuming after %d saved steps", len(self.position.history))
        tracker.note(self.position.history)
        try:
            for solve, key in list(zip(plan.solves, keys, strict=True))[self.position.index :]:
                stored = StoredSolve(key)
                with stored.reserved(solve.label, self.stop.check):
                    if position := stored.load():
                        self.position = position
                        tracker.note(position.history)
                        self.record.reused = [*self.record.reused, solve.label]
                        self.checkpoints.save(position)
                        log.info("%s: reused, since its inputs, settings and code are unchanged", solve.label)
                    else:
                        self._make_solve(progress, tracker)
                        if self.inputs.untouched():
                            stored.keep(self.position)
                log.info(ending(self.position))
        except BaseException as error:
            if not (self.stop.requested or isinstance(error, KeyboardInterrupt)):
                raise
            self.checkpoints.save(self.position)
            return False
        return True

    def _make_solve(self, progress: Progress, tracker: Tracker) -> None:
        steps, index = self.driver.steps(self.position), self.position.index
        while self.position.index == index:
            with self.stop.breakable():
                self.position = next(steps)
            self.checkpoints.offer(self.position)
            tracker.note(self.position.history)
            if self.position.state:
                progress.step(self.position)

    def write_best(self) -> str:
        """Write the best model of an interrupted run, if it has one, and return a sentence that says so."""
        position = self.position
        if not position.history:
            return ""
        log.info("Stopping: writing the best model so far. Interrupt again to skip this.")
        if position.state and not position.state.stop:
            position = replace(position, state=replace(position.state, stop="it was interrupted"))
        write_outcome(self.driver, self.driver.conclude(position), self.folder, finished=False)
        return f"The best model so far is in {shown(self.folder / 'result.nc')}. "
