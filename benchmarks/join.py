"""Join two performance tables, as from two Pythons: ``python -m benchmarks.join FIRST SECOND``.

The result is the first table, with the second's time and ratio beside its own.
"""

import sys
from pathlib import Path

TIME, RATIO = 1, 6


def read(path: str) -> tuple[str, list[list[str]]]:
    title, _, *lines = Path(path).read_text(encoding="utf-8").splitlines()
    return title.split(", ")[1], [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]


if __name__ == "__main__":
    (_, first), (version, second) = map(read, sys.argv[1:])
    second[0][TIME], second[0][RATIO] = f"time on {version}", f"ratio on {version}"
    for row, other in zip(first, second, strict=True):
        if row[0] != other[0]:
            raise SystemExit(f"the tables have different jobs: {row[0]!r} and {other[0]!r}")
        print("|", " | ".join([*row[:-1], other[TIME], other[RATIO], row[-1]]), "|")
