"""Opening records of any format, in files, folders and archives."""

import math
import os
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

from jaxseis.io._errors import FormatError
from jaxseis.io._output import PathLike
from jaxseis.io._text import MAX_BYTES, decode, is_binary, other_kind, read_bytes
from jaxseis.io._workbook import is_workbook
from jaxseis.io.records import _archives
from jaxseis.io.records._faults import mark_dead
from jaxseis.io.records._formats import FORMATS, PLAIN
from jaxseis.io.records._header import quantity_of
from jaxseis.io.records._obspy import binary_format, read_binary
from jaxseis.io.records._record import Record
from jaxseis.io.records._sensors import Sensor, sensors
from jaxseis.io.records._source import NoAccelerogramError, Source
from jaxseis.io.tables._table import decimal_mark
from jaxseis.units import scale

#: In a folder or an archive, a plain table with fewer rows is not taken for a record.
_FEWEST_SAMPLES = 32
_SAMPLE_ROW = re.compile(r"[-+.,;:/|\"\s\deEdDTZ]*\d[-+.,;:/|\"\s\deEdDTZ]*")


@dataclass(frozen=True)
class RecordSet:
    """What `read_records` found.

    Attributes:
        records: every component, in the order of the files.
        skipped: the reason why each member of a folder or an archive was skipped as not an accelerogram.
        errors: the message of each file that could not be read, by its path.
    """

    records: list[Record]
    skipped: dict[str, str]
    errors: dict[str, str]

    @cached_property
    def sensors(self) -> list[Sensor]:
        """The records grouped by `jaxseis.io.sensors`."""
        return sensors(self.records)


def _checked(options: Source) -> Source:
    if options.dt is not None and not 0 < options.dt < math.inf:
        raise ValueError(f"dt must be positive and finite, but is {options.dt}")
    if options.layout not in (None, "columns", "rows"):
        raise ValueError(f"layout must be 'columns' or 'rows', but is {options.layout!r}")
    decimal_mark(options.decimal)
    if options.units is not None:
        try:
            scale(options.units)
        except ValueError as error:
            other = quantity_of(str(options.units))
            raise options.error(
                f"{options.units} is {other}, not acceleration" if other else str(error)
            ) from None
    return options


def _plain_member(source: Source) -> list[Record]:
    """A text of no agency's format in a folder or an archive, where it may as well be a note or a list."""
    lines = source.lines[:: max(1, len(source.lines) // 100)]
    numeric = sum(_SAMPLE_ROW.fullmatch(line[:200]) is not None for line in lines)
    sampled = len(source.lines) > 100 and numeric > 0.6 * len(lines)
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            records = PLAIN.read(source)
    except FormatError as error:
        if sampled or isinstance(error, NoAccelerogramError):
            raise
        cause = str(error).removeprefix(str(source.path)).lstrip(":, ")
        raise NoAccelerogramError(f"{source.path} is not a record in a known format ({cause})") from None
    if len(records[0].acc) < _FEWEST_SAMPLES:
        raise NoAccelerogramError(
            f"{source.path}: a table of {len(records[0].acc)} rows is too short for a record"
        )
    for warning in caught:
        warnings.warn(warning.message, stacklevel=2)
    return records


def _text_records(raw: bytes, source: Source, encoding: str | None, member: bool) -> list[Record]:
    if (what := other_kind(raw)) or (is_binary(raw) and not is_workbook(raw)):
        raise NoAccelerogramError(f"{source.path} is {what or 'a binary file, and neither miniSEED nor SAC'}")
    if len(raw) < 1000 and not raw.strip():
        raise NoAccelerogramError(f"{source.path} is empty")
    try:
        # Any code page shows the format, whose own code page is then used.
        source.lines = decode(raw, source.path, encoding, "latin-1")
    except FormatError as error:
        raise NoAccelerogramError(str(error)) if is_workbook(raw) or b"\0" in raw[:100] else error from None
    head = [line.replace("\t", "   ") for line in source.lines[:120]]
    found = next(row for row in FORMATS if row.fits(head))
    if not raw.isascii() and not is_workbook(raw):
        with warnings.catch_warnings(action="ignore" if member and found is PLAIN else None):
            source.lines = decode(raw, source.path, encoding, found.code_page)
    if not found.tabular and b"\t" in raw:
        source.lines = [line.replace("\t", "   ") for line in source.lines]
    return _plain_member(source) if member and found is PLAIN else found.read(source)


def _records(raw: bytes, source: Source, encoding: str | None, member: bool) -> list[Record]:
    """The records in one file's bytes."""
    name = binary_format(raw)
    records = read_binary(raw, name, source) if name else _text_records(raw, source, encoding, member)
    if not records:
        raise source.error("no column holds acceleration")
    # Up to three components are one sensor's. Those of larger files are compared once they are grouped.
    return mark_dead(records) if 1 < len(records) <= 3 else records


def _files(paths: Iterable[str]) -> Iterator[tuple[str, bool, OSError | None]]:
    """Each file, whether it was found in a folder or by a wildcard, and the error of a wildcard that fits none."""
    for given in paths:
        try:
            fitting = _archives.matches(given)
        except OSError as error:
            yield given, False, error
            continue
        for path in fitting or [given]:
            if os.path.isdir(path):
                yield from ((file, True, None) for file in _archives.files_under(path))
            else:
                yield path, fitting is not None, None


def _contents(path: str, found: bool) -> Iterator[tuple[str, bytes | Exception, bool]]:
    """The name and the bytes of a file, or of each of its members, and whether it may be passed over."""
    try:
        if found and not os.path.isfile(path) and not os.path.isdir(path):
            yield path, NoAccelerogramError(f"{path} is no ordinary file"), True
        elif _archives.is_archive(path):
            # A single compressed file keeps its name, and counts as that file.
            yield from ((name, raw, found or name != path) for name, raw in _archives.members(path))
        elif found and os.path.getsize(path) > MAX_BYTES and _is_other(path):
            yield path, NoAccelerogramError(f"{path} is a binary file, and neither miniSEED nor SAC"), True
        else:
            yield path, read_bytes(path), found
    except (OSError, FormatError) as error:
        yield path, error, found


def _is_other(path: str) -> bool:
    with open(path, "rb") as stream:
        head = stream.read(4096)
    return bool(other_kind(head) or is_binary(head)) and not binary_format(head)


def _message(error: Exception) -> str:
    return (
        f"{error.filename}: {error.strerror}" if isinstance(error, OSError) and error.filename else str(error)
    )


def _gather(
    paths: list[str],
    options: Source,
    encoding: str | None,
    strict: bool,
    progress: Callable[[], object] | None,
) -> RecordSet:
    result, seen = RecordSet([], {}, {}), set()
    for path, found, failure in _files(paths):
        if (real := os.path.realpath(path)) in seen:
            continue
        seen.add(real)
        for name, raw, member in [(path, failure, False)] if failure else _contents(path, found):
            try:
                if isinstance(raw, Exception):
                    raise raw
                source = replace(options, path=name, lenient=options.lenient or member)
                result.records.extend(_records(raw, source, encoding, member))
            except (OSError, FormatError) as error:
                if member and isinstance(error, NoAccelerogramError):
                    reason = str(error).removeprefix(name).lstrip(":, ").partition(": use the record's")[0]
                    result.skipped[name] = f"it {reason}" if reason.startswith(("is ", "has ")) else reason
                elif strict:
                    raise
                else:
                    result.errors[name] = _message(error)
            if progress:
                progress()
    if not result.records and not result.errors:
        reasons = "".join(f"\n  {name}: {why}" for name, why in list(result.skipped.items())[:10])
        message = f"{', '.join(paths[:5])}: no accelerogram was found{reasons}"
        if strict:
            raise FormatError(message)
        result.errors[paths[0]] = message.partition("\n")[0]
    return result


def read_records(
    paths: PathLike | Iterable[PathLike],
    *,
    dt: float | None = None,
    units: str | None = None,
    layout: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    errors: Literal["raise", "collect"] = "raise",
    progress: Callable[[], object] | None = None,
) -> RecordSet:
    """Read files, folders, archives and wildcards into records, which the result also groups by sensor.

    Members of folders and archives that are not accelerograms are listed and passed over. With several files,
    one that states its own ``dt`` or ``units`` keeps them, with a warning. The other options are those of `read`.

    Args:
        paths: one path or several. A file that is named twice is read once.
        errors: ``"collect"`` goes on past a file that cannot be read, and keeps its message in the result.
        progress: is called after each file.
    """
    names = [os.fspath(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    if not names:
        raise ValueError("paths must name one or more files")
    if errors not in ("raise", "collect"):
        raise ValueError(f"errors must be 'raise' or 'collect', but is {errors!r}")
    options = Source(
        names[0], [], None if dt is None else float(dt), units, decimal, layout, len(set(names)) > 1
    )
    return _gather(names, _checked(options), encoding, errors == "raise", progress)


def read(
    path: PathLike,
    *,
    dt: float | None = None,
    units: str | None = None,
    layout: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> list[Record]:
    """Read every component of acceleration in a file, in gal.

    The format is found from the content: K-NET and KiK-net, JMA, PEER AT2, ESM and ITACA, USGS SMC, COSMOS,
    CSMIP, RENADIC, USC, GeoNet, CWB, AFAD, BHRC, ASA, plain text, CSV and Excel, and, through ObsPy, miniSEED
    and SAC. The samples are those of the file, except that counts lose their mean, which is the recorder's
    offset, and unevenly sampled records are interpolated, with a warning.

    Args:
        path: a file of up to 128 MB. A folder, an archive or a wildcard gives the records of all its files.
        dt: the time step in s, for a file that states none. One that contradicts the file is refused.
        units: such as ``"gal"``, ``"g"`` or ``"m/s2"``, likewise.
        layout: for plain text with several unnamed values a row: ``"columns"`` if each column is a
            component, ``"rows"`` if they are consecutive samples.
        decimal: ``"."`` or ``","``, where the numbers do not show which it is.
        encoding: for names in a code page other than UTF-8, UTF-16 or Shift-JIS.

    Raises:
        FormatError: the file is damaged or ambiguous, or holds something other than acceleration.

    Warns:
        UserWarning: the peak is above 5 g or is not the header's, a channel is clipped or dead, or members of
            a folder or an archive are not accelerograms.
    """
    found = read_records(path, dt=dt, units=units, layout=layout, decimal=decimal, encoding=encoding)
    if found.skipped:
        listed = "; ".join(f"{name} ({why})" for name, why in list(found.skipped.items())[:10])
        more = f"; and {len(found.skipped) - 10} more" * (len(found.skipped) > 10)
        warnings.warn(f"these files are not accelerograms, and are passed over: {listed}{more}", stacklevel=2)
    return found.records
