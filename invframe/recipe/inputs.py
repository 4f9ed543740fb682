"""The folder that a recipe reads: the user's, or a generated example."""

import hashlib
import inspect
import shutil
from pathlib import Path

from filelock import FileLock
from omegaconf import OmegaConf

from invframe.config.expansion import literal
from invframe.config.resolving import Config, resolve
from invframe.core.errors import InputError, blame
from invframe.recipe.plan import Plan

RUNS = Path("runs")


def locate_input(raw: Config) -> Config:
    """Return the recipe resolved, with `input` an absolute path to a folder that exists."""
    draft = resolve({**raw, "input": raw.get("input") or "unset"})
    if raw.get("input") is not None:
        folder = Path(str(draft["input"])).expanduser()
        if not folder.is_dir():
            raise InputError(f"there is no folder {folder}; name the one that holds the recipe's files.", "input")
    elif draft.get("example"):
        folder = _example(draft)
    elif "${input}" in OmegaConf.to_yaml(raw):
        raise InputError("this recipe has no built-in example; add input=FOLDER.", "input")
    else:
        return resolve(raw)
    return resolve({**raw, "input": literal(str(folder.resolve()))})


def _example(config: Config) -> Path:
    """Return the example's folder, generating it the first time, once the whole recipe is found sound."""
    example = Plan.of(config, files=False).recipe.example
    assert example is not None
    source = Path(inspect.getfile(type(example))).read_text(encoding="utf-8")
    digest = hashlib.sha256((example.fingerprint() + source).encode()).hexdigest()[:8]
    folder = RUNS / "examples" / f"{example.use}-{digest}"
    folder.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(folder.with_suffix(".lock")), blame("example"):
        if not folder.exists():
            partial = folder.with_suffix(".partial")
            shutil.rmtree(partial, ignore_errors=True)
            partial.mkdir()
            example.write(partial)
            partial.rename(folder)
    return folder
