"""The pieces of a page that needs no other file and runs no script. All text that is passed in is escaped."""

import base64
import struct
import zlib
from collections.abc import Iterable, Sequence
from html import escape

import numpy as np

from invframe.core.fields import Array

_HEAD = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff; max-width: 1150px; margin: 1.5em auto;
       padding: 0 1em; overflow-wrap: anywhere; }
h1 { font-size: 1.5em; } h2 { font-size: 1.2em; margin: 1.5em 0 0.4em; border-bottom: 1px solid #bbb; }
h3 { font-size: 1em; margin: 1em 0 0.3em; } p { margin: 0.3em 0; } nav a { margin-right: 1em; }
img { max-width: 100%; } summary { cursor: pointer; margin-top: 0.5em; } .scroll, pre { overflow-x: auto; }
pre { background: #f6f6f6; padding: 0.8em; font-size: 13px; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal; }
th, td { padding: 0.15em 0.8em; border-bottom: 1px solid #ddd; text-align: left; vertical-align: top; }
.concern, .clear { padding: 0.4em 0.8em; margin: 0.5em 0; border-left: 5px solid #c0392b; background: #fdf0ee; }
.clear { border-color: #2e7d32; background: #f0f7f0; }
.gallery { display: flex; flex-wrap: wrap; gap: 0.8em; } figure { margin: 0; } figcaption { font-size: 13px; }
.gallery img, .gallery svg { width: 366px; height: 200px; max-width: 100%; outline: 1px solid #bbb; }
.ranked tbody tr:first-child { background: #fff3c4; font-weight: 600; }
</style>"""


def page(title: str, pieces: Iterable[str]) -> str:
    """Return a whole page under a title, from pieces of markup."""
    return "\n".join([_HEAD, element("title", title), element("h1", title), *pieces, "</html>\n"])


def element(tag: str, text: str) -> str:
    """Return text as an element."""
    return f"<{tag}>{escape(text)}</{tag}>"


def group(tag: str, pieces: Iterable[str], **attributes: str) -> str:
    """Return pieces of markup within an element. The attribute `style_` stands for its class."""
    named = "".join(f' {key.replace("style_", "class")}="{escape(value)}"' for key, value in attributes.items())
    return f"<{tag}{named}>{''.join(pieces)}</{tag}>"


def folded(summary: str, pieces: Iterable[str]) -> str:
    """Return pieces of markup that show once their summary is clicked."""
    return group("details", [element("summary", summary), *pieces])


def table(rows: Sequence[Sequence[str]]) -> str:
    """Return a table whose first row is its head."""
    head, *body = (
        group("tr", [element("td" if index else "th", cell) for cell in row]) for index, row in enumerate(rows)
    )
    return group("div", [group("table", [group("thead", [head]), group("tbody", body)])], style_="scroll")


def image(png: bytes, description: str) -> str:
    """Return an image that is held in the page."""
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'


def grey_png(levels: Array) -> bytes:
    """Return levels from 0 to 255, of the shape [row, column], as a PNG file; far quicker than drawing a figure."""

    def chunk(kind: bytes, content: bytes) -> bytes:
        return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", zlib.crc32(kind + content))

    rows = np.pad(levels.astype(np.uint8), ((0, 0), (1, 0)))  # each row opens with its filter, 0 for none
    header = struct.pack(">IIBBBBB", levels.shape[1], levels.shape[0], 8, 0, 0, 0, 0)
    return (
        b"\x89PNG\r\n\x1a\n"
        + chunk(b"IHDR", header)
        + chunk(b"IDAT", zlib.compress(rows.tobytes()))
        + chunk(b"IEND", b"")
    )
