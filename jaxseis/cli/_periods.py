"""The ``--periods`` option."""

import argparse
from pathlib import Path
from typing import Any

import jaxseis as js

_MOST_PERIODS = 5000


def number_list(text: str) -> list[float]:
    """Numbers between commas or spaces, as an argparse type."""
    try:
        return [float(word) for word in text.replace(",", " ").split() or [""]]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of numbers") from None


def _parsed(text: str) -> Any:
    import numpy as np

    if Path(text[:255]).is_file():
        table = js.io.read_table(text)
        return table.numbers(table.find("period", "periods", "T") or 0)
    try:
        if ":" not in text:
            return np.array(number_list(text))
        first, last, count = map(float, text.split(":"))
    except (ValueError, argparse.ArgumentTypeError):
        raise ValueError(
            f"--periods must be a list, FIRST:LAST:COUNT or an existing file, but is {text!r}"
        ) from None
    if not (0 < first < last < np.inf and count in range(2, _MOST_PERIODS + 1)):
        raise ValueError(f"--periods {text} needs 0 < FIRST < LAST, and a COUNT from 2 to {_MOST_PERIODS}")
    return np.array([float(f"{period:.6g}") for period in np.geomspace(first, last, int(count))])


def read_periods(text: str | None) -> Any:
    """The periods that ``--periods`` stands for: a list, ``FIRST:LAST:COUNT``, or a table."""
    if text is None:
        return None
    periods = _parsed(text)
    if len(periods) > _MOST_PERIODS:
        raise ValueError(f"--periods may hold {_MOST_PERIODS} periods, but holds {len(periods)}")
    return periods
