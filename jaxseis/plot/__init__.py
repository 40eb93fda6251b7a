"""The public names of this package's modules."""

import importlib
import pathlib
import re
from typing import Any


def __getattr__(name: str) -> Any:
    for file in sorted(pathlib.Path(__file__).parent.glob("_[a-z]*.py")):
        if re.search(rf'__all__ = \[[^\]]*"{name}"', file.read_text()):
            return getattr(importlib.import_module(f"{__name__}.{file.stem}"), name)
    raise AttributeError(name)
