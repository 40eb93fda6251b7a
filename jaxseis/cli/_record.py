"""The options of every command that reads records."""

import argparse
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import jaxseis as js
from jaxseis.cli._common import keywords

if TYPE_CHECKING:
    from jaxseis.io import Record


def add_record_options(parser: argparse.ArgumentParser, component: bool = True) -> None:
    """Add the options that `read_records` takes, and ``--component`` and ``--remove-mean`` for `read_one`."""
    group = parser.add_argument_group("reading records", "needed only where a file leaves them open")
    group.add_argument("--dt", type=float, metavar="SECONDS", help="time step")
    group.add_argument("--units", help="units of acceleration: gal, g, m/s2, ...")
    group.add_argument(
        "--layout",
        choices=("columns", "rows"),
        help="whether the values of a row are components (columns) or consecutive samples (rows)",
    )
    group.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="decimal mark: . or ,")
    group.add_argument("--encoding", help="code page of the text, such as cp1251")
    if component:
        group.add_argument("--component", metavar="NAME", help="component, by name or by number from 1")
        group.add_argument("--remove-mean", action="store_true", help="subtract the recorder's offset")


def read_records(path: str | Path, args: argparse.Namespace, lenient: bool = False) -> list["Record"]:
    """All records of a file. With ``lenient``, its own dt and units prevail over options meant for others."""
    return js.io.read(path, **keywords(args, "dt units decimal layout encoding"), prefer_file=lenient)


def _component(path: str | Path, args: argparse.Namespace) -> "Record":
    """A file's only record, or the one that ``--component`` names."""
    records = read_records(path, args)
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
