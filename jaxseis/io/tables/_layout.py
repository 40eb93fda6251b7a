"""Finding the table in a text: its separator, its rows, its header, and what stands above it."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from jaxseis.io._errors import FormatError
from jaxseis.io._output import PathLike
from jaxseis.io.tables import _cells
from jaxseis.io.tables._cells import is_missing, is_number, is_void

Row = tuple[str, ...]

_SPACE = " "
_TOUCHING = re.compile(r"[\d.][-+][\d.]")
_SPREADSHEET_ERROR = re.compile(r"#(?:[A-Z/0]+[!?]|N/A)")
_REMARK = re.compile(r"(?<=[\d.])\s+[#!]\s[^,;\t]*$")


class Layout(NamedTuple):
    """Rows of cells with their line numbers. ``header`` and ``units`` are empty where the text has none."""

    rows: list[Row]
    lines: list[int]
    header: Row
    units: Row
    preamble: list[str]
    footer: list[int]
    separator: str


def _is_comment(line: str) -> bool:
    return line.startswith(("#", "%", "!", "//", "```")) and not _SPREADSHEET_ERROR.match(line)


def _words(line: str) -> Row:
    line = line.rstrip("; ")
    if '"' in line:
        return tuple(word.strip('"').strip() for word in re.findall(r'"[^"]*"|\S+', line))
    if _TOUCHING.search(line):
        return tuple(part for word in line.split() for part in _cells.unfuse(word))
    return tuple(line.split())


def _split(line: str, separator: str) -> Row:
    if separator == _SPACE:
        return _words(line)
    if '"' not in line:
        return tuple(map(str.strip, line.split(separator)))
    try:
        return tuple(map(str.strip, next(csv.reader([line], delimiter=separator, skipinitialspace=True))))
    except csv.Error:
        return (line,)


def _trim(row: Row) -> Row:
    end = len(row)
    while end and not row[end - 1]:
        end -= 1
    return row[:end]


def _sample(items: Sequence, size: int = 48) -> list:
    return list(items[:: max(1, len(items) // size)])


def _commas_are_decimal(lines: list[str], path: PathLike) -> bool:
    """Whether lines such as ``12,5`` hold one number or two."""
    data = [line.strip() for line in lines if is_number(line.strip())]
    if any("," not in line or re.search(r"^-0,|,0\d|,\d+[eE]", line) for line in data):
        return True
    above = [line for line in lines[:50] if not is_number(line.strip())]
    if above:
        names = _trim(_split(above[-1], ","))
        if len(names) == 2 and not _cells.is_unit(names[1]):
            return False
    raise FormatError(
        f"{path}: {data[0]!r} may be two columns, or one number with a decimal comma: "
        "give the decimal mark (--decimal . or --decimal ,)"
    )


def _separator(lines: list[str], decimal: str | None, path: PathLike) -> str:
    """The separator that leaves the most digits in cells that are numbers."""
    sample = [line[:5000] for line in _sample(lines)]
    digits, whole, widths = Counter[str](), Counter[str](), {}
    for separator in ("\t", ";", "|", ",", _SPACE):
        rows = [_split(line, separator) for line in sample if separator in line or separator == _SPACE]
        widths[separator] = set[int]()
        for row in rows:
            numbers = [cell for cell in row if is_number(cell)]
            digits[separator] += sum(map(str.isdigit, "".join(numbers)))
            if numbers and len(numbers) == len(row) - row.count(""):
                whole[separator] += 1
                widths[separator].add(len(_trim(row)))
    best = max("\t;|,", key=lambda separator: digits[separator])
    if not digits[best] or digits[_SPACE] > 2 * digits[best]:
        return _SPACE
    if best == "," and whole[_SPACE] >= whole[","] > 0 and digits[_SPACE] >= digits[","]:
        two_marks = any("." in line and "," in line for line in sample if is_number(line.strip()))
        if decimal == "." or (two_marks and not decimal):
            return ","
        return _SPACE if decimal or widths[_SPACE] != {1} or _commas_are_decimal(lines, path) else ","
    aligned = best == "\t" and len(widths[best]) > 1 and len(widths[_SPACE]) == 1
    spaced = whole[_SPACE] > whole[best] and digits[_SPACE] > digits[best]
    return _SPACE if aligned or spaced else best


def _rows(lines: list[str], numbers: list[int], separator: str) -> tuple[list[Row], list[int]]:
    """The cells of the numbered lines, less the empty rows. A quoted cell may run over several lines."""
    rows, kept, done = [], [], 0
    opening = re.compile(rf'(?:^|{re.escape(separator)}) *"(?:[^"]|"")*$')
    for number in numbers:
        if number <= done:
            continue
        line = lines[number - 1]
        if '"' in line and separator != _SPACE and line.count('"') % 2 and opening.search(line):
            ends = (i for i in range(number, min(number + 20, len(lines))) if lines[i].count('"') % 2)
            done = next(ends, number - 1) + 1
            line = " ".join(lines[number - 1 : done])
        elif "#" in line or "!" in line:
            line = _REMARK.sub("", line)
        row = _split(line, separator)
        if any(row):
            rows.append(row)
            kept.append(number)
    return rows, kept


def _numeric_columns(rows: list[Row]) -> tuple[int, list[int]]:
    """The usual width of the rows that hold numbers, and the columns that mostly do."""
    sample = [row for row in _sample(rows) if any(map(is_number, row[:500]))]
    if not sample:
        return 0, []
    width = Counter(len(_trim(row)) for row in reversed(sample)).most_common(1)[0][0]
    columns = []
    for column in range(min(width, 500)):
        cells = [row[column] for row in sample if column < len(row) and not is_missing(row[column])]
        if cells and 2 * sum(map(is_number, cells)) >= len(cells):
            columns.append(column)
    return width, columns


def _mistyped(cell: str) -> bool:
    return "." in cell and sum(map(str.isdigit, cell)) >= 0.5 * len(cell.lstrip("+-"))


def _first_row(rows: list[Row], width: int, columns: list[int], spaced: bool) -> int:
    """Where the data start. A faulty first row counts as data, so that it is reported and never skipped."""

    def cells(row: Row) -> list[str]:
        return [row[c] for c in columns if c < len(row) and (is_void(row[c]) or not is_missing(row[c]))]

    def good(row: Row) -> int:
        return sum(is_number(cell) or is_void(cell) for cell in cells(row))

    def clean(row: Row) -> bool:
        fits = not spaced or len(row) == width or all(map(is_number, row))
        return fits and good(row) == len(cells(row)) > len(columns) / 2

    def faulty(row: Row) -> bool:
        if spaced and len(row) > 1 and re.fullmatch(r"[-+]?[\d.][-+.\deE ]*", " ".join(row)):
            return True
        if re.search("[=:]", row[0]) or (spaced and len(row) != width and not is_number(row[0])):
            return False
        if spaced and sum(not is_number(cell) for cell in row) > width - len(columns) + 1:
            return False
        return (
            0 < 2 * (good(row) + sum(_mistyped(c) for c in cells(row) if not is_number(c))) >= len(cells(row))
        )

    def names(row: Row) -> bool:
        words = [cell for cell in cells(row) if not is_number(cell) and not is_void(cell)]
        return bool(words) and not any(re.search(r"(?<![^\W\d])\d", word) for word in words)

    start = next((i for i, row in enumerate(rows) if clean(row)), None)
    if start is None:
        start = next((i for i, row in enumerate(rows) if faulty(row)), len(rows))
    while start and faulty(rows[start - 1]):
        headed = start > 1 and len(_trim(rows[start - 2])) == width and not good(rows[start - 2])
        if names(rows[start - 1]) and not headed:
            break
        start -= 1
    return start


def _header_cells(line: str, separator: str, width: int) -> Row:
    """A line as one cell for each column, or nothing if it does not divide that way."""
    line = line.lstrip("#%!/") if _is_comment(line) and line[1:2] != separator.strip() else line
    if separator != _SPACE:
        row = _split(line, separator)
        if len(row) >= width and 2 * (len(row) - row.count("")) >= width:
            return row
    line = line.strip()[:100_000]
    for cells in (
        re.findall(r'"[^"]*"|[^\s(\[]+(?: ?[(\[][^()\[\]]*[)\]])?|[(\[][^()\[\]]*[)\]]', line),
        re.split(r"\s\s+|\t", line),
        re.split(r"(?<=[)\]])\s+", line),
        re.split(r"[,;]", line),
        [line],
    ):
        if len(cells) == width:
            return tuple(cell.strip(' ",;') for cell in cells)
    return ()


def _last_header(lines: list[str], separator: str, width: int) -> tuple[Row, Row]:
    """The names and the row of units that ``lines`` end with."""
    before, last = ([(), ()] + [_header_cells(line, separator, width) for line in lines[-2:]])[-2:]
    units = last or (_split(lines[-1], separator) if lines and separator != _SPACE else ())
    filled = [cell for cell in units if cell]
    if before and filled and 3 * sum(map(_cells.is_unit, filled)) > 2 * len(filled):
        return before, tuple(cell.strip("()[]- ") for cell in units)
    return last, ()


def _header(above: list[str], separator: str, width: int) -> tuple[Row, Row]:
    """The header from the lines above the data. A comment serves if nothing else does, or only it has units."""
    above = [line for line in above if re.search(r"\w|%", line) and not line.startswith("```")]
    plain = _last_header([line for line in above if not _is_comment(line.lstrip())], separator, width)
    commented = _last_header([line.lstrip() for line in above], separator, width)

    def has_units(names: Row, units: Row) -> bool:
        return bool(units) or any(_cells.is_unit(_cells.split_unit(name)[1]) for name in names)

    return commented if not plain[0] or (has_units(*commented) and not has_units(*plain)) else plain


def find_table(lines: list[str], path: PathLike, decimal: str | None = None) -> Layout:
    """Divide the lines of a file into what stands above the table, its header and its rows."""
    numbers = [i for i, line in enumerate(lines, 1) if (text := line.lstrip()) and not _is_comment(text)]
    if declared := re.fullmatch(r'"?sep=([,;|\t])"?[,;]*', lines[0], re.I):
        separator, numbers, lines = declared[1], numbers[1:], ["", *lines[1:]]
    else:
        separator = _separator([lines[i - 1] for i in numbers], decimal, path)
    rows, numbers = _rows(lines, numbers, separator)
    width, columns = _numeric_columns(rows)
    start, end = _first_row(rows, width, columns, separator == _SPACE), len(rows)
    if start == end:
        raise FormatError(f"{path} has no rows of numbers")
    while end > start + 1 and _is_prose(rows[end - 1], separator):
        end -= 1
    preamble = lines[: numbers[start] - 1]
    header, units = _header(preamble, separator, width)
    if (
        separator == ","
        and not header
        and start
        and not any("." in "".join(row) for row in rows[start:][:50])
    ):
        names = _trim(rows[start - 1])
        if 1 < len(names) < width and not any(map(is_number, names)):
            raise FormatError(
                f"{path}, line {numbers[start - 1]}: the header has {len(names)} columns, but the rows have {width}. "
                "If commas are both separators and decimal marks, save the file again with semicolons"
            )
    footer = [n for n in numbers[end:] if not re.match(r"(?i)\W*(end|eof)\b", lines[n - 1])]
    return Layout(rows[start:end], numbers[start:end], header, units, preamble, footer, separator)


def _is_prose(row: Row, separator: str) -> bool:
    """Whether a last row is a note, such as END or a source."""
    if is_number(row[0]) or is_missing(row[0]) or _mistyped(row[0]) or row[0][0] in "+-.0123456789":
        return False
    return not any(map(is_number, row)) if separator == _SPACE else len(_trim(row)) == 1
