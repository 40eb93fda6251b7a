"""The ``jaxseis`` command.

Each subcommand is a module with ``add_parser(commands)``. None imports JAX or NumPy until it runs, so that
``--help`` answers at once.
"""

import argparse
import atexit
import gc
import importlib
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from contextlib import nullcontext

import jaxseis as js
from jaxseis.cli._common import describe, prepare_stdout
from jaxseis.cli._signals import stop_on_signals

__all__ = ["main"]

_COMMANDS = ("simulate", "measure", "export", "site", "fem", "design", "fit", "examples", "cache")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="jaxseis", description="Ensembles of earthquake ground motion.")
    parser.add_argument("--version", action="version", version=f"jaxseis {js.__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in _COMMANDS:
        importlib.import_module(f"{__name__}.{name}").add_parser(commands)
    return parser


def _among_hosts() -> bool:
    return "jax.distributed" in sys.modules and sys.modules["jax.distributed"].is_initialized()


def _prepare_process() -> None:
    """Settings that shorten a command's wait, and that suit only a process of its own."""
    # Importing and tracing make millions of lasting objects, which the collector would search again and again.
    gc.set_threshold(50_000, 20, 100)
    atexit.register(gc.freeze)
    # The matrices are small, and BLAS threads that spin for one another slow everything beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if not os.environ.get("JAX_COMPILATION_CACHE_DIR"):
        js.io.enable_cache()


def _run(argv: Sequence[str] | None) -> int:
    args, shown = _parser().parse_args(argv), set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            print(f"warning: {message}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show
        prepare_stdout()
        if argv is None:
            _prepare_process()
        return args.run(args) or 0


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit code.

    That is 0 for success, 1 for bad input or an unusable result, 130 after Ctrl-C and 143 after SIGTERM. With
    ``argv``, the command runs inside the caller's program, whose signal handlers and JAX settings stay as they are.
    """
    received: list[int] = []
    code = 1
    with stop_on_signals(received) if argv is None else nullcontext():
        try:
            code = _run(argv)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except (KeyboardInterrupt, Exception) as error:
            # An interruption may surface as another error, above all during an import.
            if received or isinstance(error, KeyboardInterrupt):
                print("interrupted", file=sys.stderr)
                code = 128 + (received[0] if received else signal.SIGINT)
            elif _among_hosts() and not isinstance(error, ValueError | OSError | MemoryError):
                print(f"error: contact with another process was lost: {describe(error)}", file=sys.stderr)
            elif isinstance(error, ValueError | OSError | ImportError | MemoryError):
                print(f"error: {describe(error)}", file=sys.stderr)
            else:
                raise
            for note in getattr(error, "__notes__", ()):
                print(note)
        if code and argv is None and _among_hosts():
            # On a normal exit JAX waits for the other processes, which may be waiting for this one.
            sys.stdout.flush()
            os._exit(code)
    return code
