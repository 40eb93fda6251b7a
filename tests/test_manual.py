"""The manual's links lead somewhere, and its Python runs."""

import re
from pathlib import Path

import pytest

import jaxseis as js

ROOT = Path(__file__).parents[1]
PAGES = {
    page.relative_to(ROOT).as_posix(): page.read_text(encoding="utf-8")
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
}

#: A block that needs something the tests lack, such as a GPU or PyTorch, is marked ``py`` instead.
BLOCKS = {name: re.findall(r"(?ms)^```python\n(.*?)^```", text) for name, text in PAGES.items()}


def test_links_lead_somewhere():
    for name, text in PAGES.items():
        prose = re.sub(r"(?s)```.*?```|`.*?`|\$.*?\$", "", text)
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", prose):
            assert ((ROOT / name).parent / target).exists(), f"{name}: {target}"


@pytest.mark.parametrize("name", [name for name in BLOCKS if BLOCKS[name]])
def test_the_python_of_a_page_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    js.workflows.write_examples("demo")
    names = {"__name__": "__main__"}
    for block in BLOCKS[name]:
        exec(compile(block, name, "exec"), names)
    assert any(getattr(value, "__name__", "").startswith("jaxseis") for value in names.values())
