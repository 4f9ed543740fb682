"""The reference manual, made from the registered parts: `python -m invframe.recipe.reference > docs/reference.md`."""

import re
from collections.abc import Iterable, Iterator, Sequence
from importlib.metadata import distribution

from invframe.config.shipped import purpose, shipped
from invframe.core.registry import kinds, registered
from invframe.core.settings import Settings
from invframe.recipe.catalog import description, facts, inner_blocks, kind_base, parameters, summary, title
from invframe.recipe.schema import Recipe

_OPENING = """# Reference

Every recipe, key and part. `invframe list NAME` prints the same in a terminal, with the parts of installed plugins too.
This page is generated from the code by `python -m invframe.recipe.reference > docs/reference.md`.

In the tables, *node* is the name of an entry under `data`, `unknowns` or `operators`. A kind of part, such as *solver*,
is written `{use: NAME, ...}`, or as the bare name if it needs no parameters."""


def reference() -> str:
    """Return the manual as Markdown, for the parts that ship with invframe."""
    return "\n\n".join(_paragraphs()) + "\n"


def _paragraphs() -> Iterator[str]:
    yield _OPENING
    for group, command in (("recipe", "invframe run recipe=NAME"), ("sweep", "invframe run -m +sweep=NAME")):
        yield f"## Shipped {group}s\n\nRun one with `{command}`."
        yield _table(["name", "does"], ([f"`{name}`", purpose(path)] for name, path in shipped(group).items()))
    yield "## The keys of a recipe"
    yield from _block(Recipe)
    for block in inner_blocks(Recipe):
        yield f"### {title(block)}"
        yield from _block(block)
    for kind in kinds():
        parts = {name: part for name, part in registered(kind).items() if _ships(part)}
        if parts:
            yield f"## Parts: {kind}\n\n{_escaped(summary(kind_base(next(iter(parts.values())))))}"
        for name, part in parts.items():
            yield f"### `{name}`"
            yield from _block(part)
            for block in inner_blocks(part):
                yield f"*{title(block)}*:"
                yield from _block(block)
            if name == "pylops.*":
                yield "`invframe list pylops` names them, and `invframe list pylops.NAME` gives the arguments of one."


def _ships(part: type[Settings]) -> bool:
    packages = {entry.module.partition(".")[0] for entry in distribution("invframe").entry_points}
    return part.__module__.partition(".")[0] in packages


def _block(block: type[Settings]) -> Iterator[str]:
    yield _escaped(description(block))
    if declared := facts(block):
        yield " ".join(f"{name}: {text}." for name, text in declared.items())
    rows = []
    for each in parameters(block):
        default = {"required": "required", "null": ""}.get(each.default, f"`{each.default}`")
        rows.append([f"`{each.name}`", each.takes, default, each.unit, each.meaning])
    if rows:
        yield _table(["key", "takes", "default", "unit", "meaning"], rows)


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    cells = ([_escaped(cell).replace("|", r"\|") for cell in row] for row in rows)
    return "\n".join(f"| {' | '.join(row)} |" for row in [headings, ["---"] * len(headings), *cells])


def _escaped(text: str) -> str:
    """Keep mathematics from being read as Markdown, but for code spans and indented lines."""
    return re.sub(r"(?m)(`[^`]*`|^    .*)|([*<$])", lambda found: found[1] or f"\\{found[2]}", text)


if __name__ == "__main__":
    print(reference(), end="")
