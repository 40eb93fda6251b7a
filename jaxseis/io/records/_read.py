"""Opening a record of any format."""

import math
import re

from jaxseis.io._output import PathLike
from jaxseis.io._text import decode, is_binary, read_bytes
from jaxseis.io.records import _esm, _japan, _peer, _usa
from jaxseis.io.records._obspy import read_binary
from jaxseis.io.records._plain import read_plain
from jaxseis.io.records._record import Record
from jaxseis.io.records._source import Source, quantity_of
from jaxseis.io.tables._table import decimal_mark
from jaxseis.units import scale

_FORMATS = (
    (_japan.is_knet_csv, _japan.read_knet_csv),
    (_japan.is_knet, _japan.read_knet),
    (_japan.is_jma, _japan.read_jma),
    (_esm.is_esm, _esm.read_esm),
    (_usa.is_smc, _usa.read_smc),
    (_usa.is_csmip, _usa.read_csmip),
    (_peer.is_peer, _peer.read_peer),
)


def read_source(source: Source, encoding: str | None = None) -> list[Record]:
    """Load the file that ``source`` names, and read it with its options."""
    if source.dt is not None and not 0 < source.dt < math.inf:
        raise ValueError(f"dt must be positive and finite, but is {source.dt}")
    if source.layout not in (None, "columns", "rows"):
        raise ValueError(f"layout must be 'columns' or 'rows', but is {source.layout!r}")
    decimal_mark(source.decimal)
    if source.units is not None:
        try:
            scale(source.units)
        except ValueError as error:
            other = quantity_of(str(source.units))
            raise source.error(
                f"{source.units} is {other}, not acceleration" if other else str(error)
            ) from None
    raw = read_bytes(source.path)
    if is_binary(raw):
        return read_binary(raw, source)
    source.lines = decode(raw, source.path, encoding, "cp932" if b"SITE CODE" in raw[:200] else None)
    if re.search(r"\(Format v\d.* text lines\)", source.lines[0][:200], re.I):
        raise source.error("this is a COSMOS file, which is not read: use the record's CSMIP V2 or SMC file")
    reader = next((reader for fits, reader in _FORMATS if fits(source.lines)), read_plain)
    if not (records := reader(source)):
        raise source.error("no column holds acceleration")
    return records


def read(
    path: PathLike,
    *,
    dt: float | None = None,
    units: str | None = None,
    layout: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    prefer_file: bool = False,
) -> list[Record]:
    """Read every component of acceleration in a file, in gal.

    The format is found from the content: K-NET and KiK-net (ASCII and CSV), JMA CSV, PEER AT2, ESM and ITACA,
    USGS SMC, CSMIP V2, plain text and CSV, and, through ObsPy, miniSEED and SAC. The samples are those of
    the file, except that K-NET and KiK-net lose their mean, which is the recorder's offset, and unevenly
    sampled SMC files are interpolated, with a warning.

    Args:
        path: a file of up to 128 MB.
        dt: the time step in s, for a file that states none. One that contradicts the file is refused.
        units: such as ``"gal"``, ``"g"`` or ``"m/s2"``, likewise.
        layout: for plain text with several unnamed values a row: ``"columns"`` if each column is a
            component, ``"rows"`` if they are consecutive samples.
        decimal: ``"."`` or ``","``, where the numbers do not show which it is.
        encoding: for names in a code page other than UTF-8, UTF-16 or Shift-JIS.
        prefer_file: where the file contradicts ``dt`` or ``units``, warn and use its own. This suits options
            that are meant for some files of a set.

    Raises:
        FormatError: the file is damaged or ambiguous, or holds something else than acceleration.

    Warns:
        UserWarning: the peak is above 5 g, or is not the one that the header states.
    """
    dt = None if dt is None else float(dt)
    return read_source(Source(path, [], dt, units, decimal, layout, prefer_file), encoding)
