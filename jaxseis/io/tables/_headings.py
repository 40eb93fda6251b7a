"""A table's headings and its row of units."""

import re
from collections.abc import Sequence

from jaxseis.io._errors import FormatError
from jaxseis.io.tables import _cells
from jaxseis.io.tables._rows import SPACE, Row, is_comment, split, trim

#: Headings of columns that are often left empty in every row.
_OPTIONAL = re.compile(
    r"(?i)note|comment|remark|descr|curve|flag|class|name|soil|label|strain|damping|^pi$|^ocr$|water|highpass|備考"
)


def _rejoined(row: Row) -> Row:
    """The headings, where a separator inside brackets had cut one in two, as in ``lat (deg, north)``."""
    cells: list[str] = []
    for cell in row:
        if cells and re.search(r"[(\[][^)\]]*$", cells[-1]) and re.match(r"[^(\[]*[)\]]", cell):
            cells[-1] += f", {cell}"
        else:
            cells.append(cell)
    return tuple(cells)


def _header_cells(line: str, separator: str, width: int) -> Row:
    """A line as one cell for each column, or nothing if it does not divide that way."""
    line = line.lstrip("#%!/") if is_comment(line) and line[1:2] != separator.strip() else line
    if separator != SPACE:
        row = _rejoined(split(line, separator))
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


def _units_beneath(names: Row, line: str, units: str) -> Row:
    """Bracketed units under only some of the names, as in KiK-net's site files: each goes to the nearest."""
    centres, end = [], 0
    for name in names:
        end = line.find(name, end) + len(name)
        centres.append(end - len(name) / 2)
    found = list(re.finditer(r"\([^()]*\)", units))
    if len(found) == len(names) - 1 and _cells.key(names[0]) in ("no", "layer"):
        return ("", *(unit[0] for unit in found))
    nearest = {min(centres, key=lambda c: abs(c - sum(unit.span()) / 2)): unit[0] for unit in found}
    return tuple(nearest.get(centre, "") for centre in centres) if len(nearest) == len(found) else ()


def _last_header(lines: list[str], separator: str, width: int) -> tuple[Row, Row]:
    """The names and the row of units that ``lines`` end with."""
    before, last = ([(), ()] + [_header_cells(line, separator, width) for line in lines[-2:]])[-2:]
    units = last or (split(lines[-1], separator) if lines and separator != SPACE else ())
    if before and len(units) < 2 < width and re.fullmatch(r"(?:\s*\([^()]*\))+\s*", lines[-1]):
        units = _units_beneath(before, *lines[-2:])
    filled = [cell for cell in units if cell]
    if before and filled and 3 * sum(map(_cells.is_unit, filled)) > 2 * len(filled):
        return before, tuple(cell.strip("()[]- ") for cell in units)
    return last, ()


def find_header(above: list[str], separator: str, width: int) -> tuple[Row, Row]:
    """The header from the lines above the data. A comment serves if nothing else does, or only it has units."""
    above = [line for line in above if re.search(r"\w|%", line) and not line.startswith("```")]
    plain = _last_header([line for line in above if not is_comment(line.lstrip())], separator, width)
    commented = _last_header([line.lstrip() for line in above], separator, width)

    def has_units(names: Row, units: Row) -> bool:
        return bool(units) or any(_cells.is_unit(_cells.split_unit(name)[1]) for name in names)

    return commented if not plain[0] or (has_units(*commented) and not has_units(*plain)) else plain


def check_alignment(header: Row, line: str, rows: Sequence[Row], where: str) -> list[str]:
    """Refuse comma-separated headings that outnumber the columns. Where that may be meant, return a warning.

    An unquoted comma in one heading moves all later ones a column to the right, so the last has no values.
    """
    names, used = trim(header), max(len(trim(row)) for row in rows)
    if len(names) <= used:
        return []
    message = (
        f"{where}: the header has {len(names)} headings, but no row fills more than {used} columns. If a heading "
        "holds a comma, the later ones stand above the wrong columns: put it in quotes"
    )
    spaced = len(re.findall(r", +\S", re.sub(r'"[^"]*"|\([^)]*\)', "x", line)))
    if 0 < spaced <= len(names) - used and 2 * spaced < len(names) - 1:
        raise FormatError(message)
    if _OPTIONAL.search(names[-1]):
        return []
    if max(map(len, rows)) < len(names):
        raise FormatError(f"{message}, or else remove the heading {names[-1]!r}")
    return [message]
