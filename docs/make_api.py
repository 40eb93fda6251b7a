"""Write the API reference from the docstrings: ``python docs/make_api.py``."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

import jaxseis

FOLDER = Path(__file__).with_name("api")
SECTION = re.compile(r"(Args|Attributes|Returns|Raises|Yields):\n")


def markdown(docstring: str) -> str:
    """Google-style sections become lists, and doctests become code blocks."""
    blocks = []
    for block in docstring.split("\n\n"):
        if block.startswith(">>>"):
            blocks.append(f"```pycon\n{block}\n```")
        elif block.startswith("    "):
            blocks.append(f"```text\n{inspect.cleandoc(chr(10) + block)}\n```")
        elif heading := SECTION.match(block):
            body = block[heading.end() :]
            if heading[1] in ("Args", "Attributes"):
                body = re.sub(r"(?m)^    ([\w*, ]+):", r"- `\1`:", body)
            blocks.append(f"**{heading[1]}**\n\n" + re.sub(r"(?m)^ +", "  ", body).replace("``", "`"))
        else:
            blocks.append(re.sub(r"::$", ":", block).replace("``", "`"))
    return "\n\n".join(blocks)


def signature(thing: object) -> str:
    """The parameters without their annotations, which the docstring gives in words."""
    try:
        parameters = inspect.signature(thing).parameters.values()
    except ValueError:
        return ""
    text = str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters if p.name != "self"]))

    return re.sub(r"<function (\w+) at \w+>", r"\1", text)


def entries(module: ModuleType, prefix: str = "") -> Iterator[str]:
    for name in module.__all__:
        thing = getattr(module, name)
        if isinstance(thing, ModuleType):
            yield f"## {name}\n\n{markdown(inspect.getdoc(thing))}"
            yield from entries(thing, f"{name}.")
        elif not callable(thing):
            yield f"## {prefix}{name}\n\n`{thing!r}`"
        else:
            call = f"```python\n{prefix}{name}{signature(thing)}\n```"
            yield f"## {prefix}{name}\n\n{call}\n\n{markdown(inspect.getdoc(thing))}"
            for member, method in vars(thing).items() if isinstance(thing, type) else ():
                if not member.startswith("_") and (
                    inspect.isfunction(method) or isinstance(method, property)
                ):
                    call = member + (signature(method) if callable(method) else "")
                    yield f"### {name}.{member}\n\n`{call}`\n\n{markdown(inspect.getdoc(method) or '')}".strip()


def pages() -> dict[str, str]:
    """The text of each page, by file name."""
    result, rows = {}, []
    for name in jaxseis.__all__:
        module = getattr(jaxseis, name)
        about = markdown(inspect.getdoc(module))
        result[f"{name}.md"] = "\n\n".join([f"# jaxseis.{name}", about, *entries(module)]) + "\n"
        rows.append(f"| [{name}]({name}.md) | {about.splitlines()[0]} |\n")
    index = "# API reference\n\n`python docs/make_api.py` writes these pages from the docstrings.\n\n"
    return result | {"README.md": index + "| module | content |\n|---|---|\n" + "".join(rows)}


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for file, text in pages().items():
        (FOLDER / file).write_text(text, encoding="utf-8")
