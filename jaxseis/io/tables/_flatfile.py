"""Flatfiles: a row for each record, with its magnitude, distance and measures."""

import re
import warnings
from typing import NamedTuple

import numpy as np

from jaxseis.empirical._records import bad_rows, listed
from jaxseis.io._output import PathLike
from jaxseis.io.tables._cells import is_missing
from jaxseis.io.tables._table import Table, read_table
from jaxseis.units import scale

_USUAL_NAMES = {
    "magnitude": ("magnitude", "mag", "M", "Mj", "Mjma", "Mw", "earthquake magnitude"),
    "distance": ("distance", "dist", "epicentral distance", "Repi", "EpiD"),
    "value": ("si",),
}
_KILOMETRES = {"": 1.0, "km": 1.0, "m": 1e-3, "mi": 1.609344, "miles": 1.609344}


class Flatfile(NamedTuple):
    """The columns of a regression, one entry per record.

    Attributes:
        magnitude: As in the file.
        distance: In km.
        value: In ``unit``.
        event: Labels as text, or None.
        ground: Likewise.
        unit: That of ``value``, or ``""`` if the file names none.
        columns: The name of the file's column for each of the first five fields that was read.
        lines: Each record's line in the file.
        dropped: The number of rows left out.
    """

    magnitude: np.ndarray
    distance: np.ndarray
    value: np.ndarray
    event: np.ndarray | None
    ground: np.ndarray | None
    unit: str
    columns: dict[str, str]
    lines: np.ndarray
    dropped: int


def _column(table: Table, role: str, name: str | None) -> int:
    if name is not None:
        return table.index(name)
    found = table.find(*_USUAL_NAMES[role])
    if found is None:
        known = (
            f"the columns are {', '.join(table.headers[:60])}" if any(table.headers) else "it has no header"
        )
        raise table.error(f"name the column of the {role} with --{role} ({role}=...): {known}")
    return found


def _labels(table: Table, column: int) -> np.ndarray:
    """A column as text, with ``""`` where it is missing, and with whole numbers spelt one way."""
    cells = (re.sub(r"^(-?\d+)[.,]0+$", r"\1", cell) for cell in table.text(column))
    labels = ["" if is_missing(cell) or cell == "-999" else cell for cell in cells]
    seen: dict[str, str] = {}
    for label in dict.fromkeys(labels):
        if (other := seen.setdefault("".join(label.casefold().split()).rstrip("."), label)) != label:
            warnings.warn(
                f"{table.path}: {other!r} and {label!r} in {table.label(column)} count as two labels: "
                "spell them alike if they are one",
                stacklevel=4,
            )
    return np.array(labels)


def _in_gal(table: Table, column: int, units: str) -> float:
    """The gal in ``units``, which must agree with the column's own."""
    factor, own = scale(units), table.units[column]
    try:
        agrees = not own or scale(own) == factor
    except ValueError:
        agrees = False
    if not agrees:
        raise table.error(f"{table.label(column)} is in {own}, not {units}: leave out --units")
    return factor


def _warn_of_drift(table: Table, column: int) -> None:
    """``jaxseis measure`` marks the rows whose PGV and PGD are those of raw records."""
    marked = "baseline" in table and re.search(r"(?i)\bpg[vd]\b", table.names[column])
    if marked and (count := sum(state in ("raw", "drifting") for state in table.text("baseline"))):
        warnings.warn(
            f"{table.path}: {table.label(column)} is not reliable in {count} of {len(table)} rows, whose records "
            "are raw or drift: measure them with --highpass auto",
            stacklevel=3,
        )


def read_flatfile(
    path: PathLike,
    value: str | None = None,
    *,
    magnitude: str | None = None,
    distance: str | None = None,
    event: str | None = None,
    ground: str | None = None,
    units: str | None = None,
    drop: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Flatfile:
    """Read the columns for `empirical.fit_attenuation` from any table that `read_table` understands.

    A missing, zero or negative entry raises a `FormatError` that names its lines. A distance may be zero.

    Args:
        path: The table, such as the ``flatfile.csv`` of ``jaxseis measure``.
        value: The column to fit; ``si`` by default. Names match without regard to case and units.
        magnitude: Its column, if it is not called magnitude, mag, M, Mj or Mw.
        distance: Its column, if it is not called distance, dist or Repi. It is in km, or in the m or mi that
            its heading names.
        event: The column of event labels, if they are wanted.
        ground: The column of ground classes, if they are wanted.
        units: The units of an acceleration, which is then converted to gal. Otherwise values stay as they are.
        drop: Leave out unusable rows, with a warning that counts them.
        encoding: See `read_table`.
        decimal: See `read_table`.
    """
    table = read_table(path, encoding=encoding, decimal=decimal)
    names = {"magnitude": magnitude, "distance": distance, "value": value, "event": event, "ground": ground}
    places = {
        role: _column(table, role, n) for role, n in names.items() if n is not None or role in _USUAL_NAMES
    }
    columns = {
        role: table.numbers(i, missing=True) if role in _USUAL_NAMES else _labels(table, i)
        for role, i in places.items()
    }
    _warn_of_drift(table, places["value"])
    length = table.units[places["distance"]]
    if length.lower() not in _KILOMETRES:
        raise table.error(f"{table.label(places['distance'])} must be in km, m or mi, but is in {length}")
    columns["distance"] = columns["distance"] * _KILOMETRES[length.lower()]
    unit = table.units[places["value"]]
    if units is not None:
        columns["value"], unit = columns["value"] * _in_gal(table, places["value"], units), "gal"

    keep, faults = np.ones(len(table), bool), []
    for role, (fault, rows) in bad_rows(columns).items():
        keep[rows] = False
        where = (
            f"line {table.lines[rows[0]]}"
            if len(rows) == 1
            else f"{len(rows)} rows (lines {listed(table.lines[rows])})"
        )
        faults.append(f"{table.label(places[role])} {fault} in {where}")
    if not keep.any():
        raise table.error(f"no row is usable: {'; '.join(faults)}")
    if faults and not drop:
        raise table.error(
            f"{'; '.join(faults)}: correct the file, or leave such rows out with --drop (drop=True)"
        )
    if faults:
        warnings.warn(
            f"{path}: dropped {np.sum(~keep)} of {len(keep)} rows: {'; '.join(faults)}", stacklevel=2
        )
    kept = {role: column[keep] for role, column in columns.items()}
    return Flatfile(
        kept["magnitude"],
        kept["distance"],
        kept["value"],
        kept.get("event"),
        kept.get("ground"),
        unit,
        {role: table.names[i] for role, i in places.items()},
        table.lines[keep],
        int(np.sum(~keep)),
    )
