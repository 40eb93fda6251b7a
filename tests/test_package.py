"""The package as a whole: its layers, and its start-up."""

import ast
import os
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest

import jaxseis as js

ROOT = Path(__file__).parents[1]
LAYERS = [
    "signal oscillator uncertainty calibration ensemble units",
    "measures site empirical gmm",
    "stochastic phase design fem",
    "io plot",
    "workflows",
    "cli",
    "__init__ __main__",
]
#: The private modules at the root, which every package may use, lie below all layers.
LEVEL = defaultdict(int, {name: level for level, names in enumerate(LAYERS, 1) for name in names.split()})


def imports():
    """For each import of the package from itself: the file, its package, and the dotted names that it takes."""
    for path in (ROOT / "jaxseis").rglob("*.py"):
        owner = path.relative_to(ROOT).parts[1].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not getattr(node, "level", 0), f"{path} has a relative import"
                names = [f"{getattr(node, 'module', '')}.{alias.name}".strip(".") for alias in node.names]
                if names := [name.split(".")[1:] for name in names if name.startswith("jaxseis.")]:
                    yield path, owner, names


def test_imports_point_down():
    for path, owner, names in imports():
        assert owner in LEVEL or owner.startswith("_"), f"{owner} has no layer"
        assert not [name for name in names if LEVEL[name[0]] > LEVEL[owner]], path


def test_commands_use_public_names_and_packages_few_private_ones():
    def private(parts):
        return any(part.startswith("_") and not part.endswith("__") for part in parts)

    between = []
    for path, owner, names in imports():
        foreign = [name for name in names if name[0] != owner and private(name)]
        assert not (owner == "cli" and foreign), path
        if any(not private(name[:1]) for name in foreign):
            between.append(f"{path.relative_to(ROOT)}: {'.'.join(foreign[0])}")
    assert len(between) <= 10, "\n".join(between)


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
