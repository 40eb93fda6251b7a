"""Print the performance or the validation table: ``python -m benchmarks speed|validation [TOPIC ...]``.

A topic is a module of ``benchmarks/speed`` or ``benchmarks/validation`` whose ``rows()`` yields table rows.
"""

import argparse
import importlib
import os
import pkgutil
import platform
from pathlib import Path

import jax

from benchmarks.harness import Check, Speed, Timing

TOPICS = {
    table: [module.name for module in pkgutil.iter_modules([str(Path(__file__).with_name(table))])]
    for table in ("speed", "validation")
}
HEADERS = {
    "speed": ("job", "jaxseis", "compile", "memory", "against", "its time", "ratio", "agreement"),
    "validation": ("quantity", "reference", "error", "limit", "holds"),
}


def duration(timing: Timing) -> str:
    return f"{timing.seconds:.3g} s" if timing.seconds >= 1 else f"{timing.seconds * 1e3:.3g} ms"


def cells(row: Speed | Check) -> list[str]:
    if isinstance(row, Check):
        verdict = ["", ""]
        if row.limit is not None:
            verdict = [f"{100 * row.limit:.3g} %", "yes" if row.error <= row.limit else "NO"]
        return [row.what, row.reference, f"{100 * row.error:.3g} %", *verdict]
    memory = "" if row.ours.megabytes is None else f"{row.ours.megabytes:.0f} MB"
    against = ["", ""]
    if row.other is not None:
        ratio = row.other.seconds / row.ours.seconds
        against = [duration(row.other), f"{ratio:.0f}" if ratio >= 100 else f"{ratio:.3g}"]
    compiled = "" if row.ours.compile_seconds is None else f"{row.ours.compile_seconds:.1f} s"
    return [row.job, duration(row.ours), compiled, memory, row.other_name, *against, row.agreement]


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("table", nargs="?", choices=HEADERS, default="speed")
    parser.add_argument("topics", nargs="*", help="default: all")
    args = parser.parse_args()
    known = TOPICS[args.table]
    if unknown := set(args.topics) - set(known):
        parser.error(f"unknown topic {unknown.pop()}: choose from {', '.join(known)}")
    print(f"Python {platform.python_version()}, JAX {jax.__version__}, {os.cpu_count()} cores\n")
    header = HEADERS[args.table]
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}")
    failed = False
    for topic in args.topics or known:
        for row in importlib.import_module(f"benchmarks.{args.table}.{topic}").rows():
            line = cells(row)
            failed |= line[-1] == "NO"
            print(f"| {' | '.join(line)} |", flush=True)
        jax.clear_caches()
    return int(failed)


if __name__ == "__main__":
    raise SystemExit(main())
