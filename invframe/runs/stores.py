"""Finding and opening an MLflow store. MLflow itself is imported only when one is opened."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote, unquote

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
}
"""MLflow's settings unless the user has others: private, quiet, and quick to give up on a server that is down."""

_SQLITE = "sqlite:///"
# Without this, MLflow opens an experiment on its pages for language models rather than on its runs.
_EXPERIMENT_TAGS = {"mlflow.experimentKind": "custom_model_development"}
_with_password: dict[str, str] = {}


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
        yield MlflowClient(uri)


def _create(path: Path) -> None:
    """Build the database under another name, since one that is killed halfway can never be opened."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    for stale in path.parent.glob(f".{path.name}.partial*"):
        stale.unlink()
    partial = path.with_name(f".{path.name}.partial{os.urandom(4).hex()}")
    SqlAlchemyStore(_sqlite_uri(partial), (path.parent / "artifacts").as_uri()).engine.dispose()
    partial.replace(path)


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
