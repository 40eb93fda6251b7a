"""Options and printing that the commands share."""

import argparse
import io
import math
import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

FORMATS = ("at2", "csv", "opensees")


def describe(error: BaseException) -> str:
    """An error as one line for the user."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if hasattr(error, "option") and hasattr(error, "problem"):  # a workflow's keyword, which is a flag here
        return f"--{error.option.replace('_', '-')} {error.problem}"
    return str(error) or type(error).__name__


def keywords(args: argparse.Namespace, names: str) -> dict[str, Any]:
    """The options with these names, which are separated by spaces, as keywords of a workflow."""
    return {name: getattr(args, name) for name in names.split()}


def pad_samples(text: str, bare_unit: str, dt: float) -> float:
    """The number of samples that ``--pad`` stands for: ``10s``, ``1000samples``, or a bare number."""
    parts = re.fullmatch(r"(.*?)\s*(s|sec|samples?)?", text.strip())
    try:
        value = float(parts[1] if parts else "")
    except ValueError:
        value = math.nan
    if parts is None or not 0 <= value < math.inf:
        raise ValueError(
            f"--pad must be a length such as 10s or 1000samples, and not negative, but is {text!r}"
        )
    return value / dt if (parts[2] or bare_unit) in ("s", "sec") else value


def prepare_stdout(encoding: str | None = None) -> None:
    """Print a mark in place of a letter that the terminal lacks."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=encoding, errors="replace")


def add_output(parser: argparse.ArgumentParser, what: str, required: bool = True) -> None:
    """Add ``--out DIR`` and ``--force``."""
    parser.add_argument("--out", type=Path, required=required, metavar="DIR", help=f"Folder for {what}.")
    parser.add_argument("--force", action="store_true", help="Overwrite existing output.")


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


def print_columns(table: dict[str, Any], rows: int | None = None) -> None:
    """Print a table of columns, or its first ``rows``."""
    print_table(list(table), zip(*(column[:rows] for column in table.values()), strict=True))
