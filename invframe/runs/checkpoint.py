"""Saving a driver's position exactly, as JSON and plain arrays in one .npz file. Nothing is pickled."""

import dataclasses
import json
import time
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from invframe.core.errors import InputError
from invframe.core.fields import Array, Axis, Field, Header, Space
from invframe.execution.driver import RunState
from invframe.io.files import replacing
from invframe.objective.terms import Evaluation
from invframe.solvers.solver import State

CHECKPOINT = "checkpoint.npz"
CHECKPOINT_VERSION = 1

_CLASSES: dict[str, type] = {"Position": RunState} | {
    kind.__name__: kind for kind in (State, Evaluation, Field, Space, Axis, Header)
}
_STORED_NAMES = {kind: name for name, kind in _CLASSES.items()}
# Steps so quick that saving each would take over this share of the time are saved at least this often [s].
_OVERHEAD, _LONGEST_GAP = 0.05, 1.0


def save_run_state(path: Path, position: RunState) -> None:
    """Replace `path` atomically."""
    arrays: dict[str, Any] = {}
    text = json.dumps({"version": CHECKPOINT_VERSION, "position": _encode(position, arrays)})
    with replacing(path) as partial, partial.open("wb") as file:
        np.savez(file, position=np.frombuffer(text.encode(), np.uint8), **arrays)


def load_run_state(path: Path) -> RunState:
    """Return the position as it was saved, bit for bit."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            arrays = dict(stored)
        content = json.loads(arrays["position"].tobytes())
        if content["version"] != CHECKPOINT_VERSION:
            raise InputError(f"{path} was written by a later invframe; upgrade to read it.")
        position: RunState = _decode(content["position"], arrays)
    except (ValueError, LookupError, TypeError, EOFError, OSError, RuntimeError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is damaged ({error}); delete it to start from the beginning.") from None
    return position


def _encode(value: Any, arrays: dict[str, Array]) -> Any:
    """Return JSON in which each object has one key, which names its type."""
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype.hasobject:
            raise TypeError("a checkpoint cannot hold an array of objects")
        if isinstance(value, np.generic) and value.dtype.kind in "biuf":
            return {"scalar": [value.dtype.name, value.item()]}
        arrays[name := f"array{id(value):x}"] = np.asarray(value)
        return {"array": name}
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, list):
        return [_encode(each, arrays) for each in value]
    if isinstance(value, tuple):
        return {"tuple": _encode(list(value), arrays)}
    if isinstance(value, Mapping):
        return {"pairs": [[_encode(key, arrays), _encode(each, arrays)] for key, each in value.items()]}
    if type(value) not in _STORED_NAMES:
        raise TypeError(f"a checkpoint cannot hold a {type(value).__name__}")
    fields = dataclasses.fields(value)
    return {_STORED_NAMES[type(value)]: {field.name: _encode(getattr(value, field.name), arrays) for field in fields}}


def _decode(value: Any, arrays: Mapping[str, Array]) -> Any:
    if isinstance(value, list):
        return [_decode(each, arrays) for each in value]
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    if kind == "array":
        return arrays[content]
    if kind == "scalar":
        return np.dtype(content[0]).type(content[1])
    if kind in ("tuple", "pairs"):
        return (tuple if kind == "tuple" else dict)(_decode(content, arrays))
    return _CLASSES[kind](**{name: _decode(each, arrays) for name, each in dict(content).items()})


class Checkpoints:
    """Keeps the checkpoint of a run's folder up to date."""

    def __init__(self, folder: Path) -> None:
        self.path, self._due = folder / CHECKPOINT, 0.0

    def latest(self) -> RunState:
        """Return the saved position, or the beginning."""
        return load_run_state(self.path) if self.path.exists() else RunState()

    def offer(self, position: RunState) -> None:
        """Save a step, unless it came within a moment of the last one saved."""
        if position.state is None or time.monotonic() >= self._due:
            self.save(position)

    def save(self, position: RunState) -> None:
        """Save a position now."""
        began = time.monotonic()
        save_run_state(self.path, position)
        self._due = time.monotonic() + min((time.monotonic() - began) / _OVERHEAD, _LONGEST_GAP)
