"""Target spectra from a table."""

import re
import warnings

import numpy as np

from jaxseis.io._errors import FormatError
from jaxseis.io._output import PathLike
from jaxseis.io._text import read_lines
from jaxseis.io.tables._layout import find_table
from jaxseis.io.tables._table import Table, decimal_mark
from jaxseis.units import scale

_PERIOD_UNITS = {
    "": 1.0,
    "s": 1.0,
    "sec": 1.0,
    "secs": 1.0,
    "second": 1.0,
    "seconds": 1.0,
    "秒": 1.0,
    "ms": 1e-3,
}
#: The heading of the target in the search report of PEER's ground-motion database.
_PEER_TARGET = re.compile(r"Period \(sec\).*?(Target pSa \(g\))", re.I)


def _peer_section(lines: list[str], path: PathLike) -> tuple[list[str], str] | None:
    """The lines of a PEER search report with all but its scaled spectra blanked out, and the target's heading."""
    if not any("PEER Ground Motion Database" in line for line in lines[:20]):
        return None
    first, heading = next(
        ((i, m[1]) for i, line in enumerate(lines) if (m := _PEER_TARGET.search(line))), (0, "")
    )
    if not heading:
        raise FormatError(
            f"{path} is a PEER search report without a target: search again with a target spectrum"
        )
    stated = re.search(r"Damping Ratio:?[ ,;\t]*(\d*\.?\d+)", "\n".join(lines[:first]))
    if stated and float(stated[1]) not in (0.05, 5):
        warnings.warn(
            f"{path} states a damping ratio of {stated[1]}: give the target that damping", stacklevel=3
        )
    last = next((i for i in range(first, len(lines)) if not lines[i].strip(" \t,;")), len(lines))
    return [""] * first + lines[first:last], heading


def _periods(table: Table) -> tuple[int, np.ndarray]:
    """The column of periods or frequencies, and the periods in s."""
    column = table.find("period", "periods", "T", "Tn", "natural period", "周期", "固有周期")
    rate = table.find("frequency", "freq", "f", "振動数", "周波数") if column is None else None
    if column is None and rate is None and any(table.headers):
        raise table.error(
            f"no column is named period or frequency: the columns are {', '.join(table.headers)}"
        )
    column = (rate or 0) if column is None else column
    values, unit = table.numbers(column), table.unit(column).lower()
    if unit not in (_PERIOD_UNITS if rate is None else ("", "hz")):
        raise table.error(f"{table.label(column)} must be in {'s' if rate is None else 'Hz'}, not {unit!r}")
    for row in np.flatnonzero(values < 0 if rate is None else values <= 0):
        raise table.error(f"{table.label(column)} must be positive, but is {values[row]:g}", row)
    return column, values * _PERIOD_UNITS[unit] if rate is None else 1 / values


def read_spectrum(
    path: PathLike,
    *,
    column: str | None = None,
    units: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """The periods in s and the accelerations in gal of a tabulated spectrum, for `design.tabulated`.

    The table has a column named ``period`` or ``frequency``; without headings, the period comes first.
    From the search report of PEER's ground-motion database, the target of the search is read.

    Args:
        path: a table, as `read_table` reads it.
        column: the heading of the accelerations, where the table has several spectra.
        units: of the accelerations, where the heading does not give them as in ``sa (g)``.
        encoding: see `read_table`.
        decimal: see `read_table`.
    """
    lines = read_lines(path, encoding)
    if report := _peer_section(lines, path):
        lines, column = report[0], column or report[1]
    table = Table(find_table(lines, path, decimal_mark(decimal)), path, decimal)
    first, periods = _periods(table)
    others = [i for i in range(len(table.names)) if i != first and table.is_numeric(i)]
    if column is None and len(others) != 1:
        found = ", ".join(map(table.label, others)) or "none"
        raise table.error(f"one column of accelerations is needed beside the periods, but there are: {found}")
    index = others[0] if column is None else table.index(column)
    stated = table.unit(index)
    if not stated and units is None:
        raise table.error(f"{table.label(index)} has no units: head it as in 'sa (g)', or give units")
    try:
        factors = {scale(unit) for unit in (stated, units) if unit}
    except ValueError as error:
        raise table.error(f"{table.label(index)}: {error}") from None
    if len(factors) != 1:
        raise table.error(f"{table.label(index)} is in {stated}, but units is {units!r}")
    values = table.numbers(index)
    # PEER's report has zeros at the periods that the target does not reach.
    for row in np.flatnonzero(values < 0 if report else values <= 0):
        raise table.error(f"a target must be positive, but {table.label(index)} is {values[row]:g}", row)
    # Tables of codes often give a corner twice, once for each branch.
    pairs = np.unique(np.column_stack([periods, values * factors.pop()])[values > 0], axis=0)
    for period in pairs[1:, 0][np.diff(pairs[:, 0]) == 0]:
        raise table.error(f"the period {period:g} s has two values", np.flatnonzero(periods == period)[-1])
    return pairs[:, 0], pairs[:, 1]
