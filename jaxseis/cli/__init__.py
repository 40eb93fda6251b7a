"""The ``jaxseis`` command.

Each subcommand is a module with ``add_parser(commands)``. None imports JAX or NumPy until it runs, so that
``--help`` answers at once.
"""

import argparse
import importlib
import os
import sys
import warnings
from collections.abc import Sequence

from jaxseis import __version__
from jaxseis.cli._common import describe, prepare_stdout

__all__ = ["main"]

_COMMANDS = ("simulate", "measure", "export", "site", "fem", "design", "fit", "examples")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="jaxseis", description="Ensembles of earthquake ground motion.")
    parser.add_argument("--version", action="version", version=f"jaxseis {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in _COMMANDS:
        importlib.import_module(f"{__name__}.{name}").add_parser(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit code: 0 for success, 1 for bad input, 130 when interrupted."""
    args = _parser().parse_args(argv)
    shown = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            print(f"warning: {message}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show
        try:
            prepare_stdout()
            return args.run(args) or 0
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        except (ValueError, OSError, ImportError, MemoryError) as error:
            print(f"error: {describe(error)}", file=sys.stderr)
            return 1
        except KeyboardInterrupt as interruption:
            for note in getattr(interruption, "__notes__", ()):
                print(note)
            print("interrupted", file=sys.stderr)
            return 130
