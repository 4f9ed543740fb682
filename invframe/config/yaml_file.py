"""Reading a user's YAML file: any common encoding, plain values only, and within stated limits."""

import codecs
import re
from pathlib import Path
from typing import Any, ClassVar

import yaml

from invframe.core.errors import InputError

MOST_BYTES = 256_000
MOST_VALUES = 20_000
DEEPEST = 30
# Long text counts as one value for each stretch of this many characters.
_CHARACTERS_A_VALUE = 50

_TAG = "tag:yaml.org,2002:"
_PLAIN_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE|yes|Yes|YES|no|No|NO|on|On|ON|off|Off|OFF",
    "int": r"[-+]?[0-9]+(_[0-9]+)*",
    "float": r"[-+]?([0-9]+(_[0-9]+)*(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?|[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)",
    "merge": r"<<",
}


def size_of(scalar: object) -> int:
    """Return how many values a number or a text counts as."""
    return 1 + len(str(scalar)) // _CHARACTERS_A_VALUE


class _Loader(yaml.SafeLoader):
    """Reads 1e-4 as a number and 010 as ten, takes keys as text, and counts values as it goes."""

    yaml_implicit_resolvers = {
        None: [(_TAG + tag, re.compile(f"(?:{pattern})$")) for tag, pattern in _PLAIN_SCALARS.items()]
    }
    yaml_constructors: ClassVar[Any] = {
        _TAG + tag: yaml.SafeLoader.yaml_constructors[_TAG + tag]
        for tag in ("null", "bool", "float", "str", "seq", "map")
    } | {_TAG + "int": lambda loader, node: int(loader.construct_scalar(node))}

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._count, self._depth = 0, 0
        self._extents: dict[int, tuple[int, int]] = {}

    def compose_node(self, parent: Any, index: Any) -> Any:
        mark, aliased, before = self.peek_event().start_mark, self.check_event(yaml.AliasEvent), self._count
        self._depth += 1
        _require(self._depth <= DEEPEST, f"blocks nest more than {DEEPEST} deep, the limit", mark)
        node: Any = super().compose_node(parent, index)
        if aliased:
            _require(id(node) in self._extents, "this alias stands inside its own anchor", mark)
            self._count += self._extents[id(node)][0]
        else:
            known = node.tag in self.yaml_constructors or node.tag == _TAG + "merge"
            _require(known, f"the tag {node.tag.replace(_TAG, '!!')} is not allowed", mark)
            self._count += size_of(node.value) if isinstance(node, yaml.ScalarNode) else 1
            height = max((self._extents[id(child)][1] for child in _children(node)), default=0)
            self._extents[id(node)] = self._count - before, height + 1
        self._depth -= 1
        deepest = self._depth + self._extents[id(node)][1]
        _require(deepest <= DEEPEST, f"blocks nest more than {DEEPEST} deep, the limit", mark)
        _require(self._count <= MOST_VALUES, f"with its aliases it exceeds the limit of {MOST_VALUES} values", mark)
        return node

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        node = super().compose_mapping_node(anchor)
        lines: dict[str, int] = {}
        for key, _ in node.value:
            _require(isinstance(key, yaml.ScalarNode), "a key must be a name", key.start_mark)
            first = lines.get(key.value)
            _require(first is None, f"duplicate key '{key.value}', first given on line {first}", key.start_mark)
            lines[key.value] = key.start_mark.line + 1
            key.tag = key.tag if key.tag == _TAG + "merge" else _TAG + "str"
        return node

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        try:
            return super().construct_object(node, deep)
        except (ValueError, LookupError):
            raise yaml.MarkedYAMLError(problem="this value cannot be read", problem_mark=node.start_mark) from None


def _children(node: yaml.Node) -> list[yaml.Node]:
    if isinstance(node, yaml.MappingNode):
        return [child for pair in node.value for child in pair]
    return node.value if isinstance(node, yaml.SequenceNode) else []


def _require(condition: bool, problem: str, mark: Any) -> None:
    if not condition:
        raise yaml.MarkedYAMLError(problem=problem, problem_mark=mark)


def _decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace")
    if 0 in content[:2]:
        return content.decode("utf-16-le" if content[0] else "utf-16-be", "replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", "replace")


def read_yaml(path: Path) -> tuple[dict[str, Any], str | None]:
    """Return the keys of a file, and the package that its `# @package` line names, if it has one."""
    try:
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    if len(content) > MOST_BYTES:
        raise InputError(f"{path} exceeds the limit of {MOST_BYTES // 1000} kB; keep long lists in data files.")
    text = _decode(content)
    try:
        values = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        raise InputError(_describe(path, text, error)) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{path}, line {line}: this is not text; save the recipe as plain text.") from None
    if not isinstance(values, dict):
        found = "is empty" if values is None else "holds no `key: value` lines"
        raise InputError(f"{path} {found}; `invframe new NAME FILE.yaml` writes a recipe to start from.")
    header = re.match(r"(?:[ \t]*(?:#.*)?\r?\n)*?[ \t]*#[ \t]*@package[ \t]+(\S+)", text)
    return values, header[1] if header else None


def _describe(path: Path, text: str, error: yaml.MarkedYAMLError) -> str:
    line = error.problem_mark.line if error.problem_mark else 0
    at_tab = error.problem_mark and text[error.problem_mark.index :].startswith("\t")
    problem = "indent with spaces, not tabs" if at_tab else error.problem
    if error.context_mark and error.context_mark.line != line:
        problem = f"{problem} ({error.context} that begins on line {error.context_mark.line + 1})"
    shown = "".join(text.splitlines()[line : line + 1]).strip()[:100]
    return f"{path}, line {line + 1}: {problem}." + (f"\n    {shown}" if shown else "")
