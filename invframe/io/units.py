"""Units as people spell them, the quantities that names stand for, and values that cannot be in SI."""

import re
import unicodedata

from invframe.core.errors import InputError
from invframe.core.fields import Array

LONGEST_RECORD = 30.0
"""Later times than this are taken for milliseconds [s]."""

# ruff: noqa: RUF001 (Russian logs spell their units in Cyrillic)
_SPELLINGS = {
    "m meter meters metre metres м метер метр": (1.0, "m"),
    "km kilometer kilometers kilometre kilometres": (1e3, "m"),
    "cm": (1e-2, "m"),
    "mm": (1e-3, "m"),
    "ft f feet foot": (0.3048, "m"),
    ".1in 0.1in": (0.00254, "m"),
    "s sec secs second seconds с": (1.0, "s"),
    "ms msec msecs millisecond milliseconds мс": (1e-3, "s"),
    "us μs usec μsec microsec microsecond microseconds мкс": (1e-6, "s"),
    "kg": (1.0, "kg"),
    "g gm gr г": (1e-3, "kg"),
    "m3": (1.0, "m3"),
    "cm3 cc c3 см3": (1e-6, "m3"),
    "pa": (1.0, "Pa"),
    "kpa": (1e3, "Pa"),
    "bar": (1e5, "Pa"),
    "mbar": (1e2, "Pa"),
    "ubar μbar": (0.1, "Pa"),
    "hz": (1.0, "Hz"),
    "mps": (1.0, "m/s"),
    "kms kmps": (1e3, "m/s"),
    "fps ftps fts": (0.3048, "m/s"),
    "uspf usft usf": (1e-6 / 0.3048, "s/m"),
    "uspm usm": (1e-6, "s/m"),
    "gcc gcm3": (1e3, "kg/m3"),
    "kgm3 k/m3": (1.0, "kg/m3"),
}
_UNITS = {spelling: unit for spellings, unit in _SPELLINGS.items() for spelling in spellings.split()}
_ANGLES = dict.fromkeys(("deg", "degree", "degrees", "dega", "°"), "degree") | dict.fromkeys(("rad", "radians"), "rad")
_KIND = re.compile(r"tvdss|tvd|md|twt|owt", re.IGNORECASE)
_RATIOS = ("m/s", "s/m", "kg/m3")

_QUANTITIES = {
    "m": r"(.*_)?(x|y|z|depth|offset|elevation|easting|northing)|md|tvd(?!.*time)\w*|dept|distance",
    "s": r"(.*_)?time|twt|owt|lag",
    "m/s": r"(.*_)?velocity|vel|v_?(p|s|p0|rms|int|nmo)?",
    "kg/m3": r"rho[bz]?|density",
    "s/m": r"slowness",
}
_SYNONYMS = {
    "z": r"depth",
    "time": r"t|t0|twt|travel_?time|pick|pick_time|first_break|two_way_time",
    "elevation": r"elev|altitude",
    "shot": r"ffid|fldr|shot_(number|no|id)",
    "channel": r"chan|tracf",
    **{f"source_{axis}": rf"(s|src|shot|source)_?{axis}" for axis in "xyz"},
    **{f"receiver_{axis}": rf"(g|r|rec|geophone|receiver)_?{axis}" for axis in "xyz"},
}
# What the title of a table's column may mean, where no other column has that name.
_MEANINGS = {
    "md": r"measured_depth|depth_(md|(below_)?(r?kb|rt|df))|md_?(r?kb|rt|df)|along_hole_depth",
    "tvd": r"(true_)?vertical_depth|depth_tvd|tvd_?(r?kb|rt|df)",
    "tvdss": r"(depth_)?tvd_?(ss|msl)|ss_?tvd|(tvd_|depth_)?sub_?sea(_depth)?"
    r"|(tvd|depth)_(below_)?(msl|(mean_)?sea_level)",
    "time": r"time_twt|twtt|twt_\w+|two_way_travel_?time"
    r"|first_(arrival|break)(_time)?|arrival(_time)?|fb|t_?(pick|obs)",
    "owt": r"time_owt|owtt|owt_\w+|one_way_(travel_?)?time",
    "inclination": r"incl?|devi?|deviation",
    "azimuth": r"h?azi?|azi\w+",
    "x": r"east(ing)?|utm_?(x|e|east|easting)|x_(utm|coord\w*)",
    "y": r"north(ing)?|utm_?(y|n|north|northing)|y_(utm|coord\w*)",
    "elevation": r"alt|topo(graphy)?|(ground|surface)_(level|elevation)",
    "longitude": r"long?",
    "latitude": r"lat",
    "distance": r"dist|chainage",
    "inline": r"il|iline|inl|in_line",
    "crossline": r"xl|xline|crl|cross_line",
    "err": r"((time|t|pick)_?)?(err|error|sigma|std|uncertainty)",
    **{
        f"{end}_{name}": rf"({prefixes})_?({spellings})"
        for end, prefixes in (("source", "s|src|shot|source"), ("receiver", "g|r|rec|geophone|receiver"))
        for name, spellings in {
            "x": "east(ing)?",
            "y": "north(ing)?",
            "elevation": "elev(ation)?",
            "depth": "depth",
            "longitude": "long?|longitude",
            "latitude": "lat|latitude",
        }.items()
    },
}


def find_unit(spelling: str) -> tuple[float, str] | None:
    """Return the factor that takes a unit to SI and the SI unit, or None if the spelling is not known."""
    text = unicodedata.normalize("NFKC", spelling).lower().strip("()[] ").replace("^", "").replace("**", "")
    text = re.sub(r"[ .*·](s|m|ft)[-\u2212]1$", r"/\1", re.sub(r"[ .*·](c?m)[-\u2212]3$", r"/\g<1>3", text))
    text = re.sub(r"[ _]per[ _]| */ *|[_ ]+", "/", text)
    if text in _UNITS:
        return _UNITS[text]
    above, below = (_UNITS.get(part) for part in text.partition("/")[::2])
    if above and below and f"{above[1]}/{below[1]}" in _RATIOS:
        return float(f"{above[0] / below[0]:.15g}"), f"{above[1]}/{below[1]}"
    return None


def is_feet(spelling: str) -> bool:
    """Tell whether a unit is the foot."""
    return find_unit(spelling) == _UNITS["ft"]


def expected_unit(name: str) -> str:
    """Return the SI unit of the quantity that a lower-case name stands for, or nothing."""
    return next((unit for unit, names in _QUANTITIES.items() if re.fullmatch(names, name)), "")


def plain_name(title: str) -> str:
    """Return a title in lower case with underscores, and under its usual name if it has one."""
    words = re.sub(r"\W+", "_", unicodedata.normalize("NFKC", title).lower()).strip("_")
    return next((name for name, synonyms in _SYNONYMS.items() if re.fullmatch(synonyms, words)), words)


def table_name(name: str) -> str:
    """Return the usual name of a table's column, given its `plain_name`."""
    return next((usual for usual, spellings in _MEANINGS.items() if re.fullmatch(spellings, name)), name)


def split_title(title: str) -> tuple[str, str]:
    """Return the name and the unit in a column's title, such as `Time (ms)`, `vp_km_s` or `depth/ft`."""
    if match := re.fullmatch(r"(.+?)\s*[(\[](?:in )?(.*)[)\]]\s*", title):
        name, inside = plain_name(match[1]), match[2].strip()
        if name in ("z", "time") and (kind := _KIND.search(inside)):  # as in Depth (m MD)
            return plain_name(kind[0]), _KIND.sub("", inside).strip(" ,;")
        return name, inside
    for gap in re.finditer(r"[ _/,.]+(?:in[ _])?", title):
        name, unit = plain_name(title[: gap.start()]), title[gap.end() :]
        # In v_s, q_s or x_m the last letter may be a subscript, not a unit.
        if unit.lower() in _ANGLES and table_name(name) in ("inclination", "azimuth"):
            return name, unit
        found, expected = find_unit(unit), expected_unit(table_name(name))
        likely = len(name) > 1 and not expected and unit.lower() in ("m", "s")
        if name and found and (len(unit) > 1 or found[1] == expected or likely):
            return name, unit
    return plain_name(title), ""


def in_si(values: Array, unit: str, name: str, where: str) -> tuple[Array, str]:
    """Return the values of the quantity `name` in SI, and their unit; with no `unit` they are in SI already."""
    expected = expected_unit(name)
    if name in ("inclination", "azimuth") and unit.lower() in ("", *_ANGLES):
        return values, _ANGLES.get(unit.lower(), "degree")
    if unit.strip() in ("", "-", "1"):
        return values, expected or ("1" if unit else "")
    found = (1.0, "m/s") if (unit.lower(), expected) == ("ms", "m/s") else find_unit(unit)
    if expected and (found is None or found[1] != expected):
        raise InputError(f"{where} is in '{unit}', which cannot be turned into {expected}; state its unit")
    if found is None:
        return values, unit
    return (values if found[0] == 1 else values * found[0]), found[1]
