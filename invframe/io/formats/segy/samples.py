"""The sample formats of SEG-Y."""

import numpy as np

from invframe.core.fields import Array

# The name and the bytes of a sample for each code.
FORMATS = {
    1: ("IBM float", 4),
    2: ("int32", 4),
    3: ("int16", 2),
    5: ("float32", 4),
    6: ("float64", 8),
    7: ("int24", 3),
    8: ("int8", 1),
    9: ("int64", 8),
    10: ("uint32", 4),
    11: ("uint16", 2),
    12: ("uint64", 8),
    15: ("uint24", 3),
    16: ("uint8", 1),
}
IBM, IEEE = 1, 5

# What the first byte of an IBM float, a sign and a power of 16 biased by 64, makes of the 24-bit fraction.
_IBM_FACTORS = np.outer([1, -1], 16.0 ** (np.arange(128) - 64) / 2**24).ravel()


def decode(raw: Array, code: int, order: str) -> Array:
    """Return bytes of shape (trace, byte) as samples; `order` is '>' for big-endian or '<'."""
    name, width = FORMATS[code]
    if code == IBM:
        words = raw.view(f"{order}u4").astype(np.uint32)
        return _IBM_FACTORS.take(words >> 24) * (words & 0xFFFFFF)
    if width == 3:
        values = raw.reshape(len(raw), -1, 3) @ np.array([65536.0, 256.0, 1.0])[:: 1 if order == ">" else -1]
        return np.where(values < 2**23, values, values - 2**24) if name == "int24" else values
    with np.errstate(invalid="ignore"):
        return raw.view(order + np.dtype(name).str[1:]).astype(float)


def share_unnormalised(raw: Array, order: str) -> float:
    """Return the share of IBM floats whose fraction starts with a zero digit, as 1 in 16 do if they are really IEEE."""
    fractions = raw.view(f"{order}u4") & 0xFFFFFF
    return float(np.mean(fractions[fractions > 0] < 2**20)) if fractions.any() else 0.0
