"""A MkDocs hook that turns $$...$$ into MathML, which browsers draw without a script or a network."""

import re

from latex2mathml.converter import convert

_CODE_OR_FORMULA = re.compile(r"(```.*?```|`[^`\n]*`)|(?<!\\)\$\$(.+?)\$\$", re.DOTALL)


def on_page_markdown(markdown: str, **_: object) -> str:
    """Return the page with each formula outside code as a block of HTML."""

    def rendered(found: re.Match[str]) -> str:
        return found[1] or f'\n\n<div class="formula">{convert(found[2].strip(), display="block")}</div>\n\n'

    return _CODE_OR_FORMULA.sub(rendered, markdown)
