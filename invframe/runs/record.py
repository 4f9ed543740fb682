"""run.json: what a run or a sweep is, and how far it has come."""

import os
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal, TypeVar

from filelock import FileLock, Timeout
from pydantic import BaseModel, Field, ValidationError

from invframe.core.concerns import Concern
from invframe.core.errors import InputError
from invframe.io.files import replacing

RECORD = "run.json"
RECIPE = "recipe.yaml"
LOCK = ".lock"
RESULT_VERSION = 1
"""The version of a run folder's layout: result.nc, metrics.json, history.json and recipe.yaml."""

Status = Literal["running", "interrupted", "failed", "finished"]
Stored = TypeVar("Stored", bound=BaseModel)


class Store(BaseModel):
    """Where a run is recorded in MLflow."""

    enabled: bool
    uri: str
    """Without its password."""
    experiment: str


class Record(BaseModel):
    """The record of a run or a sweep. With the files beside it, it is all that MLflow is told."""

    version: Literal[1] = 1
    identity: str = Field(default_factory=lambda: uuid.uuid4().hex, pattern="^[0-9a-f]+$")
    """Finds the MLflow run, as its tag invframe.id."""
    label: str
    status: Status = "running"
    """A run that was killed is still `running`."""
    cause: str = ""
    input_at_fault: bool = False
    started: float = Field(default_factory=time.time)
    working_folder: str = Field(default_factory=os.getcwd)
    folder: str = ""
    """Where the record was last written, by which a move is noticed."""
    moved: bool = False
    """Whether the paths of its inputs have changed since `problem` was taken."""
    sweep: str | None = None
    """The folder of the sweep that it belongs to, relative to its own."""
    overrides: list[str] = []
    parameters: dict[str, str] = {}
    inputs: dict[str, str] = {}
    """The SHA-256 of each input file or folder."""
    versions: dict[str, str] = {}
    problem: str = ""
    """A digest of all that decides the result but the code; empty if the run failed before it began."""
    code: str = ""
    reused: list[str] = []
    """The solves that were loaded."""
    concerns: list[Concern] = []
    """The reasons to doubt the result of a finished run."""
    store: Store
    logged: bool = False
    """Whether MLflow has the whole record."""

    def fail(self, error: Exception) -> None:
        """Mark the run as ended by `error`."""
        self.status, self.input_at_fault = "failed", isinstance(error, InputError)
        self.cause = str(error) if self.input_at_fault else f"{type(error).__name__}: {error}"
        self.logged = False

    def write(self, folder: Path) -> None:
        """Replace the folder's record."""
        self.folder = str(folder.resolve())
        write_model(folder / RECORD, self)


def write_model(path: Path, model: BaseModel) -> None:
    """Write a model as JSON."""
    with replacing(path) as partial:
        partial.write_bytes(model.model_dump_json(indent=2).encode() + b"\n")


def read_model(path: Path, kind: type[Stored]) -> Stored | None:
    """Return the model that a JSON file holds, or None if there is no such file."""
    if not path.is_file():
        return None
    try:
        return kind.model_validate_json(path.read_bytes())
    except ValidationError as failure:
        if any(error["loc"] == ("version",) for error in failure.errors()):
            raise InputError(f"{path} was written by a later invframe; upgrade to read it.") from None
        raise InputError(f"{path} is damaged ({failure.errors()[0]['msg']}); start the run again.") from None


def read_record(folder: Path) -> Record | None:
    """Return the record of a run or a sweep, if the folder holds one."""
    return read_model(folder / RECORD, Record)


def status_of(folder: Path) -> tuple[str, str]:
    """Return a run's status, which is `waiting` until it starts, and the cause if it has failed."""
    record = read_record(folder)
    return (record.status, record.cause) if record else ("waiting", "")


class BusyError(InputError):
    """Another process is working in a run's folder."""


@contextmanager
def claim(folder: Path) -> Iterator[None]:
    """Create the folder, and keep other processes from working in it."""
    lock = FileLock(folder / LOCK)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise BusyError(f"another process is working in {folder}; wait for it, or stop it.") from None
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}. Choose another folder.") from None
    try:
        yield
    finally:
        lock.release()
