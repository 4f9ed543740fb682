"""Finding and opening an MLflow store. MLflow itself is imported only when one is opened."""

import os
import re
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote, unquote, urlparse
from urllib.request import url2pathname

from filelock import FileLock

if TYPE_CHECKING:
    from mlflow import MlflowClient

ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_CONFIGURE_LOGGING": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "30",
    "MLFLOW_SQLALCHEMYSTORE_POOLCLASS": "NullPool",  # a kept connection would outlive the deletion of its file
}
"""MLflow's settings unless the user has others: private, quiet, and quick to give up on a server that is down."""

_SQLITE = "sqlite:///"
# Without this, MLflow opens an experiment on its pages for language models rather than on its runs.
_EXPERIMENT_TAGS = {"mlflow.experimentKind": "custom_model_development"}
_with_password: dict[str, str] = {}
_prepared: dict[Path, Path] = {}


def store_uri(given: str | None) -> str:
    """Return the store that `given`, the environment or the default names: absolute, and without any password."""
    uri = given or os.environ.get("MLFLOW_TRACKING_URI") or "runs/mlflow.db"
    if "://" not in uri and uri.endswith((".db", ".sqlite")):
        return _sqlite_uri(Path(uri).expanduser().absolute())
    if path := database_file(uri):
        return _sqlite_uri(path.absolute())
    public = re.sub(r"(?<=://)([^/:@]*):[^/]*@", r"\1@", uri)
    if public != uri:
        _with_password[public] = uri
    return public


def full_uri(uri: str) -> str:
    """Return a store's address with its password, if this process was told one."""
    store_uri(None)
    return _with_password.get(uri, uri)


def _sqlite_uri(path: Path) -> str:
    return _SQLITE + re.sub(r"\?|%(?=[0-9a-fA-F]{2})", lambda found: quote(found[0]), path.as_posix())


def database_file(uri: str) -> Path | None:
    """Return the file of an embedded store."""
    return Path(unquote(uri.removeprefix(_SQLITE).partition("?")[0])) if uri.startswith(_SQLITE) else None


def import_mlflow() -> None:
    """Import MLflow, which takes seconds."""
    for name, value in ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    import mlflow  # noqa: F401


@contextmanager
def open_store(uri: str) -> Iterator["MlflowClient"]:
    """Provide a client. An embedded store is created if need be, and is held by one process at a time."""
    import_mlflow()
    from mlflow import MlflowClient

    if (path := database_file(uri)) is None:
        yield MlflowClient(full_uri(uri))
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(path.with_name(f".{path.name}.lock")):
        if not path.exists():
            _create(path)
        mend_store(path)
        yield MlflowClient(uri)


def prepare_store(uri: str, scratch: Path) -> None:
    """Do the slow part of opening a store, but write only in the folder `scratch`."""
    import_mlflow()
    if path := database_file(uri):
        import mlflow.store.tracking.sqlalchemy_store  # noqa: F401

        if not path.exists():
            _prepared[path] = _build(scratch / "mlflow.db", path)


def _create(path: Path) -> None:
    """Build the database under another name, since one that is killed halfway can never be opened."""
    for stale in path.parent.glob(f".{path.name}.partial*"):
        stale.unlink()
    partial = path.with_name(f".{path.name}.partial{os.urandom(4).hex()}")
    if path in _prepared:
        shutil.copy(_prepared[path], partial)
    else:
        _build(partial, path)
    partial.replace(path)


def _build(file: Path, path: Path) -> Path:
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    SqlAlchemyStore(_sqlite_uri(file), (path.parent / "artifacts").as_uri()).engine.dispose()
    return file


def mend_store(path: Path) -> None:
    """Point an embedded store at the artifacts beside it, if the two have been moved or copied."""
    here = (path.parent / "artifacts").as_uri()
    ours = "select experiment_id from experiment_tags where key = ? and value = ?"
    query = (
        f"select distinct artifact_location from experiments where artifact_location != ? and experiment_id in ({ours})"
    )
    with suppress(sqlite3.DatabaseError), closing(sqlite3.connect(path, timeout=30)) as store, store:  # if read-only
        for (there,) in store.execute(query, (here, *next(iter(_EXPERIMENT_TAGS.items())))).fetchall():
            old = Path(url2pathname(urlparse(there).path))
            beside_a_store = not old.exists() or (old.parent / path.name).exists() or _came_along(store, there, path)
            if there.startswith("file:") and old.name == "artifacts" and beside_a_store:
                _replace_start(store, "experiments", "artifact_location", there, here)
                _replace_start(store, "runs", "artifact_uri", there, here)
                _replace_start(store, "tags", "value", str(old.parent), str(path.parent), "key = 'invframe.folder'")


def _came_along(store: sqlite3.Connection, location: str, path: Path) -> bool:
    """Tell whether the artifacts of a run that the store seeks at `location` lie beside it."""
    runs = store.execute("select run_uuid from runs where instr(artifact_uri, ?) = 1", (location,))
    return any((path.parent / "artifacts" / run).exists() for (run,) in runs.fetchall())


def _replace_start(store: sqlite3.Connection, table: str, column: str, old: str, new: str, where: str = "1") -> None:
    change = f"update {table} set {column} = :new || substr({column}, length(:old) + 1)"
    store.execute(f"{change} where instr({column} || '/', :old || '/') = 1 and {where}", {"old": old, "new": new})


def experiment_id(client: "MlflowClient", uri: str, name: str) -> str:
    """Return the experiment, created if it is new. The name of a deleted one gains a +."""
    from mlflow.exceptions import MlflowException

    while (found := client.get_experiment_by_name(name)) and found.lifecycle_stage != "active":
        name += "+"
    if found:
        return str(found.experiment_id)
    path = database_file(uri)
    try:
        location = (path.parent / "artifacts").as_uri() if path else None
        return str(client.create_experiment(name, location, _EXPERIMENT_TAGS))
    except MlflowException:
        if found := client.get_experiment_by_name(name):  # another job was quicker
            return str(found.experiment_id)
        raise
