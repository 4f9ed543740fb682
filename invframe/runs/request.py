"""A run as it was asked for, noted before the slow start so that it can be resumed however early it is killed."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

from omegaconf import DictConfig, OmegaConf
from pydantic import BaseModel

from invframe.config.compose import compose
from invframe.config.resolving import Config
from invframe.runs.record import RECORD, Store, write_model
from invframe.runs.tracking.stores import store_uri

REQUEST = ".request.json"


class Request(BaseModel):
    """What `invframe run` was told."""

    version: Literal[1] = 1
    working_folder: str
    folder: str = ""
    """Where it was written, by which a move is noticed."""
    overrides: list[str]
    recipe: dict[str, Any]
    """Composed, its interpolations not yet resolved."""
    uri: str
    """The MLflow store."""


@contextmanager
def requested(folder: Path, raw: Config, overrides: Sequence[str]) -> Iterator[None]:
    """Keep the request in the folder while the enclosed run lasts."""
    if (folder / RECORD).exists():
        yield
        return
    given = raw["tracking"].get("uri") if isinstance(raw.get("tracking"), dict) else None
    request = Request(
        working_folder=os.fspath(Path.cwd()),
        folder=os.fspath(folder.resolve()),
        overrides=public_overrides(overrides),
        recipe=without_addresses(raw),
        uri=store_uri(given and str(given)),
    )
    write_model(folder / REQUEST, request)
    try:
        yield
    finally:
        (folder / REQUEST).unlink(missing_ok=True)


def store_of(config: DictConfig) -> Store:
    """Return where a composed recipe, not yet validated, asks to be recorded."""
    settings = config.tracking if isinstance(config.get("tracking"), DictConfig) else {}
    return Store(
        enabled=bool(settings.get("enabled", True)),
        uri=store_uri(settings.get("uri") and str(settings["uri"])),
        experiment=str(settings.get("experiment") or config.name),
    )


def public_overrides(overrides: Sequence[str]) -> list[str]:
    """Return the overrides without those that may hold a password."""
    return [line for line in overrides if not line.lstrip("+").startswith(("tracking", "executor.address"))]


def without_addresses(config: Config) -> Config:
    """Return the recipe without its MLflow store and dask scheduler, which belong to a site and may hold passwords."""
    hidden = {"tracking": "uri", "executor": "address"}
    return config | {
        section: config[section] | {key: None}
        for section, key in hidden.items()
        if isinstance(config.get(section), dict) and config[section].get(key)
    }


def recomposed(raw: Config, overrides: Sequence[str]) -> Config:
    """Return a stored recipe with further overrides, held to the rules for any file from elsewhere."""
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch) / "stored.yaml"
        file.write_text(OmegaConf.to_yaml(raw), encoding="utf-8")
        return compose([str(file), *overrides])
