"""Cutting lines into cells: the separator, quotes and comments."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxseis.io._errors import FormatError
from jaxseis.io._output import PathLike
from jaxseis.io.tables import _cells
from jaxseis.io.tables._cells import is_number

Row = tuple[str, ...]

SPACE = " "
_TOUCHING = re.compile(r"[\d.][-+][\d.]")
_SPREADSHEET_ERROR = re.compile(r"#(?:[A-Z/0]+[!?]|N/A)")
_REMARK = re.compile(r"(?<=[\d.])\s+[#!]\s[^,;\t]*$")


def is_comment(line: str) -> bool:
    return line.startswith(("#", "%", "!", "//", "```")) and not _SPREADSHEET_ERROR.match(line)


def _words(line: str) -> Row:
    line = line.rstrip("; ")
    if '"' in line and re.search(r'"\S|\S"', line):  # A quote that stands alone is a ditto mark.
        return tuple(word.strip('"').strip() for word in re.findall(r'"[^"]*"|\S+', line))
    if _TOUCHING.search(line):
        return tuple(part for word in line.split() for part in _cells.unfuse(word))
    return tuple(line.split())


def split(line: str, separator: str) -> Row:
    if separator == SPACE:
        return _words(line)
    if '"' not in line or line.count('"') % 2:
        return tuple(map(str.strip, line.split(separator)))
    try:
        return tuple(map(str.strip, next(csv.reader([line], delimiter=separator, skipinitialspace=True))))
    except csv.Error:
        return (line,)


def trim(row: Row) -> Row:
    end = len(row)
    while end and not row[end - 1]:
        end -= 1
    return row[:end]


def spread(items: Sequence, size: int = 48) -> list:
    return list(items[:: max(1, len(items) // size)])


def _commas_are_decimal(lines: list[str], path: PathLike) -> bool:
    """Whether lines such as ``12,5`` hold one number or two."""
    data = [line.strip() for line in lines if is_number(line.strip())]
    if any("," not in line or re.search(r"^-0,|,0\d|,\d+[eE]", line) for line in data):
        return True
    above = [line for line in lines[:50] if not is_number(line.strip())]
    if above:
        names = trim(split(above[-1], ","))
        if len(names) == 2 and not _cells.is_unit(names[1]):
            return False
    raise FormatError(
        f"{path}: {data[0]!r} may be two columns, or one number with a decimal comma: "
        "give the decimal mark (--decimal . or --decimal ,)"
    )


def find_separator(lines: list[str], decimal: str | None, path: PathLike) -> str:
    """The separator that leaves the most digits in cells that are numbers."""
    sample = [line[:5000] for line in spread(lines)]
    digits, whole, widths = Counter[str](), Counter[str](), {}
    for separator in ("\t", ";", "|", ",", SPACE):
        rows = [split(line, separator) for line in sample if separator in line or separator == SPACE]
        widths[separator] = set[int]()
        for row in rows:
            numbers = [cell for cell in row if is_number(cell)]
            digits[separator] += sum(map(str.isdigit, "".join(numbers)))
            if numbers and len(numbers) == len(row) - row.count(""):
                whole[separator] += 1
                widths[separator].add(len(trim(row)))
    best = max("\t;|,", key=lambda separator: digits[separator])
    if not digits[best] or digits[SPACE] > 2 * digits[best]:
        return SPACE
    if best == "," and whole[SPACE] >= whole[","] > 0 and digits[SPACE] >= digits[","]:
        two_marks = any("." in line and "," in line for line in sample if is_number(line.strip()))
        if decimal == "." or (two_marks and not decimal):
            return ","
        return SPACE if decimal or widths[SPACE] != {1} or _commas_are_decimal(lines, path) else ","
    aligned = best == "\t" and len(widths[best]) > 1 and len(widths[SPACE]) == 1
    spaced = whole[SPACE] > whole[best] and digits[SPACE] > digits[best]
    return SPACE if aligned or spaced else best


def split_rows(lines: list[str], numbers: list[int], separator: str) -> tuple[list[Row], list[int]]:
    """The cells of the numbered lines, less the empty rows. A quoted cell may run over several lines."""
    rows: list[Row] = []
    kept, done = [], 0
    opening = re.compile(rf'(?:^|{re.escape(separator)}) *"(?:[^"]|"")*$')
    for number in numbers:
        if number <= done:
            continue
        line = lines[number - 1]
        if '"' in line and separator != SPACE and line.count('"') % 2 and opening.search(line):
            ends = (i for i in range(number, min(number + 20, len(lines))) if lines[i].count('"') % 2)
            done = next(ends, number - 1) + 1
            whole = max(lines[numbers[i] - 1].count(separator) for i in (-1, len(numbers) // 2))
            whole = min(whole, len(rows[-1]) - 1) if rows and len(rows[-1]) > 1 else whole
            if all(part.count(separator) >= max(whole, 1) for part in lines[number - 1 : done]):
                done = number  # Whole rows: the quote is a ditto mark or a slip.
            else:
                line = " ".join(lines[number - 1 : done])
        elif "#" in line or "!" in line:
            line = _REMARK.sub("", line)
        row = split(line, separator)
        if any(row):
            rows.append(row)
            kept.append(number)
    return rows, kept


class NumericRows(Sequence[Any]):
    """Lines that NumPy has parsed as ``values``. A line is cut into cells only when it is asked for.

    With ``column``, the items are that column's cells. Cutting a million lines would take ten times as long
    as parsing them.
    """

    def __init__(self, lines: list[str], separator: str, values: np.ndarray, column: int | None = None):
        self._lines, self._separator, self.values, self._column = lines, separator, values, column

    def __len__(self) -> int:
        return len(self._lines)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        row = split(self._lines[index], self._separator)
        return row if self._column is None else row[self._column]

    def columns(self) -> list[Sequence[str]]:
        return [NumericRows(self._lines, self._separator, v, i) for i, v in enumerate(self.values.T)]


def numeric_rows(lines: list[str], separator: str) -> NumericRows | None:
    """The lines as rows, if every one holds the same number of plain, finite numbers and nothing else."""
    try:
        values = np.loadtxt(lines, comments=None, delimiter=separator.strip(" ") or None, ndmin=2)
    except ValueError:
        return None
    whole = len(values) == len(lines) and np.isfinite(values).all()
    return NumericRows(lines, separator, values) if whole else None
