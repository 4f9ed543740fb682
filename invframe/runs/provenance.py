"""What decides a result: the input files, the settings of each solve, and the code."""

import functools
import hashlib
import os
import platform
import secrets
import sys
import time
from collections.abc import Iterable, Iterator, Mapping
from importlib.metadata import entry_points, version
from pathlib import Path

from invframe.core.contracts import OperatorPart
from invframe.core.errors import InputError
from invframe.core.registry import PLUGIN_GROUP
from invframe.core.settings import Settings
from invframe.recipe.inputs import RUNS
from invframe.recipe.plan import Plan, Solve
from invframe.runs.record import RECORD

_LIBRARIES = ("numpy", "scipy", "numba", "pylops", "hydra-core", "mlflow")
# Two writes this close together may leave a file with the same times [s].
_CLOCK_TICK = 3.0
_first_seen: dict[str, str] = {}


def digest(*things: object) -> str:
    """Return a short digest of things whose `repr` tells them apart."""
    return hashlib.sha256(repr(things).encode()).hexdigest()[:32]


def used_parts(plan: Plan) -> Iterator[Settings]:
    """Yield the parts that the run may build."""
    for recipe, assembly in [(plan.recipe, plan.assembly), *((each.recipe, each.assembly) for each in plan.solves)]:
        yield from (node.part for node in assembly.wiring.nodes.values())
        yield from (
            part for name, part in assembly.wiring.templates.items() if f"operators.{name}" not in assembly.unused
        )
        yield from (term.norm for term in assembly.terms.values())
        yield from (*recipe.constraints.values(), *recipe.reports.values(), *recipe.stages.values())


def _files(path: Path) -> Iterator[Path]:
    """Yield a file, or the files below a folder but for hidden ones, recipes and the folders of runs."""
    if not path.is_dir():
        yield path
        return
    for each in sorted(path.iterdir()):
        ours = each.suffix in (".yaml", ".yml") or (each / RECORD).exists() or each.resolve() == RUNS.resolve()
        if not (ours or each.name.startswith(".") or (each.is_dir() and each.is_symlink())):
            yield from _files(each)


class Inputs:
    """The checksums of a run's files and folders, taken from their whole content."""

    def __init__(self, plan: Plan) -> None:
        self._paths = list(dict.fromkeys(path for part in used_parts(plan) for path in part.files() if path.exists()))
        self._stamps = self._stat()
        self.checksums = {str(path): _checksum(path) for path in self._paths}

    def _stat(self) -> list[tuple[Path, int, int]]:
        found = (file for path in self._paths for file in _files(path) if file.is_file())
        return [(file, file.stat().st_size, file.stat().st_mtime_ns) for file in found]

    def untouched(self) -> bool:
        """Tell whether no file has been written since the checksums were taken."""
        return self._stat() == self._stamps


def _checksum(path: Path) -> str:
    if not path.is_file():
        listing = [(each.relative_to(path).as_posix(), _checksum(each)) for each in _files(path) if each.is_file()]
        return hashlib.sha256(repr(listing).encode()).hexdigest()
    try:
        status = path.stat()
        settled = time.time() - status.st_ctime > _CLOCK_TICK
        stamp = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
        return _file_checksum(path, stamp if settled and os.name == "posix" else secrets.token_hex())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None


@functools.lru_cache(maxsize=10_000)
def _file_checksum(path: Path, _stamp: object) -> str:
    """Read a file once for all the jobs of a sweep. Any write changes its ctime, which cannot be set back."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def solve_keys(plan: Plan, checksums: Mapping[str, str]) -> list[str]:
    """Return a digest for the start, then for each solve one of all that it and the solves before it depend on."""
    keys = [digest(plan.recipe.seed, sorted(plan.recipe.validation.gathers))]
    for solve in plan.solves:
        parts = [
            (name, part.fingerprint(), [checksums.get(str(path)) for path in part.files()])
            for name, part in _decisive_parts(solve)
        ]
        terms = [(name, term.role, term.node, term.weight, term.scaling) for name, term in solve.terms.items()]
        keys.append(digest(keys[-1], solve.label, solve.unknowns, terms, parts))
    return keys


def _decisive_parts(solve: Solve) -> Iterator[tuple[str, Settings]]:
    """Yield the parts that can reach a solve, leaving out those that only other stages, outputs or reports use."""
    wiring, recipe = solve.assembly.wiring, solve.recipe
    own: dict[str, Settings] = {"solver": solve.solver}
    own |= {f"norm {name}": term.norm for name, term in solve.terms.items()}
    own |= {f"constraint {name}": part for name, part in solve.constraints.items()}
    yield from own.items()
    roots = [*solve.unknowns, *(term.node for term in solve.terms.values()), *recipe.data]
    for part in (*own.values(), *recipe.unknowns.values(), *solve.constraints.values()):
        roots += part.references()
    roots += [subject for part in solve.constraints.values() for subject in part.subjects()]
    needed = wiring.upstream((name for name in roots if name in wiring.nodes), references=True)
    for name, node in wiring.nodes.items():
        if name in needed:
            yield name, node.part
            used = node.part.templates() if isinstance(node.part, OperatorPart) else ()
            yield from ((template, wiring.templates[template]) for template in used)


@functools.cache
def library_versions() -> dict[str, str]:
    """Return the versions of Python, invframe, its plugins and the libraries that do the work."""
    plugins = {entry.dist.name: entry.dist.version for entry in entry_points(group=PLUGIN_GROUP) if entry.dist}
    return {"python": platform.python_version(), **plugins, **{name: version(name) for name in _LIBRARIES}}


def code_version(plan: Plan) -> str:
    """Return a digest of the library versions and of the source of invframe and of every part in use.

    It matches no other if that source cannot be found, as in a notebook, or was edited while this process ran.
    """
    packages = sorted({package for part in used_parts(plan) for package in _packages(part)})
    sources = []
    for package in packages:
        source = _source_digest(package)
        sources.append(source if _first_seen.setdefault(package, source) == source else secrets.token_hex())
    return digest(sources, library_versions(), platform.machine())


def _packages(value: object) -> Iterator[str]:
    """Yield the packages that define a part and the parts among its parameters."""
    if isinstance(value, Settings):
        yield from (kind.__module__.partition(".")[0] for kind in type(value).__mro__ if issubclass(kind, Settings))
        value = dict(value)
    for each in value.values() if isinstance(value, Mapping) else value if isinstance(value, list | tuple) else ():
        yield from _packages(each)


def _source_digest(package: str) -> str:
    module = sys.modules.get(package)
    files: Iterable[Path] = [Path(file)] if (file := getattr(module, "__file__", None)) else []
    if folders := getattr(module, "__path__", None):
        files = sorted(each for folder in folders for each in Path(folder).rglob("*") if each.suffix in (".py", ".so"))
    contents = [hashlib.sha256(file.read_bytes()).digest() for file in files if file.is_file()]
    return digest(contents) if contents else secrets.token_hex()
