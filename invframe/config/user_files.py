"""Making a user's recipe file, and the files it extends, known to Hydra."""

import hashlib
import re
from importlib.resources import files
from pathlib import Path
from typing import Any

from hydra.core.config_store import ConfigStore
from omegaconf.errors import OmegaConfBaseException

from invframe.config.expansion import literal
from invframe.config.trust import check_choice, check_placement, check_values
from invframe.config.yaml_file import read_yaml
from invframe.core.errors import InputError, suggest

SUFFIXES = (".yaml", ".yml")

_MOST_FILES = 32
_SHIPPED = Path(str(files("invframe_conf")))


def shipped_recipes() -> list[str]:
    """Return the names that `recipe=` takes."""
    folder = _SHIPPED / "recipe"
    return sorted(path.relative_to(folder).with_suffix("").as_posix() for path in folder.rglob("*.yaml"))


def store_file(path: Path) -> str:
    """Return the option of the config group `recipe` that now stands for the file as it is at this moment."""
    if not path.is_file():
        beside = [each.name for each in path.parent.glob("*.y*ml")]
        hint = suggest(path.name, beside) if beside else "Check its name and folder."
        raise InputError(f"there is no recipe file {path}. {hint}")
    return _store(path, (), [])


def read_checked(path: Path) -> tuple[dict[str, Any], str | None]:
    """Return a file's keys and package, having refused what a recipe file may not hold."""
    values, package = read_yaml(path)
    defaults = values.setdefault("defaults", [])
    if not isinstance(defaults, list):
        raise InputError(f"{path}: defaults: this must be a list, such as [/recipe/NAME, _self_].")
    check_values({key: value for key, value in values.items() if key != "defaults"}, path, package)
    for entry in defaults:
        name, place, option = _split(entry, path)
        check_placement(place.removeprefix("@"), path)
        if isinstance(entry, dict):
            for each in option if isinstance(option, list) else [option]:
                check_choice(name.split()[-1], each, path)
    return values, package


def _split(entry: Any, path: Path) -> tuple[str, str, Any]:
    """Return the name, the `@package` and the option of an entry of `defaults`."""
    key, option = next(iter(entry.items())) if isinstance(entry, dict) and len(entry) == 1 else (entry, None)
    if not isinstance(key, str) or not key.partition("@")[0].strip():
        raise InputError(f"{path}: defaults: each entry is a name, such as /recipe/NAME, or one `group: option`.")
    name, at, package = key.partition("@")
    return name, at + package, option


def _store(path: Path, chain: tuple[Path, ...], seen: list[Path]) -> str:
    """Store a file that the files of `chain` extend."""
    seen.append(path)
    if len(seen) > _MOST_FILES:
        raise InputError(f"{seen[0]} extends more than {_MOST_FILES} files, the limit; merge some.")
    values, package = read_checked(path)
    values["defaults"] = [_entry(entry, path, (*chain, path.resolve()), seen) for entry in values["defaults"]]
    _anchor_paths(values, path.parent)
    digest = hashlib.sha256(repr((values, package)).encode()).hexdigest()[:10]
    option = f"{re.sub(r'[^A-Za-z0-9_]', '_', path.stem)}_{digest}"
    try:
        ConfigStore.instance().store(option, values, "recipe", package or "_global_", str(path))
    except OmegaConfBaseException as error:
        raise InputError(f"{path}: {error.full_key}: {str(error).splitlines()[0]}; correct the ${{...}}.") from None
    return option


def _entry(entry: Any, path: Path, chain: tuple[Path, ...], seen: list[Path]) -> Any:
    """Return an entry of `defaults` as Hydra needs it, however it was spelt."""
    name, place, option = _split(entry, path)
    if isinstance(entry, dict):
        *keywords, group = name.split()
        if group.strip("/") != "recipe":
            return {" ".join([*keywords, f"/{group.lstrip('/')}{place}"]): option}
        if not isinstance(option, str):
            raise InputError(f"{path}: defaults: give one name after `recipe:`, and an entry for each further one.")
        name = option
    if name == "_self_":
        return entry
    candidates = [path.parent / f"{name}{suffix}" for suffix in ("", *SUFFIXES)]
    beside = next((each for each in candidates if each.suffix in SUFFIXES and each.is_file()), None)
    if beside and beside.resolve() not in chain:
        return f"/recipe/{_store(beside, chain, seen)}{place}"
    name = re.sub(r"^(\.\./|/)*", "", name).removesuffix(".yaml")
    check_choice("", name, path)
    recipes = shipped_recipes()
    if found := [each for each in recipes if name in (each, f"recipe/{each}")]:
        return f"/recipe/{found[0]}{place}"
    if "/" in name and (_SHIPPED / f"{name}.yaml").is_file():
        return f"/{name}{place}"
    if beside:
        raise InputError(f"{path}: defaults: {beside.name} would extend itself; remove '{name}'.")
    hint = suggest(name.removeprefix("recipe/"), [*recipes, *(each.stem for each in path.parent.glob("*.yaml"))])
    raise InputError(f"{path}: defaults: there is no recipe '{name}', shipped or beside this file. {hint}")


def _anchor_paths(block: dict[str, Any], folder: Path) -> None:
    """Make each relative `input` or `path` absolute, if it exists beside the file."""
    for key, value in block.items():
        if isinstance(value, dict):
            _anchor_paths(value, folder)
        elif key in ("input", "path") and isinstance(value, str) and _lies_beside(value, folder):
            block[key] = literal(str((folder / value).resolve()))


def _lies_beside(text: str, folder: Path) -> bool:
    return "${" not in text and not Path(text).is_absolute() and exists(folder / text)


def exists(path: Path) -> bool:
    """Tell whether there is such a file or folder, for any text at all."""
    try:
        return path.exists()
    except OSError:
        return False
