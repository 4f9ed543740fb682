"""Small files built byte by byte from the standards, sharing no code with the readers."""

import struct

import numpy as np

from invframe.io.traces import Traces

SHORT_WORDS = (29, 69, 71, 89, 109, 169, 215)
TYPES = {2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2", 12: "u8", 16: "u1"}


def read_traces(path, **settings):
    return Traces(path=path, **settings).load(None)


def header(field, name):
    return field.space.headers[name].values.tolist()


def survey(shots=2, channels=3, count=8):
    """Return whole-numbered samples and trace headers by first byte: shots 100 m apart, receivers 12.5 m apart."""
    samples = np.random.default_rng(0).integers(1, 100, (shots * channels, count)).astype(float)
    headers = [
        {9: 11 + shot, 13: 1 + channel, 71: -10, 73: 1000 * shot, 81: 125 * (channel + 1)}
        for shot in range(shots)
        for channel in range(channels)
    ]
    return samples, headers


def ibm(value, padding=0):
    """Return the IBM float of a whole number, with `padding` zero digits in front of its fraction."""
    digits = len(f"{abs(int(value)):x}") + padding
    return (value < 0) << 31 | (64 + digits) << 24 | abs(int(value)) << 4 * (6 - digits)


def encode(trace, code, order):
    if code == 1:
        return np.array([ibm(value) for value in trace], f"{order}u4").tobytes()
    if code in (7, 15):
        endian = "big" if order == ">" else "little"
        return b"".join(int(value).to_bytes(3, endian, signed=code == 7) for value in trace)
    return np.asarray(trace).astype(order + TYPES[code]).tobytes()


def su_bytes(samples, headers, order=">", code=5):
    content = b""
    for trace, words in zip(samples, headers, strict=True):
        block = bytearray(240)
        for byte, value in ({115: len(trace), 117: 2000} | words).items():
            kind = "H" if byte in (115, 117) else "h" if byte in SHORT_WORDS else "i"
            struct.pack_into(order + kind, block, byte - 1, value)
        content += block + (trace if isinstance(trace, bytes) else encode(trace, code, order))
    return content


def segy_bytes(samples, headers, order=">", code=5, binary=(), encoding="cp037", extended=()):
    block = bytearray(400)
    words = {3217: 2000, 3221: len(samples[0]), 3225: code, 3501: 256, 3505: len(extended)} | dict(binary)
    for byte, value in words.items():
        struct.pack_into(order + ("h" if value < 0 else "H"), block, byte - 3201, value)
    first, *others = (text.ljust(3200).encode(encoding) for text in ("C 1 A TEST", *extended))
    return first + block + b"".join(others) + su_bytes(samples, headers, order, code)


def seg2_bytes(samples, strings, order="<", code=4, common=("UNITS METERS",)):
    """Return a SEG-2 file; `strings` has a list of keywords with values for each trace."""

    def chain(texts):
        joined = b"".join(struct.pack(order + "H", len(text) + 3) + text.encode() + b"\0" for text in texts)
        return joined + b"\0" * (4 - len(joined) % 4)

    blocks = []
    for trace, texts in zip(samples, strings, strict=True):
        data = np.asarray(trace).astype(order + {1: "i2", 2: "i4", 3: "i2", 4: "f4", 5: "f8"}[code]).tobytes()
        count = len(trace) * 4 // 5 if code == 3 else len(trace)
        fixed = struct.pack(order + "HHIIB19x", 0x4422, 32 + len(chain(texts)), len(data), count, code)
        blocks.append(fixed + chain(texts) + data)
    start = 32 + 4 * len(blocks) + len(chain(common))
    pointers = start + np.cumsum([0, *map(len, blocks[:-1])])
    fixed = struct.pack(order + "HHHHB2sB2s18x", 0x3A55, 1, 4 * len(blocks), len(blocks), 1, b"\0", 1, b"\n")
    return fixed + pointers.astype(order + "u4").tobytes() + chain(common) + b"".join(blocks)


def shot_strings(source=0.0, channels=3, extra=()):
    return [
        [f"SOURCE_LOCATION {source}", f"RECEIVER_LOCATION {5 * channel}", "SAMPLE_INTERVAL 0.001", *extra]
        for channel in range(channels)
    ]


def las_text(rows, curves=("DEPT.M", "DT.US/M", "RHOB.K/M3"), version="VERS. 2.0 :\nWRAP. NO :", null="-999.25"):
    lines = ["~Version", version, "~Well", f"NULL. {null} :", "WELL. Åsgard : name", "~Curve"]
    return "\n".join([*lines, *(f"{curve} : a curve" for curve in curves), "~A", *rows, ""])
