"""``jaxseis cache``: the compiled code that the commands keep between runs."""

import argparse
from typing import Any

import jaxseis as js


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "cache",
        help="show or clear the compiled code that the commands keep",
        description="The commands keep up to 500 MB of compiled code, which makes later runs start sooner. Set "
        "JAXSEIS_CACHE to another folder, or to off.",
    )
    parser.add_argument("--clear", action="store_true", help="Remove the compiled code.")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    if args.clear:
        print(f"Removed {js.io.clear_cache() / 1e6:.1f} MB of compiled code")
    elif folder := js.io.enable_cache():
        print(
            f"{folder} holds {sum(file.stat().st_size for file in folder.glob('*.code')) / 1e6:.1f} MB of compiled code"
        )
    else:
        print("No compiled code is kept: JAXSEIS_CACHE is off, or its folder cannot be used")
