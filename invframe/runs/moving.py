"""Following a project folder that has been moved, copied or unzipped since its runs were made."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from invframe.config.overrides import parse_override
from invframe.config.resolving import Config
from invframe.config.yaml_file import read_yaml
from invframe.runs.record import RECIPE, Record, read_record
from invframe.runs.saved_recipe import write_recipe_file
from invframe.runs.tracking.stores import database_file, store_uri


@dataclass(frozen=True)
class Move:
    """What lay below the folder `old` now lies below `new`."""

    old: Path
    new: Path

    @classmethod
    def between(cls, old: Path, new: Path) -> Self:
        """Return the widest move that takes the one path to the other."""
        while old.name and old.name == new.name:
            old, new = old.parent, new.parent
        return cls(old, new)

    def path(self, path: Path) -> Path:
        """Return where a path would be now."""
        return self.new / path.relative_to(self.old) if path.is_relative_to(self.old) else path

    def applied(self, value: Any) -> Any:
        """Return plain values in which each absolute path is changed, provided that the new one exists."""
        if isinstance(value, Mapping):
            return {self.applied(key): self.applied(each) for key, each in value.items()}
        if isinstance(value, list):
            return [self.applied(each) for each in value]
        if not (isinstance(value, str) and Path(value).is_absolute()):
            return value
        moved = self.path(Path(value))
        return str(moved) if moved != Path(value) and (moved.parent if "*" in moved.name else moved).exists() else value


def move_of(folder: Path, record: Record) -> Move | None:
    """Return the move that has brought a run's or a sweep's folder here, if any has."""
    folder = folder.resolve()
    old = Path(record.folder) if record.folder else _former_place(folder, record)
    return None if old == folder else Move.between(old, folder)


def _former_place(folder: Path, record: Record) -> Path:
    """Work out where a folder was whose record does not say, from where its working folder and store were."""
    working, store = Path(record.working_folder), database_file(record.store.uri)
    if folder.is_relative_to(working):
        return folder
    landmarks = [Path("runs"), *([store.relative_to(working)] if store and store.is_relative_to(working) else [])]
    for project in folder.parents:
        if any((project / landmark).exists() for landmark in landmarks):
            old = working / folder.relative_to(project)
            twin = read_record(old)
            if not (store and store.exists()) or (twin and twin.identity == record.identity):
                return old
    return folder


def settled_record(folder: Path) -> Record | None:
    """Return a folder's record with the paths that hold where it now lies. Nothing is written."""
    record = read_record(folder)
    if record is None or (move := move_of(folder, record)) is None:
        return record
    working, store = Path(move.applied(record.working_folder)), database_file(record.store.uri)
    if store and (move.path(store).exists() or store.is_relative_to(record.working_folder)):
        came_along = move.path(store).exists() or working != Path(record.working_folder)
        if came_along or not store.parent.exists():
            record.store.uri = store_uri(str(move.path(store) if came_along else Path("runs/mlflow.db")))
    record.folder, record.working_folder = str(folder.resolve()), str(working)
    return _with_inputs_moved(record, move)


def _with_inputs_moved(record: Record, move: Move) -> Record:
    inputs, parameters = move.applied(record.inputs), move.applied(record.parameters)
    record.moved |= (inputs, parameters) != (record.inputs, record.parameters)
    record.inputs, record.parameters = inputs, parameters
    return record


def settle(folder: Path, input_move: Move | None = None) -> None:
    """Rewrite the record and the recipe in a claimed folder for its new place, and for that of its input."""
    stored, record = read_record(folder), settled_record(folder)
    if stored is None or record is None:
        return
    moves = [move for move in (move_of(folder, stored), input_move) if move]
    if moves and (file := folder / RECIPE).is_file():
        write_recipe_file(folder, moved(read_yaml(file)[0], moves))
    if moves:
        (_with_inputs_moved(record, input_move) if input_move else record).write(folder)


def moved(values: Any, moves: Sequence[Move]) -> Any:
    """Return plain values after each of the moves."""
    for move in moves:
        values = move.applied(values)
    return values


def followed(raw: Config, overrides: Sequence[str]) -> Config:
    """Return a recipe with its paths moved, if it was read from the recipe.yaml of a run that has been moved."""
    for override in (parse_override(line) for line in overrides if line.startswith("recipe=")):
        file = Path(str(override.value()))
        if file.name == RECIPE and (record := read_record(file.parent)) and (move := move_of(file.parent, record)):
            given = {line.partition("=")[0] for line in overrides}
            return {key: value if key in given else move.applied(value) for key, value in raw.items()}
    return raw
