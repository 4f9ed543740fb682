import codecs

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from invframe import InputError
from invframe.config.yaml_file import MOST_BYTES, read_yaml

TEXT = "# @package _global_\r\n# Ligne d'été\r\ninput: C:\\données\\ligne 1\r\nweight: 1e-4\r\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("yaml") / "mine.yaml"

    def read(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_yaml(path)

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    ],
    ids=range(7),
)
def test_files_saved_on_windows_read_alike(read, content):
    assert read(content) == ({"input": "C:\\données\\ligne 1", "weight": 1e-4}, "_global_")


def test_numbers_are_read_as_a_scientist_writes_them(read):
    values, package = read("a: [1e-4, 1.E3, -.5, 010, 1_000, 1:30, 2024-01-02, 0x10]\non: no\n3: ~")
    assert values == {"a": [1e-4, 1e3, -0.5, 10, 1000, "1:30", "2024-01-02", "0x10"], "on": False, "3": None}
    assert package is None


def test_anchors_and_merge_keys_work(read):
    assert read("a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}")[0]["b"] == {"x": 1, "y": 3}


LAUGHS = "a0: &a0 [x, x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))
TOWER = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(40))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a: 1\nb: [1, 2\nc: 3\n", r"line 3: .*begins on line 2"),
        ("a:\n\tb: 1\n", "line 2: indent with spaces"),
        ("a: 1\nb:\n  c: 1\n  d: 2\n  c: 3\n", "line 5: duplicate key 'c', first given on line 3"),
        ("a: !!python/object/apply:os.getcwd []", "line 1: the tag .* is not allowed"),
        ("a: !!int many", "line 1: this value cannot be read"),
        ("a: &a [*a]", "inside its own anchor"),
        (LAUGHS, "limit of 20000 values"),
        (f"a: &a {'x' * 50_000}\nb: [{'*a, ' * 100}]", "limit of 20000 values"),
        ("a: " + "[" * 5000, "more than 30 deep"),
        (TOWER, "more than 30 deep"),
        ("#" * (MOST_BYTES + 1), "limit of 256 kB"),
        ("a: 1\n---\nb: 2", "line 2"),
        ("# nothing\n", "is empty"),
        ("- a\n- b", "holds no `key: value`"),
        (b"\x89PNG\r\n\x1a\n", "line 2: this is not text"),
    ],
    ids=range(15),
)
def test_a_bad_file_is_refused_with_its_line(read, content, message):
    with pytest.raises(InputError, match=f"mine.yaml.*{message}"):
        read(content)


NAMES = st.text("abc_", min_size=1, max_size=4)
SCALARS = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text("ab é:#-'\"\n")


@given(st.dictionaries(NAMES, st.recursive(SCALARS, lambda inner: st.lists(inner) | st.dictionaries(NAMES, inner))))
def test_what_pyyaml_writes_is_read_back(read, values):
    assert read(yaml.safe_dump(values))[0] == values


@given(st.binary(max_size=40) | st.text("ab: -[]{}&*!<,\n\t?1", max_size=30))
def test_any_content_gives_keys_or_an_input_error(read, content):
    try:
        assert isinstance(read(content)[0], dict)
    except InputError as error:
        assert "mine.yaml" in str(error)
