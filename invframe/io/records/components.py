"""What a trace records: the components of SEG-Y's identification codes."""

from pathlib import Path

import numpy as np

from invframe.core.errors import InputError, suggest
from invframe.core.fields import Array

_DIRECTIONS = ("vertical", "crossline", "inline", "rotated_vertical", "transverse", "radial")
COMPONENTS = {
    "pressure": 11,
    **{name: 12 + place for place, name in enumerate(_DIRECTIONS)},
    "gravity": 26,
    **{f"electric_{name}": 27 + place for place, name in enumerate(_DIRECTIONS)},
    **{f"magnetic_{name}": 33 + place for place, name in enumerate(_DIRECTIONS)},
    "pitch": 39,
    "roll": 40,
    "yaw": 41,
}
"""The code of each component. A trace that states none has the code 0."""

_NAMES = {0: "unmarked"} | {code: name for name, code in COMPONENTS.items()}
_LETTERS = {"z": "vertical", "v": "vertical", "x": "inline", "e": "inline", "l": "inline", "y": "crossline"}
_LETTERS |= {"n": "crossline", "r": "radial", "t": "transverse", "p": "pressure"}


def component_code(word: str) -> int:
    """Return the code of a component that is named in full or by its letter, or 0."""
    return COMPONENTS.get(_LETTERS.get(word.lower(), word.lower()), 0)


def known_component(word: str) -> str:
    """Return the full name of the component that a user asks for."""
    if word in ("all", "unmarked"):
        return word
    if not component_code(word):
        raise ValueError(f"there is no component '{word}'. {suggest(word, [*COMPONENTS, 'all'])}")
    return _NAMES[component_code(word)]


def component_names(codes: Array) -> list[str]:
    """Return the components among `codes`, the vertical first."""
    return sorted((_NAMES.get(code, str(code)) for code in np.unique(codes)), key="vertical".__ne__)


def of_component(codes: Array, live: Array, name: str, path: Path) -> Array:
    """Return which traces record the component `name`. A faulty trace that states none may be of any."""
    present, code = component_names(codes[live]), COMPONENTS.get(name, 0)
    if name not in present:
        raise InputError(f"{path} has no {name} trace; give `component` one of {', '.join(present)}")
    return (codes == code) | (~live & (codes == 0))
