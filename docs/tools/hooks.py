"""MkDocs hooks. Formulas become MathML, which browsers draw without a script or a network, and notebooks pages."""

import json
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

_CODE_OR_FORMULA = re.compile(r"(```.*?```|`[^`\n]*`)|(?<!\\)\$\$(.+?)\$\$|(?<!\\)\$(?![{\s])([^$`]+?)\$", re.DOTALL)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add a page for each notebook, which links to the notebook itself."""
    for notebook in [file for file in files if file.src_uri.endswith(".ipynb")]:
        cells = [(cell["cell_type"], "".join(cell["source"])) for cell in json.loads(notebook.content_string)["cells"]]
        title, *rest = (text if kind == "markdown" else f"```python\n{text}\n```" for kind, text in cells)
        download = f'<a href="{Path(notebook.src_uri).name}" download>Download the notebook</a>'
        page = notebook.src_uri.removesuffix(".ipynb") + ".md"
        files.append(File.generated(config, page, content="\n\n".join([title, download, *rest])))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    """Return the page with each formula outside code as MathML, and with links to the notebooks' pages."""

    def rendered(found: re.Match[str]) -> str:
        code, displayed, inline = found.groups()
        if displayed:
            return f'\n\n<div class="formula">{convert(displayed.strip(), display="block")}</div>\n\n'
        return code or f"<span>{convert(inline)}</span>"  # bare at the start of a line, it would be a block

    return _CODE_OR_FORMULA.sub(rendered, markdown).replace(".ipynb)", ".md)")
