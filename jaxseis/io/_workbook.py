"""A sheet of an Excel or OpenDocument workbook, as the lines of a text table."""

import io
import re
import warnings
import zipfile
from typing import Any

from jaxseis.io._errors import FormatError
from jaxseis.io._output import PathLike

#: The most cells, empty ones included, in the rectangle that a sheet uses.
MAX_CELLS = 10_000_000
_MAX_XML = 256_000_000
_PARTS = (b"xl/workbook.", b"application/vnd.oasis.opendocument.spreadsheet")
_CELL = re.compile(rb' r="([A-Z]{1,3})(\d{1,7})"')


def is_workbook(raw: bytes) -> bool:
    """Whether the bytes are an .xlsx, .xlsm, .xlsb, .xls or .ods file."""
    if not raw.startswith(b"PK\x03\x04"):
        return raw.startswith(b"\xd0\xcf\x11\xe0")
    # A name in the ZIP file's own list, which comes last, follows 46 bytes of fields.
    return _PARTS[1] in raw[:200] or bool(re.search(rb"(?s)PK\x01\x02.{42}" + _PARTS[0], raw[-100_000:]))


def _check_size(raw: bytes, path: PathLike) -> None:
    """Refuse a workbook that would fill the memory: the library stores a sheet's empty cells too."""
    with zipfile.ZipFile(io.BytesIO(raw)) as book:
        if sum(part.file_size for part in book.infolist()) > min(_MAX_XML, 32e6 + 100 * len(raw)):
            raise FormatError(f"{path} is too large when unpacked: save the sheet as CSV")
        for part in book.infolist():
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("its compression is not that of a workbook")
            with book.open(part) as stream:
                cells = _CELL.findall(stream.read(part.file_size + 1))
            if cells and "worksheets/" in part.filename:
                letters = max((len(column), column) for column, _ in cells)[1]
                width = sum((letter - 64) * 26**i for i, letter in enumerate(reversed(letters)))
                if width * max(int(row) for _, row in cells) > MAX_CELLS:
                    raise FormatError(f"{path} has a sheet that spans more than {MAX_CELLS} cells")


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    text = " ".join(str(cell).split())
    return '"' + text.replace('"', '""') + '"' if ";" in text or '"' in text else text


def _has_numbers(rows: list[list[Any]]) -> bool:
    return sum(any(re.fullmatch(r"[-+.,\deE]+", _text(cell)) for cell in row) for row in rows[:500]) > 1


def sheet_lines(raw: bytes, path: PathLike, sheet: str | None = None) -> list[str]:
    """A line for each row of ``sheet``, or of the first visible sheet that holds numbers."""
    try:
        import python_calamine as calamine
    except ImportError:
        raise FormatError(
            f"{path} is an Excel workbook: install jaxseis with the 'excel' extra, or save the sheet as CSV"
        ) from None
    try:
        if raw.startswith(b"PK"):
            _check_size(raw, path)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(raw))
        if sheet is not None and sheet not in book.sheet_names:
            raise FormatError(f"{path}: there is no such sheet. The sheets are {', '.join(book.sheet_names)}")
        visible = [s.name for s in book.sheets_metadata if s.visible == calamine.SheetVisibleEnum.Visible]
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in (visible if sheet is None else [sheet])
        }
    except (FormatError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # The library's panics are no Exception.
        raise FormatError(f"{path} is not a complete Excel workbook, or has a password ({error})") from None
    names = [name for name, rows in sheets.items() if _has_numbers(rows)]
    names = names or [name for name, rows in sheets.items() if rows]
    if not names:
        raise FormatError(f"{path} is empty")
    if names[1:]:
        warnings.warn(
            f"{path}: the sheet {names[0]!r} is read, and not {', '.join(map(repr, names[1:]))}: choose one as "
            f"in '{path}#{names[1]}'",
            stacklevel=2,
        )
    return [";".join(map(_text, row)) for row in sheets[names[0]]]
