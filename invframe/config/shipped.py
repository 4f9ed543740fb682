"""The recipes and saved sweeps that come with invframe."""

import re
from importlib.resources import files
from pathlib import Path


def shipped(group: str) -> dict[str, Path]:
    """Return the files of a config group, such as `recipe` or `sweep`, by the name that chooses them."""
    folder = Path(str(files("invframe_conf"))) / group
    return {path.relative_to(folder).with_suffix("").as_posix(): path for path in sorted(folder.rglob("*.yaml"))}


def purpose(path: Path) -> str:
    """Return the first sentence of the comment that a file opens with."""
    opening = re.match(r"(?:#.*\n)*", path.read_text(encoding="utf-8"))
    lines = [line.lstrip("# ") for line in (opening[0] if opening else "").splitlines() if "@package" not in line]
    return re.split(r"(?<=[a-z)]{3}\.) (?=[A-Z])", " ".join(lines))[0]
