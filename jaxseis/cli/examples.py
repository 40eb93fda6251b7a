"""``jaxseis examples``: inputs to try the other commands on."""

import argparse
from typing import Any

import jaxseis as js
from jaxseis.cli._common import add_output


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "examples",
        help="write example inputs for the other commands",
        description="Write example inputs, and record.AT2: a simulated motion of M 7 at 50 km.",
    )
    add_output(parser, "the examples")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    names = js.workflows.write_examples(args.out, force=args.force)
    print(f"Wrote {', '.join(names)} to {args.out}")
