"""`invframe new`: a copy of a shipped recipe to edit, linked to the JSON Schema."""

import argparse
import json
import re
import shlex
from pathlib import Path

from invframe.cli.terminal import show
from invframe.config.shipped import shipped
from invframe.core.errors import InputError, suggest, warn

SCHEMA_FILE = "invframe.schema.json"
_NEXT = ("check", "run")


def main(arguments: list[str]) -> int:
    """Write the copy that `arguments` ask for, and the schema beside it."""
    about = f"Copy a shipped recipe to edit. {SCHEMA_FILE} is written beside it, for completion and help in editors."
    parser = argparse.ArgumentParser(prog="invframe new", description=about)
    parser.add_argument("name", metavar="NAME", help="a recipe, as `invframe list recipe` names it")
    parser.add_argument("file", metavar="FILE.yaml", type=Path, help="the file to write; it must not exist")
    options = parser.parse_args(arguments)
    name, path, recipes = options.name.removeprefix("recipe="), options.file.expanduser(), shipped("recipe")
    if name not in recipes:
        raise InputError(f"there is no recipe '{name}'. {suggest(name, recipes)}")
    if path.suffix not in (".yaml", ".yml"):
        raise InputError(f"a recipe file ends in .yaml; write {path}.yaml.")
    package, _, rest = recipes[name].read_text(encoding="utf-8").partition("\n")
    try:
        if path.exists():
            raise InputError(f"{path} exists already; choose another name, or delete it first.")
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(f"{package}\n# yaml-language-server: $schema=./{SCHEMA_FILE}\n{rest}")
        _write_schema(path.with_name(SCHEMA_FILE))
    except OSError as error:
        raise InputError(f"cannot write {error.filename or path}: {error.strerror}; choose another place.") from None
    show(f"Wrote {path}. Edit it, then:\n" + "\n".join(f"  invframe {verb} {shlex.quote(str(path))}" for verb in _NEXT))
    for base in re.findall(r"/recipe/([\w/]+)", rest):
        show(f"It extends {base}, whose keys it may override; `invframe list {base}` prints them.")
    return 0


def _write_schema(path: Path) -> None:
    """Write the schema for the parts now installed, replacing no file but an earlier schema."""
    from invframe.recipe.json_schema import TITLE, recipe_schema

    if path.exists() and f'"title": "{TITLE}"'.encode() not in path.read_bytes():
        warn(f"{path} is not invframe's schema and was left as it is; move it to get help in editors")
    else:
        path.write_text(json.dumps(recipe_schema(), indent=1) + "\n", encoding="utf-8")
