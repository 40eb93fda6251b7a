"""Finding the table in a text: its rows, its header, and what stands above it.

A line that looks like a row is either read as one or named in a warning. None is dropped in silence.
"""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from jaxseis.io._errors import FormatError
from jaxseis.io._output import PathLike
from jaxseis.io.tables._cells import is_missing, is_number, is_unit, is_void, split_unit
from jaxseis.io.tables._headings import check_alignment, find_header
from jaxseis.io.tables._rows import (
    SPACE,
    Row,
    find_separator,
    is_comment,
    numeric_rows,
    split,
    split_rows,
    spread,
    trim,
)

#: The layout of a longer text is first sought in this many lines.
_HEAD = 400
#: The first heading of a table whose other headings are numbers, such as dampings or periods.
_AXIS = re.compile(
    r"(?i)(?:period|freq|time|depth|strain|damp|station|event|record|name|周期)[^\d]*|t|f|id|rsn|sta"
)


class Layout(NamedTuple):
    """Rows of cells with their line numbers. ``header`` and ``units`` are empty where the text has none.

    ``doubts`` are the warnings to give when the layout is used.
    """

    rows: Sequence[Row]
    lines: Sequence[int]
    header: Row
    units: Row
    preamble: list[str]
    doubts: list[str]
    separator: str


def _mistyped(cell: str) -> bool:
    return "." in cell and sum(map(str.isdigit, cell)) >= 0.5 * len(cell.lstrip("+-"))


class _Shape(NamedTuple):
    """The usual width of the rows that hold numbers, and the columns that mostly do."""

    width: int
    columns: list[int]
    spaced: bool

    def cells(self, row: Row) -> list[str]:
        """The row's filled cells in the numeric columns."""
        return [row[c] for c in self.columns if c < len(row) and (is_void(row[c]) or not is_missing(row[c]))]

    def numbers(self, row: Row) -> int:
        return sum(is_number(cell) or is_void(cell) for cell in self.cells(row))

    def is_clean(self, row: Row) -> bool:
        """Whether the row has numbers in most numeric columns, and text in none."""
        fits = not self.spaced or len(row) == self.width or all(map(is_number, row))
        return fits and self.numbers(row) == len(self.cells(row)) > len(self.columns) / 2

    def is_like_data(self, row: Row) -> bool:
        """Whether the row is data, perhaps with a slip or with text in a column of ids or flags."""
        if self.spaced and len(row) > 1 and re.fullmatch(r"[-+]?[\d.][-+.\deE ]*", " ".join(row)):
            return True
        if re.search(r"=|(?<!\d):|:(?!\d)", row[0]):
            return False
        if self.spaced and len(row) != self.width and not is_number(row[0]):
            return False
        if self.spaced and sum(not is_number(cell) for cell in row) > self.width - len(self.columns) + 1:
            return False
        cells = self.cells(row)
        return (
            0 < 2 * sum(is_number(cell) or is_void(cell) or _mistyped(cell) for cell in cells) >= len(cells)
        )

    def has_names(self, row: Row) -> bool:
        """Whether the row has words in numeric columns, and none of them is a mistyped number."""
        words = [cell for cell in self.cells(row) if not is_number(cell) and not is_void(cell)]
        return bool(words) and not any(re.search(r"(?<![^\W\d])\d", word) for word in words)

    def is_header(self, row: Row) -> bool:
        """Whether the row has words above most numeric columns."""
        fits = len(trim(row)) >= self.width if not self.spaced else len(row) >= self.width
        return fits and 2 * (len(self.cells(row)) - self.numbers(row)) > len(self.columns)


def _shape(rows: list[Row], spaced: bool) -> _Shape:
    sample = [row for row in spread(rows) if any(map(is_number, row[:500]))]
    if not sample:
        return _Shape(0, [], spaced)
    width = Counter(len(trim(row)) for row in reversed(sample)).most_common(1)[0][0]
    columns = []
    for column in range(min(width, 500)):
        cells = [row[column] for row in sample if column < len(row) and not is_missing(row[column])]
        if cells and 2 * sum(map(is_number, cells)) >= len(cells):
            columns.append(column)
    return _Shape(width, columns, spaced)


def _first_row(rows: list[Row], shape: _Shape) -> int:
    """Where the data start. A faulty row counts as data, so that it is reported and never skipped."""
    first = next((i for i, row in enumerate(rows) if shape.is_clean(row)), None)
    if first is None:
        first = next((i for i, row in enumerate(rows) if shape.is_like_data(row)), len(rows))

    def belongs(row: Row) -> bool:
        if shape.spaced:
            return shape.is_like_data(row) or (len(row) == shape.width > 2 and shape.numbers(row) >= 2)
        return shape.is_like_data(row) or (len(row) >= shape.width > 1 and not shape.is_header(row))

    # Rows with text among their numbers, or with no numbers, may lead up to the first clean one.
    top = first
    while top and belongs(rows[top - 1]):
        top -= 1
    above = top
    while above and len(rows[above - 1]) == shape.width and any(map(is_number, rows[above - 1])):
        above -= 1
    if above and shape.is_header(rows[above - 1]) and len(trim(rows[above - 1])) == shape.width > 2:
        top = above
    if top and shape.is_header(rows[top - 1]):
        return next(i for i in range(top, len(rows) + 1) if i == first or not _is_ruler_or_units(rows[i]))
    start = first
    while start and shape.is_like_data(rows[start - 1]):
        start -= 1
    if start == first or not shape.has_names(rows[start]):
        return start
    if shape.width <= 2 and first - start < 20 and not is_number(rows[start][0]):
        # Lines such as "Latitude,35.2" above two columns without a header.
        return next(i for i in range(first, start, -1) if shape.has_names(rows[i - 1]))
    same = [is_number(cell) for cell in rows[start]] == [is_number(cell) for cell in rows[start + 1]]
    return start if same or is_number(rows[start][0]) else start + 1


def _is_ruler_or_units(row: Row) -> bool:
    return not any(map(is_number, row)) and all(is_missing(c) or is_unit(c.strip(":")) for c in row)


def _is_prose(row: Row, separator: str) -> bool:
    """Whether a last row is a note, such as END or a source."""
    if is_number(row[0]) or is_missing(row[0]) or _mistyped(row[0]) or row[0][0] in "+-.0123456789":
        return False
    return not any(map(is_number, row)) if separator == SPACE else len(trim(row)) == 1


def _left_out(lines: list[str], layout: Layout, shape: _Shape, path: PathLike) -> list[str]:
    """A warning for the lines that look like rows and are not read as rows: above the table, or in comments."""
    first, separator = layout.lines[0], layout.separator

    def is_row(row: Row) -> bool:
        fits = len(row) == shape.width if shape.spaced else len(row) >= shape.width
        enough = shape.numbers(row) > 1 or (shape.numbers(row) == 1 and is_number(row[0]))
        return fits and shape.is_like_data(row) and (enough or len(shape.columns) == 1 < shape.width)

    plain = [(n, line) for n, line in enumerate(layout.preamble, 1) if line.strip()]
    above = [(n, split(line, separator)) for n, line in plain if not is_comment(line.lstrip())]
    above = [(n, row) for n, row in above if not _is_ruler_or_units(row)]
    top = above[-1][0] if above and layout.header else first - 2
    found = []
    if above and set(above[-1][1]) & set(layout.header) - {""}:
        number, header = above.pop()
        words = [cell for cell in header if cell and not is_number(cell)]
        named = any(_AXIS.fullmatch(word) or split_unit(word)[1] for word in set(words) - set(layout.rows[0]))
        found = [number] if any(map(is_number, header)) and not named else []
    found += [n for n, row in above if is_row(row)]
    full = [n for n, row in above if len(trim(row)) == shape.width > 1]
    if not found and len(full) > (20 if shape.spaced or 0 in shape.columns else 1):
        found = full
    # Comments count from the header on, since those above it describe the file.
    if len(lines) - top > len(layout.lines):
        rest = enumerate(lines[max(top, 0) :], max(top, 0) + 1)
        comments = (
            (n, re.sub("[#%!/]+", "", line, count=1)) for n, line in rest if is_comment(line.lstrip())
        )
        rows = ((n, split(line, separator)) for n, line in comments)
        found += [n for n, row in rows if any(row) and is_row(row)]
    if not found:
        return []
    count = (
        "the line looks like a row" if len(found) == 1 else f"this and {len(found) - 1} more look like rows"
    )
    return [
        f"{path}, line {min(found)}: {count} of the table, but a header, a title or a comment is not read as data"
    ]


def _find(lines: list[str], path: PathLike, decimal: str | None) -> Layout:
    numbers = [i for i, line in enumerate(lines, 1) if (text := line.lstrip()) and not is_comment(text)]
    if declared := re.fullmatch(r'"?sep=([,;|\t])"?[,;]*', lines[0], re.I):
        separator, numbers, lines = declared[1], numbers[1:], ["", *lines[1:]]
    else:
        separator = find_separator([lines[i - 1] for i in numbers], decimal, path)
    rows, numbers = split_rows(lines, numbers, separator)
    shape = _shape(rows, separator == SPACE)
    start, end = _first_row(rows, shape), len(rows)
    if start + 1 < end and _AXIS.fullmatch(rows[start][0]) and not _AXIS.fullmatch(rows[start + 1][0]):
        start += all(rows[start]) and not (start and shape.is_header(rows[start - 1]))
    if start == end:
        raise FormatError(f"{path} has no rows of numbers")
    while end > start + 1 and _is_prose(rows[end - 1], separator):
        end -= 1
    preamble = lines[: numbers[start] - 1]
    header, units = find_header(preamble, separator, shape.width)
    layout = Layout(rows[start:end], numbers[start:end], header, units, preamble, [], separator)
    if separator == "," and start:
        where, names = f"{path}, line {numbers[start - 1]}", trim(rows[start - 1])
        whole = not any("." in "".join(row) for row in layout.rows[:50])
        if not header and whole and 1 < len(names) < shape.width and not any(map(is_number, names)):
            raise FormatError(
                f"{where}: the header has {len(names)} columns, but the rows have {shape.width}. "
                "If commas are both separators and decimal marks, save the file again with semicolons"
            )
        if len(trim(header)) > shape.width and _has_headings(header):
            line = lines[numbers[max(start - 1 - bool(units), 0)] - 1]
            layout.doubts.extend(check_alignment(header, line, layout.rows, where))
    layout.doubts.extend(_left_out(lines, layout, shape, path))
    footer = [n for n in numbers[end:] if not re.match(r"(?i)\W*(end|eof)\b", lines[n - 1])]
    layout.doubts.extend(f"{path}, line {n}: the text below the table is ignored" for n in footer[:1])
    return layout


def _has_headings(header: Row) -> bool:
    """Whether a line of words names columns, and is no title that happens to hold commas."""
    return len(header) > 4 or any(
        split_unit(name)[1]
        or re.fullmatch(r"(?i)t|time|sec|period|thickness|depth|vs|m|mag\w*|dist\w*", name)
        for name in header
    )


def find_table(lines: list[str], path: PathLike, decimal: str | None = None) -> Layout:
    """Divide the lines of a file into what stands above the table, its header and its rows."""
    if len(lines) > 2 * _HEAD and decimal != ",":
        try:
            head = _find(lines[:_HEAD], path, decimal)
        except FormatError:
            return _find(lines, path, decimal)  # Later lines may settle it.
        first = head.lines[0]
        rows = numeric_rows(lines[first - 1 :], head.separator) if len(head.rows) > _HEAD / 2 else None
        if rows and rows.values.shape[1] == len(head.rows[0]) >= len(head.header):
            return head._replace(rows=rows, lines=range(first, len(lines) + 1))
    return _find(lines, path, decimal)
