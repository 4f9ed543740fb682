"""`invframe list`: the recipes, sweeps and parts, or all about one of them."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from invframe.cli.terminal import show, show_table
from invframe.config.shipped import purpose, shipped
from invframe.core.errors import InputError, suggest

if TYPE_CHECKING:
    from invframe.core.settings import Settings
    from invframe.recipe.catalog import Parameter

_COMMANDS = {"recipe": "invframe run recipe=NAME", "sweep": "invframe run -m +sweep=NAME"}
_ABILITIES = [
    ["nonlinear", "residuals that are not linear in the unknowns"],
    ["robust", "smooth norms other than l2"],
    ["nonsmooth", "exact l1 and l21 norms"],
    ["bounds, projection, equality", "constraints of that nature"],
]


def main(arguments: list[str]) -> int:
    """Print the list or the entry that `arguments` ask for."""
    parser = argparse.ArgumentParser(prog="invframe list", description="List the recipes, sweeps and parts.")
    about = "a part, recipe or sweep; a kind, such as solver; a section, such as stages; `keys`; or pylops.NAME"
    parser.add_argument("name", nargs="?", metavar="NAME", help=about)
    name = parser.parse_args(arguments).name
    if name and name.removesuffix("s") in _COMMANDS:
        _show_group(name.removesuffix("s"))
        return 0
    if name is None:
        pages = _overview()
    else:
        known = list(_pages())
        pages = [page for key, page in known if key == name] or [page for key, page in known if f"{key}s" == name]
        if not pages:
            choices = {key for key, _ in known}
            hint = suggest(name, choices)
            hint = hint if hint.startswith("Did") else "`invframe list` shows all there is."
            raise InputError(f"there is no recipe, part or kind '{name}'. {hint}")
    for index, page in enumerate(pages):
        if index:
            show()
        page()
    return 0


def _overview() -> list[Callable[[], None]]:
    from invframe.core.registry import kinds

    closing = "`invframe list NAME` describes one of these, and `invframe list keys` the keys of a recipe."
    groups = [partial(_show_group, group) for group in _COMMANDS]
    return [*groups, *(partial(_show_kind, kind) for kind in kinds()), partial(show, closing)]


def _pages() -> Iterator[tuple[str, Callable[[], None]]]:
    """Yield each name that can be asked for, with what prints its page. A name may have several."""
    from invframe.core.registry import kinds, registered
    from invframe.operators.from_pylops import pylops_operators
    from invframe.recipe.catalog import inner_blocks, title
    from invframe.recipe.schema import Recipe

    for group in _COMMANDS:
        yield group, partial(_show_group, group)
        yield from ((name, partial(_show_file, group, name, path)) for name, path in shipped(group).items())
    yield "keys", partial(_show_block, "The keys of a recipe", Recipe)
    yield from ((title(block), partial(_show_block, title(block), block)) for block in inner_blocks(Recipe))
    for kind in kinds():
        yield kind, partial(_show_kind, kind, detailed=True)
        yield from ((name, partial(_show_part, name, kind, part)) for name, part in registered(kind).items())
    yield "pylops", _show_all_pylops
    yield from ((f"pylops.{name}", partial(_show_pylops, name)) for name in pylops_operators())


def _show_group(group: str) -> None:
    show(f"{group} ({_COMMANDS[group]})")
    show_table([name, purpose(path)] for name, path in shipped(group).items())


def _show_file(group: str, name: str, path: Path) -> None:
    show(f"{name} ({_COMMANDS[group].replace('NAME', name)})\n\n{path.read_text(encoding='utf-8').rstrip()}")


def _show_kind(kind: str, *, detailed: bool = False) -> None:
    from invframe.core.registry import registered
    from invframe.recipe.catalog import facts, summary

    show(f"{kind} (use: NAME)")
    rows = []
    for name, part in registered(kind).items():
        rows.append([name, summary(part)])
        rows += [["", f"{fact}: {text}."] for fact, text in facts(part).items() if detailed and fact != "Linear in"]
    show_table(rows)
    if detailed and kind == "solver":
        show("\nWhat a solver may honour")
        show_table(_ABILITIES)


def _show_part(name: str, kind: str, part: type[Settings]) -> None:
    from invframe.recipe.catalog import inner_blocks, title

    _show_block(f"{name} ({kind}, from {part.__module__.partition('.')[0]})", part)
    for block in inner_blocks(part):
        _show_block(f"\n{title(block)}", block)


def _show_block(heading: str, block: type[Settings]) -> None:
    from invframe.recipe.catalog import description, facts, parameters

    show(f"{heading}\n\n{description(block)}")
    if declared := facts(block):
        show("\n" + "\n".join(f"{fact}: {text}." for fact, text in declared.items()))
    _show_parameters(parameters(block))


def _show_parameters(parameters: Sequence[Parameter]) -> None:
    rows = []
    for each in parameters:
        takes = each.takes + (f" [{each.unit}]" if each.unit else "")
        default = {"required": "required", "null": "optional"}.get(each.default, f"default {each.default}")
        rows += [[each.name, f"{takes}; {default}" if each.shape else default], ["", each.meaning]]
    if rows:
        show()
        show_table(row for row in rows if any(row))


def _show_all_pylops() -> None:
    from invframe.operators.from_pylops import pylops_operators
    from invframe.recipe.catalog import summary

    show("PyLops operators (use: NAME)")
    show_table([f"pylops.{name}", summary(factory)] for name, factory in sorted(pylops_operators().items()))


def _show_pylops(name: str) -> None:
    from invframe.operators.from_pylops import FromPyLops, pylops_operators
    from invframe.recipe.catalog import parameters, pylops_arguments, summary

    factory = pylops_operators()[name]
    show(f"pylops.{name} (operator, from PyLops)\n\n{summary(factory)}\n\nInputs: x.")
    _show_parameters([*pylops_arguments(factory), *parameters(FromPyLops)])
