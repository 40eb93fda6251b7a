"""``jaxseis export``: members of a run as files for other programs."""

import argparse
import re
from pathlib import Path
from typing import Any

import jaxseis as js
from jaxseis.cli._common import FORMATS, add_output, keywords

_MOST_BY_DEFAULT = 1000


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "export",
        help="write members of a run as AT2, CSV or OpenSees files",
        description="Write a file for each component of each chosen member of a run.",
    )
    parser.add_argument("folder", type=Path, metavar="RUN", help="The folder that jaxseis simulate wrote.")
    parser.add_argument(
        "--members",
        metavar="LIST",
        help="Members to export, numbered from 0, such as 0,7,20-29, or all (the default for up to "
        f"{_MOST_BY_DEFAULT} members).",
    )
    parser.add_argument(
        "--format", type=str.lower, choices=FORMATS, default="at2", help="Format of the files (default: at2)."
    )
    parser.add_argument("--units", help="Units of CSV and OpenSees files (default: gal). AT2 files are in g.")
    add_output(parser, "the files")
    parser.set_defaults(run=run)


def _members(text: str | None, count: int) -> list[int]:
    if text is None and count > _MOST_BY_DEFAULT:
        raise ValueError(
            f"the run has {count} members: choose some with --members 0-9, or give --members all"
        )
    if text in (None, "all"):
        return list(range(count))
    members: dict[int, None] = {}
    for part in str(text).split(","):
        if not (match := re.fullmatch(r"\s*(\d{1,18})(?:-(\d{1,18}))?\s*", part)):
            raise ValueError(f"--members must be indices and ranges such as 0,7,20-29, but holds {part!r}")
        first, last = int(match[1]), int(match[2] or match[1])
        if not first <= last < count:
            raise ValueError(
                f"--members {part.strip()} must be an increasing range within the run's 0-{count - 1}"
            )
        members |= dict.fromkeys(range(first, last + 1))
    return list(members)


def run(args: argparse.Namespace) -> None:
    source = js.io.read_run(args.folder)
    count, *_, n = source.acc.shape
    members = _members(args.members, count)
    js.workflows.export_run(
        args.folder, args.out, members, **keywords(args, "format units force"), progress=True
    )
    units = args.units or ("g" if args.format == "at2" else "gal")
    print(
        f"Wrote {len(members)} of {count} members to {args.out}: {n} samples at dt = {source.dt:g} s, in {units}"
    )
