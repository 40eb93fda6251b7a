"""Public names that are imported on first use, so that a command loads only what it needs."""

import ast
import sys
from collections.abc import Callable
from importlib import import_module, resources


def on_first_use(package: str) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """``__getattr__`` and ``__dir__`` of a package whose ``__init__.py`` imports its names for type checkers only.

    Those imports say where each name lives, so no second list is kept.
    """
    module = sys.modules[package]
    source = ast.parse((resources.files(module) / "__init__.py").read_bytes())
    homes = {
        alias.name: str(node.module)
        for node in ast.walk(source)
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
        if alias.name in module.__all__
    }

    def load(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        setattr(module, name, getattr(import_module(homes[name]), name))
        return getattr(module, name)

    return load, lambda: list(module.__all__)
