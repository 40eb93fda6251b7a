"""The options of every command that reads records."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import jaxseis as js
from jaxseis.cli._common import keywords

if TYPE_CHECKING:
    from jaxseis.io import Record, RecordSet


def add_record_options(parser: argparse.ArgumentParser, component: bool = True) -> None:
    """Add the options that `read_many` takes, and ``--component`` and ``--remove-mean`` for `read_one`."""
    group = parser.add_argument_group("reading records", "Needed only if the file does not state them.")
    group.add_argument("--dt", type=float, metavar="SECONDS", help="Time step in s.")
    group.add_argument("--units", help="Units of the acceleration, such as gal, g or m/s2.")
    group.add_argument(
        "--layout",
        choices=("columns", "rows"),
        help="Whether the values of a row are components (columns) or consecutive samples (rows).",
    )
    group.add_argument(
        "--decimal",
        choices=(".", ","),
        metavar="MARK",
        help="Decimal mark: a point or a comma (default: detected).",
    )
    group.add_argument("--encoding", help="Code page of the text, such as cp1251 (default: detected).")
    if component:
        group.add_argument(
            "--component",
            metavar="NAME",
            help="Component to use, by name or by number from 1, if there are several.",
        )
        group.add_argument(
            "--remove-mean",
            action="store_true",
            help="Subtract the record's mean, to remove the recorder's offset.",
        )


def read_many(
    paths: Sequence[str | Path], args: argparse.Namespace, errors: Literal["raise", "collect"] = "raise"
) -> "RecordSet":
    """The records of files, folders, archives and wildcards. Members that are passed over are listed."""
    from tqdm import tqdm

    with tqdm(unit=" files", disable=None, delay=2, leave=False) as bar:
        options = keywords(args, "dt units decimal layout encoding")
        found = js.io.read_records(paths, **options, errors=errors, progress=bar.update)
    for path, reason in found.skipped.items():
        print(f"note: passed over {path}: {reason}", file=sys.stderr)
    return found


def _component(path: str | Path, args: argparse.Namespace) -> "Record":
    """A file's only record, or the one that ``--component`` names."""
    records = read_many([path], args).records
    wanted = getattr(args, "component", None)
    if wanted is None and len(records) == 1:
        return records[0]

    def plain(name: str) -> str:
        return name.casefold().replace("-", "").lstrip("0")

    names = ", ".join(record.component for record in records)
    if wanted is None:
        raise ValueError(f"{path} has the components {names}: choose one with --component")
    found = [record for record in records if plain(record.component) == plain(wanted)]
    if len(found) == 1:
        return found[0]
    if not found and wanted.isdecimal() and 1 <= int(wanted) <= len(records):
        return records[int(wanted) - 1]
    raise ValueError(
        f"{path} has {'several components' if found else 'no component'} {wanted!r}: give --component one of "
        f"{names}, or a number from 1 to {len(records)}"
    )


def read_one(path: str | Path, args: argparse.Namespace) -> "Record":
    """One record, less its mean with ``--remove-mean``. Without that, an offset warns."""
    record = _component(path, args)
    offset = record.acc.mean()
    if args.remove_mean:
        return record._replace(acc=record.acc - offset)
    if abs(offset) > 0.05 * record.acc.std():
        warnings.warn(
            f"{path} has a mean of {offset:.3g} gal, which counts as motion: if it is the recorder's offset, "
            "give --remove-mean",
            stacklevel=2,
        )
    return record
