"""The package as a whole: its layers, its start-up, and its manual."""

import ast
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import jaxseis as js

ROOT = Path(__file__).parents[1]
LAYERS = [
    "_checks _trees _numerics _buckets _chunks _matrices __version__",
    "signal oscillator uncertainty calibration ensemble units",
    "measures site empirical",
    "stochastic phase design fem",
    "io plot",
    "cli",
    "__init__ __main__",
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names.split()}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module == "jaxseis":
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("jaxseis."):
            yield node.module.split(".")[1]


def test_imports_point_down():
    for path in (ROOT / "jaxseis").rglob("*.py"):
        owner = path.relative_to(ROOT).parts[1].removesuffix(".py")
        assert not [name for name in imported(path) if LEVEL[name] > LEVEL[owner]], path


def python(code):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("JAX_")}
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True, env=environment
    ).stdout


def test_help_loads_no_numerics():
    code = "import sys, jaxseis.cli as c; print(c._parser().format_help()); print({'jax', 'numpy'} & set(sys.modules))"
    out = python(code)
    assert "simulate" in out and out.endswith("set()\n")


def test_import_loads_no_extra_and_changes_no_setting():
    code = """
import sys, jax
before = dict(jax.config.values)
from jaxseis import *
print({'matplotlib', 'obspy'} & set(sys.modules), {k for k, v in before.items() if jax.config.values[k] != v})
print(jax._src.xla_bridge.backends_are_initialized())
"""
    assert python(code) == "set() set()\nFalse\n"


@pytest.mark.parametrize("name", js.__all__)
def test_every_public_name_is_documented(name):
    module = getattr(js, name)
    things = {item: getattr(module, item) for item in module.__all__}
    assert not [
        item
        for item, thing in things.items()
        if callable(thing) and (thing.__doc__ or item + "(").startswith(item + "(")
    ]


def test_the_api_reference_is_current():
    pages = runpy.run_path(ROOT / "docs" / "make_api.py")["pages"]()
    stored = {path.name: path.read_text(encoding="utf-8") for path in (ROOT / "docs" / "api").iterdir()}
    assert stored == pages, "run python docs/make_api.py"


def test_links_in_the_manual_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        prose = re.sub(r"(?s)```.*?```|`.*?`", "", page.read_text(encoding="utf-8"))
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", prose):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
