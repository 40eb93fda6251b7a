"""Target spectra, from a table or from the ``[target]`` of a TOML file."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

import jaxseis as js
from jaxseis import _checks
from jaxseis.io._errors import FormatError
from jaxseis.io._output import PathLike
from jaxseis.io.inputs._toml import Section
from jaxseis.io.tables._table import Table, read_table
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
_MOST_PERIODS = 1000
_COMMON = ("spectrum", "periods", "band", "count", "damping", "measure", "tolerance")
_OWN_KEYS = {
    "highway-bridge": ("motion", "ground", "zone"),
    "notification-1461": ("motion", "zone"),
    "eurocode8": ("ag", "units", "ground", "kind"),
    "asce7": ("sds", "sd1", "units", "long_period"),
    "table": ("file", "columns", "units", "encoding", "decimal", "table_periods", "table_values"),
}


class Target(NamedTuple):
    """The arguments of `design.match` that describe a target. ``values`` is ``(dampings, periods)``, in gal."""

    name: str
    periods: np.ndarray
    values: np.ndarray
    damping: np.ndarray
    measure: str
    tolerance: tuple[float, float]


@contextmanager
def located(section: Section) -> Iterator[None]:
    """Give a model's complaint about a value the name of the file and the table that it came from."""
    try:
        yield
    except FormatError:
        raise
    except ValueError as error:
        raise section.error(str(error)) from None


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

    Args:
        path: a table, as `read_table` reads it.
        column: the heading of the accelerations, where the table has several spectra.
        units: of the accelerations, where the heading does not give them as in ``sa (g)``.
        encoding: see `read_table`.
        decimal: see `read_table`.
    """
    table = read_table(path, encoding=encoding, decimal=decimal)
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
    for row in np.flatnonzero(values <= 0):
        raise table.error(f"a target must be positive, but {table.label(index)} is {values[row]:g}", row)
    # Tables of codes often give a corner twice, once for each branch.
    pairs = np.unique(np.column_stack([periods, values * factors.pop()]), axis=0)
    for period in pairs[1:, 0][np.diff(pairs[:, 0]) == 0]:
        raise table.error(f"the period {period:g} s has two values", np.flatnonzero(periods == period)[-1])
    return pairs[:, 0], pairs[:, 1]


def _grid(section: Section) -> np.ndarray:
    if "periods" in section:
        if "band" in section or "count" in section:
            raise ValueError("give periods, or band and count, but not both")
        periods = np.unique(section.array("periods"))
    else:
        band, count = section.array("band", np.array([0.1, 5.0])), section.integer("count", 100)
        if band.shape != (2,) or not 0 < band[0] < band[1]:
            raise ValueError(f"band must be the shortest and the longest period in s, but is {band.tolist()}")
        periods = np.geomspace(band[0], band[1], min(_checks.count("count", count, 2), _MOST_PERIODS + 1))
    if not 0 < len(periods) <= _MOST_PERIODS:
        raise ValueError(f"a target needs from 1 to {_MOST_PERIODS} periods")
    return periods


def _tabulated(section: Section, periods: np.ndarray, dampings: int) -> list[Any]:
    if "file" in section:
        if "table_periods" in section or "table_values" in section:
            raise ValueError("give a file, or table_periods and table_values, but not both")
        names = section.content.get("columns", [None])
        if not isinstance(names, list) or (
            "columns" in section and not all(isinstance(c, str) for c in names)
        ):
            raise ValueError(f"columns must be a list of headings in quotes, but is {names!r}")
        options = {key: section.text(key, None) for key in ("units", "encoding", "decimal")}
        tables = [read_spectrum(section.file("file"), column=name, **options) for name in names]
    else:
        rows = np.atleast_2d(section.array("table_values")) * scale(section.text("units"))
        tables = [(section.array("table_periods"), row) for row in rows]
    if len(tables) != dampings:
        raise ValueError(
            f"each of the {dampings} dampings needs its own column or row, but there are {len(tables)}"
        )
    return [js.design.tabulated(periods, *table) for table in tables]


def _spectrum(section: Section, family: str, periods: np.ndarray, damping: np.ndarray) -> tuple[str, Any]:
    """A title, and the target at each damping."""
    if family == "table":
        return "tabulated target", _tabulated(section, periods, len(damping))
    zone = section.number("zone", 1.0)
    if family == "highway-bridge":
        motion, ground = section.text("motion"), section.text("ground")
        values = js.design.highway_bridge(periods, motion, ground, damping=damping[:, None], zone=zone)
        return f"highway bridges, {motion}, ground {ground}", values
    if family == "eurocode8":
        ag, ground = section.number("ag") * scale(section.text("units")), section.text("ground")
        kind = section.integer("kind", 1)
        values = js.design.eurocode8(periods, ag, ground, kind=kind, damping=damping[:, None])
        return f"Eurocode 8, type {kind}, ground {ground}", values
    if damping.tolist() != [0.05]:
        raise ValueError(f"{family} is defined at a damping of 0.05 only: give other dampings as a table")
    if family == "asce7":
        sds, sd1 = (section.number(key) * scale(section.text("units")) for key in ("sds", "sd1"))
        return "ASCE 7", [js.design.asce7(periods, sds, sd1, section.number("long_period"))]
    motion = section.text("motion")
    return f"notification 1461, {motion}", [js.design.notification_1461(periods, motion, zone=zone)]


def target_from(section: Section) -> Target:
    """The target that a TOML table describes."""
    section.allow(*_COMMON, *dict.fromkeys(key for keys in _OWN_KEYS.values() for key in keys))
    family = section.text("spectrum", options=_OWN_KEYS)
    section.allow(*_COMMON, *_OWN_KEYS[family])
    absolute = family in ("highway-bridge", "notification-1461")
    measure = section.text("measure", "sa" if absolute else "psa", ("psa", "sa"))
    with located(section):
        damping = _checks.fraction("damping", section.array("damping", 0.05), np.float64).ravel()
        tolerance = _checks.fraction("tolerance", section.array("tolerance", [0.015, 0.05]), np.float64)
        if tolerance.shape != (2,) or not tolerance.all() or not damping.size:
            raise ValueError("tolerance must be [rms, worst], both above 0, and damping must not be empty")
        periods = _grid(section)
        name, values = _spectrum(section, family, periods, damping)
        values = _checks.positive("the target", np.asarray(values), np.float64)
    return Target(name, periods, values, damping, measure, (float(tolerance[0]), float(tolerance[1])))
