"""The one reader of tables, for records, soil profiles and flatfiles as people save them."""

import difflib
import warnings
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from jaxseis.io._errors import FormatError
from jaxseis.io._output import PathLike
from jaxseis.io._text import read_lines
from jaxseis.io.tables import _cells
from jaxseis.io.tables._layout import Layout, find_table
from jaxseis.io.tables._rows import NumericRows


class Table:
    """Columns of cells, made by `read_table`. A column is given by its name or by its index from 0.

    Names match without regard to case, spaces and punctuation, with or without the unit.

    Attributes:
        headers: each column's heading as written, such as ``"vs (m/s)"``; ``""`` where there is none.
        names: the headings without their units.
        units: each column's unit as written in the heading, a row of units or every cell; else ``""``.
        lines: the line of the file, from 1, on which each row starts.
        preamble: the lines above the first row.
    """

    def __init__(self, layout: Layout, path: PathLike, decimal: str | None = None) -> None:
        self.path, self.preamble, lines = path, layout.preamble, layout.lines
        self.lines = np.arange(lines.start, lines.stop) if isinstance(lines, range) else np.array(lines)
        self._decimal = decimal
        self._cells = self._columns(layout)
        width = len(self._cells)
        header, units = (list(row[:width]) + [""] * (width - len(row)) for row in layout[2:4])
        used = [i for i in range(width) if any(self._cells[i])]
        named = [i for i in range(width) if header[i]]
        if layout.separator == "\t" and len(named) == len(used) and named != used:
            # Tabs that only align the columns on the screen.
            header, units = [header[i] for i in named], [units[i] for i in named]
            self._cells = [self._cells[i] for i in used]
        keep = [i for i, cells in enumerate(self._cells) if header[i] or any(cells)]
        self._cells = [self._cells[i] for i in keep]
        self.headers = tuple(header[i] for i in keep)
        parts = [_cells.split_unit(header) for header in self.headers]
        self.names = tuple(name for name, _ in parts)
        self.units = tuple(parts[j][1] or units[i] or self._shared_unit(j) for j, i in enumerate(keep))
        for doubt in layout.doubts:
            warnings.warn(doubt, stacklevel=2)

    def _columns(self, layout: Layout) -> list[Sequence[str]]:
        rows, spaced = layout.rows, layout.separator == " "
        if isinstance(rows, NumericRows):
            return rows.columns()
        widths = np.array([len(row) for row in rows])
        usual = int(np.bincount(widths).argmax())
        width = max(usual, len(layout.header))
        named = max((i + 1 for i, name in enumerate(layout.header) if name), default=width)
        limit = named if 2 * sum(any(row[named:]) for row in rows[:100]) < len(rows[:100]) else width
        for i in np.flatnonzero((widths != width) | (widths > limit)).tolist():
            if any(rows[i][limit:]) or (spaced and widths[i] < width):
                hint = (
                    "write - for a missing value" if widths[i] < width else "check its separators and quotes"
                )
                raise self.error(f"the row has {widths[i]} values, and the table {limit} columns: {hint}", i)
        if len(rows) * width > 10 * widths.sum() + 10_000:
            raise self.error(f"the header has {width} columns, and most rows have {usual}")
        return [[row[c] if c < len(row) else "" for row in rows] for c in range(width)]

    def _shared_unit(self, column: int) -> str:
        filled = (cell for cell in self._cells[column] if not _cells.is_missing(cell))
        unit = _cells.split_suffix(next(filled, ""))[1]
        return unit if unit and all(cell.endswith(unit) for cell in filled) else ""

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return self.find(name) is not None

    def __repr__(self) -> str:
        return f"<Table of {len(self)} rows: {', '.join(map(self.label, range(len(self.names))))}>"

    def error(self, message: str, row: int | np.integer | None = None) -> FormatError:
        """An error that names the file, and the line of ``row`` (an index from 0)."""
        return FormatError(f"{self.path}{'' if row is None else f', line {self.lines[row]}'}: {message}")

    def label(self, column: int) -> str:
        """A column's heading for a message, or its number from 1."""
        return repr(self.headers[column]) if self.headers[column] else f"column {column + 1}"

    def find(self, *names: str) -> int | None:
        """The index of the column with the first of these names that is present, or None."""
        for name in names:
            for form in (str, _cells.key):
                for titles in (self.headers, self.names):
                    found = [i for i, title in enumerate(titles) if title and form(title) == form(name)]
                    if len(found) > 1:
                        both = " and ".join(self.label(i) for i in found[:2])
                        raise self.error(f"{name!r} fits more than one column: {both}")
                    if found:
                        return found[0]
        return None

    def index(self, column: str | int) -> int:
        """The index of a column that must be present."""
        if not isinstance(column, str):
            if not 0 <= column < len(self.names):
                raise self.error(f"there is no column {column + 1}: the table has {len(self.names)}")
            return column
        if (found := self.find(column)) is not None:
            return found
        if not any(self.headers):
            raise self.error(
                f"there is no column {column!r}: the table needs a header that names every column"
            )
        close = difflib.get_close_matches(column, self.names, 1)
        hint = f" (did you mean {close[0]!r}?)" if close else ""
        raise self.error(
            f"there is no column {column!r}{hint}: the columns are {', '.join(self.headers[:60])}"
        )

    def unit(self, column: str | int) -> str:
        """A column's unit as written, or ``""``."""
        return self.units[self.index(column)]

    def text(self, column: str | int) -> list[str]:
        """A column's cells, trimmed. The apostrophe that keeps a cell text in a spreadsheet is removed."""
        cells = self._cells[self.index(column)]
        return [cell[1:] if cell[:2] in ("'=", "'+", "'-", "'@") else cell for cell in cells]

    def is_numeric(self, column: str | int) -> bool:
        """Whether most of a column's filled cells are numbers."""
        cells = self._cells[self.index(column)]
        filled = [cell for cell in cells[:: max(1, len(cells) // 100)] if not _cells.is_missing(cell)]
        return 2 * sum(map(_cells.is_number, filled)) > len(filled)

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that some cell of the table proves."""
        if all(isinstance(cells, NumericRows) or "," not in "".join(cells) for cells in self._cells):
            return {"."}
        values = (_cells.readings(_cells.split_suffix(c)[0]) for cells in self._cells for c in cells[:2000])
        return {mark for found in values if len(found) == 1 for mark in found}

    def _number(self, column: int, row: int) -> float:
        cell = self._cells[column][row]
        if _cells.is_missing(cell):
            return np.inf if cell.lower().lstrip("+") in ("inf", "infinity", "\u221e") else np.nan
        digits, unit = _cells.split_suffix(cell)
        found = _cells.readings(digits if unit.lower() in ("", self.units[column].lower()) else cell)
        if self._decimal:
            found = {mark: value for mark, value in found.items() if mark == self._decimal}
        if not found:
            raise self.error(f"{cell[:40]!r} in {self.label(column)} is not a number", row)
        if len(set(found.values())) == 1:
            return next(iter(found.values()))
        if "," not in self._marks and ("." in self._marks or "." in cell):
            return found["."]
        if self._marks == {","} and "," in cell:
            return found[","]
        raise self.error(
            f"{cell!r} in {self.label(column)} may be {found['.']:g} or {found[',']:g}: "
            "give the decimal mark (--decimal . or --decimal ,)",
            row,
        )

    def numbers(self, column: str | int, *, missing: bool = False) -> np.ndarray:
        """A column as float64. A cell that is not a finite number raises a `FormatError` with its line.

        With ``missing=True``, empty cells, ``-``, NA, NaN and spreadsheet errors give NaN, and ``inf`` gives
        infinity. Any other text still raises.
        """
        column = self.index(column)
        cells = self._cells[column]
        if isinstance(cells, NumericRows):
            return cells.values.copy()
        text = "\n".join(cells)
        marks = {self._decimal} if self._decimal else self._marks
        try:
            if "_" in text or ("," in marks and "." in text):
                raise ValueError
            values = np.array(text.replace(",", ".").split("\n") if marks == {","} else cells, dtype=float)
        except ValueError:
            values = np.array([self._number(column, row) for row in range(len(cells))])
        if not missing and not np.isfinite(values).all():
            row = int(np.argmin(np.isfinite(values)))
            what = f"is {cells[row]!r}, not a finite number" if cells[row] else "is empty"
            raise self.error(f"{self.label(column)} {what}", row)
        return values


def ends(table: Table, column: int) -> tuple[str, list[str]]:
    """The first cell and the last nine of a column, without the cost of cutting out all the others."""
    return table._cells[column][0], list(table._cells[column][-9:])


def decimal_mark(decimal: str | None) -> str | None:
    """The ``decimal`` option, checked."""
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', but is {decimal!r}")
    return decimal


def read_table(path: PathLike, *, encoding: str | None = None, decimal: str | None = None) -> Table:
    """Read columns separated by commas, semicolons, tabs or spaces, or a sheet of a workbook.

    Title rows, comments, blank rows, a row of units, quoted cells, decimal commas and Fortran's spellings
    are understood. Where a file is ambiguous, a `FormatError` names the line and the option that settles it.
    A line that looks like a row and is not read as one gives a warning.

    Args:
        path: a text file or an Excel workbook of up to 128 MB. ``"book.xlsx#Soil"`` chooses a sheet.
        encoding: needed only for names in a code page other than UTF-8, UTF-16 or Shift-JIS.
        decimal: ``"."`` or ``","``; needed only where no cell shows which it is, as in ``1,234``.
    """
    return Table(find_table(read_lines(path, encoding), path, decimal_mark(decimal)), path, decimal)
