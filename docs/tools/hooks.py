"""What MkDocs adds to the Markdown pages: the API reference, the notebooks, and equations that need no network."""

import base64
import html
import logging
import re

from latex2mathml.converter import convert
from mkdocs.structure.files import File
from run_notebooks import NOTEBOOKS, ROOT, executed

import jaxseis

#: A warning here fails the strict build.
log = logging.getLogger("mkdocs.hooks")


def _api_page(name):
    page = f"# jaxseis.{name}\n\n::: jaxseis.{name}"
    if (ROOT / "jaxseis" / name / "examples.py").exists():
        page += f"\n\n::: jaxseis.{name}.examples\n    options: {{show_root_heading: true}}"
    return page


def _notebook_files(path):
    """A notebook as a page, and its pictures."""
    parts, pictures = [], {}
    for cell in executed(path).cells:
        parts.append(f"```python\n{cell.source}\n```" if cell.cell_type == "code" else cell.source)
        for output in cell.get("outputs", ()):
            data = output.get("data", {})
            if "image/png" in data:
                name = f"{path.stem}-{len(pictures)}.png"
                pictures[name] = base64.b64decode(data["image/png"])
                parts.append(f"![The picture that this cell draws]({name})")
            elif output.get("name") != "stderr" and (text := output.get("text", data.get("text/plain"))):
                parts.append(f"```text\n{text.rstrip()}\n```")
    return {f"{path.stem}.md": "\n\n".join(parts).replace("](../docs/", "](../")} | pictures


def on_config(config):
    config.nav += [
        {"Notebooks": [f"notebooks/{path.stem}.md" for path in NOTEBOOKS]},
        {"API reference": [{name: f"api/{name}.md"} for name in jaxseis.__all__]},
    ]


def on_files(files, config):
    pages = {f"api/{name}.md": _api_page(name) for name in jaxseis.__all__}
    for path in NOTEBOOKS:
        pages |= {f"notebooks/{name}": content for name, content in _notebook_files(path).items()}
    for name, content in pages.items():
        files.append(File.generated(config, name, content=content))


def on_page_markdown(markdown, **_):
    """In the repository the notebooks lie beside the manual, and on the site they are pages of it."""
    return re.sub(r"\]\(\.\./((?:\.\./)?notebooks/\w+)\.ipynb", r"](\1.md", markdown)


def on_page_content(content, page, **_):
    """Browsers typeset MathML themselves."""

    def typeset(match):
        latex = html.unescape(match[2])
        mathml = convert(latex, display="block" if match[1] == "div" else "inline")
        # The converter leaves no space around the name of a function, and does not know arg.
        mathml = re.sub(
            r"<mi>\\?(arg|cos|exp|ln|log|sin)</mi>", r'<mo lspace="0.15em" rspace="0.15em">\1</mo>', mathml
        )
        if "\\" in mathml:
            log.warning("%s has an equation with an unknown command: %s", page.file.src_uri, latex)
        return mathml

    return re.sub(r'(?s)<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', typeset, content)
