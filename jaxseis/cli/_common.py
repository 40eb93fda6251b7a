"""Options and printing that the commands share."""

import argparse
import importlib.util
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any


def describe(error: BaseException) -> str:
    """An error as one line for the user."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error) or type(error).__name__


def add_output(parser: argparse.ArgumentParser, what: str, required: bool = True) -> None:
    """Add ``--out DIR`` and ``--force``."""
    parser.add_argument("--out", type=Path, required=required, metavar="DIR", help=f"folder for {what}")
    parser.add_argument("--force", action="store_true", help="overwrite existing output")


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print aligned columns: text to the left, and numbers to the right with four digits."""

    def text(value: Any) -> str:
        if value is None or isinstance(value, str):
            return value or ""
        value = value.item() if hasattr(value, "item") else value
        if isinstance(value, float):
            return f"{value:.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:.4g}"
        return str(value)

    rows = list(rows)
    left = [any(isinstance(row[i], str) for row in rows) for i in range(len(header))]
    cells = [list(header), *([text(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for line in cells:
        padded = (c.ljust(w) if flush else c.rjust(w) for c, w, flush in zip(line, widths, left, strict=True))
        print("  ".join(padded).rstrip())


def save_picture(path: Path, draw: Callable[[], Any]) -> None:
    """Save the figure that ``draw`` returns, as PNG. Without matplotlib, say so and go on."""
    if importlib.util.find_spec("matplotlib") is None:
        print("note: the picture needs matplotlib (the 'plot' extra), and was skipped", file=sys.stderr)
    else:
        draw().savefig(path, format="png")
