"""Soil profiles and their curves, from a table or from a TOML section."""

import re
import unicodedata
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from jaxseis import site
from jaxseis.io._errors import FormatError
from jaxseis.io._output import PathLike
from jaxseis.io.inputs._toml import Section
from jaxseis.io.tables import _soils
from jaxseis.io.tables._cells import is_missing
from jaxseis.io.tables._layers import DEPTHS, layer_table
from jaxseis.io.tables._table import Table, read_table

_LENGTH = {"m": 1.0, "cm": 0.01, "km": 1e3, "ft": 0.3048}
_SPEED = {f"{name}/{s}": size for name, size in _LENGTH.items() for s in ("s", "sec")} | {"fps": 0.3048}
_DENSITY = {"kg/m3": 1.0, "kgf/m3": 1.0, "kn/m3": 1e3 / 9.80665, "n/m3": 1 / 9.80665, "kcf": 16018.46}
_DENSITY |= dict.fromkeys(("t/m3", "tf/m3", "mg/m3", "g/cm3", "g/cc"), 1e3)
_DENSITY |= dict.fromkeys(("pcf", "lb/ft3"), 16.01846)
_DENSITY |= {unit.replace("/", ""): size for unit, size in _DENSITY.items()}
_RATIO = {"-": 1.0, "1": 1.0, "fraction": 1.0, "%": 0.01, "percent": 0.01, "pct": 0.01}

#: Each quantity's headings and units, and the range in which a value with no unit is taken to be in the first.
_COLUMNS: dict[str, tuple[tuple[str, ...], dict[str, float], tuple[float, float]]] = {
    "thickness": (("layer thickness", "thick", "層厚"), _LENGTH, (0, np.inf)),
    "depth": (DEPTHS[1:], _LENGTH, (0, np.inf)),
    "vs": (
        ("shear wave velocity", "shear velocity", "s wave velocity", "S波速度", "せん断波速度"),
        _SPEED,
        (10, 6000),
    ),
    "density": (
        ("rho", "unit weight", "gamma", "\u03c1", "\u03b3", "密度", "湿潤密度", "単位体積重量", "単位重量"),
        _DENSITY,
        (500, 5000),
    ),
    "damping": (("damping ratio", "damp", "減衰", "減衰定数", "減衰比"), _RATIO, (0, 0.49)),
    "q": (("qs", "quality factor"), _RATIO, (0, np.inf)),
    "reference_strain": (("ref strain",), _RATIO, (0, 0)),
    "max_damping": (("hmax", "maximum damping"), _RATIO, (0, 0.6)),
    "strain": (("shear strain",), _RATIO, (0, 0)),
    "modulus": (("g/g0", "g/gmax", "modulus reduction"), _RATIO, (0, 1.05)),
    "curves": (("curve",), {}, (0, 0)),
}
_LABELS = (
    "name",
    "layer",
    "soil",
    "no",
    "id",
    "description",
    "note",
    "notes",
    "comment",
    "vp",
    "qp",
    "P波速度",
    "層番号",
    "番号",
    "土質",
    "土質名",
    "地層名",
    "備考",
)


def _find(table: Table, quantity: str) -> int | None:
    return table.find(quantity, *_COLUMNS[quantity][0])


def _column(table: Table, quantity: str, missing: bool = False) -> np.ndarray:
    """A quantity in the library's units."""
    _, units, (low, high) = _COLUMNS[quantity]
    found = _find(table, quantity)
    column = table.index(quantity) if found is None else found
    values = table.numbers(column, missing=missing)
    unit = re.sub(r"[\s^*]", "", unicodedata.normalize("NFKC", table.unit(column)).lower())
    if unit in units:
        largest = np.max(values[np.isfinite(values)], initial=0)
        if quantity.endswith("damping") and units[unit] == 0.01 and 0 < largest < 0.3:
            warnings.warn(
                f"{table.path}: {table.label(column)} is at most {largest:g} %, which is very little: if that means "
                f"{100 * largest:g} %, write so or remove the % from the heading",
                stacklevel=2,
            )
        return values * units[unit]
    known = ", ".join(units)
    if unit:
        raise table.error(f"{table.label(column)} has the unknown unit {unit!r}: use one of {known}")
    odd = np.isfinite(values) & (values > 0) & ((values < low) | (values > high))
    if odd.any():
        raise table.error(
            f"the unit of {values[odd][0]:g} in {table.label(column)} is unclear: put one of {known} in the "
            f"heading, as in '{quantity} ({'%' if units is _RATIO else next(iter(units))})'",
            int(odd.argmax()),
        )
    return values


def _thickness(table: Table) -> np.ndarray:
    """From a column of thicknesses, of the layers' tops, or of their bottoms."""
    depths = _find(table, "thickness") is None and _find(table, "depth") is not None
    values = _column(table, "depth" if depths else "thickness", missing=True)
    from_top = depths and values[0] == 0
    if depths and ("bottom" if from_top else "top") in (
        heading := table.names[_find(table, "depth") or 0].lower()
    ):
        raise table.error(
            f"the first layer's {heading} is {values[0]:g}: tops must start at 0, and bottoms below it", 0
        )
    if not from_top and np.isfinite(values[-1]) and values[-1] != 0:
        raise table.error(
            f"the last row is the half-space, so its {'bottom' if depths else 'thickness'} must be empty, 0 "
            "or inf: add a row for the rock beneath",
            len(table) - 1,
        )
    if from_top:
        return np.diff(values)
    return np.diff(values[:-1], prepend=0) if depths else values[:-1]


def _check_depths(table: Table, thickness: np.ndarray) -> None:
    """Warn of a column of depths that fits neither the layers' tops, their middles nor their bottoms."""
    if _find(table, "thickness") is None or _find(table, "depth") is None:
        return
    depths, bottoms = _column(table, "depth", missing=True)[:-1], np.cumsum(thickness)
    options = [bottoms - share * thickness for share in (0, 1, 0.5)]
    misses = [np.abs(depths - expected) > 0.051 + 0.002 * expected for expected in options]
    if all(miss.any() for miss in misses):
        best = int(np.argmax([miss.argmax() for miss in misses]))
        row = misses[best].argmax()
        warnings.warn(
            f"{table.path}, line {table.lines[row]}: the depth is {depths[row]:g} m, but the thicknesses give "
            f"{options[best][row]:g} m. They disagree, and the thicknesses are used",
            stacklevel=3,
        )


def _completed(table: Table, quantity: str, given: float | None) -> np.ndarray:
    """A quantity from its column, and ``given`` where the table has no value."""
    low, high = _COLUMNS[quantity][2]
    unit = "in kg/m3" if quantity == "density" else "as a fraction"
    if given is not None and not low <= given <= high:
        raise ValueError(f"{quantity} must be from {low:g} to {high:g}, {unit}, but is {given}")
    if quantity == "damping" and _find(table, "damping") is None and _find(table, "q") is not None:
        q = _column(table, "q", missing=True)
        if (bad := (q <= 0) | (np.isnan(q) & (given is None))).any():
            raise table.error("q must be positive, or inf for no damping", int(np.argmax(bad)))
        values = 0.5 / q
    elif _find(table, quantity) is not None:
        values = _column(table, quantity, missing=given is not None)
    elif given is not None:
        values = np.full(len(table), np.nan)
    else:
        try:
            table.index(quantity)
        except FormatError as error:
            other = ", or --soil-damping in jaxseis simulate" * (quantity == "damping")
            raise FormatError(
                f"{error}. Add it, or give one value {unit} with --{quantity} ({quantity}=){other}"
            ) from None
    if given is None:
        return values
    if not np.isnan(values).any():
        warnings.warn(f"{table.path}: the file's own {quantity} is used, and not {given:g}", stacklevel=3)
    return np.where(np.isnan(values), given, values)


def read_profile(
    path: PathLike,
    *,
    density: float | None = None,
    damping: float | None = None,
    water_table: float | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> site.Profile:
    """A soil profile from a table with a row for each layer, and the half-space last.

    The columns are ``thickness`` (or ``depth`` of each top or bottom), ``vs``, ``density`` (or ``unit
    weight``) and ``damping`` (or ``q``). Units stand in the headings, as in ``density (t/m3)`` or ``damping
    (%)``; without them they are m, m/s, kg/m3 and fractions, and an implausible value is refused.
    KiK-net's site files, Geopsy's models and tables that give each layer's top and bottom a row are read too.

    Args:
        path: a table, as `read_table` reads it.
        density: in kg/m3, for layers that have none in the table.
        damping: as a fraction, likewise. A named soil (`read_soils`) takes that of its curves at small strain.
        water_table: its depth in m, in place of the table's own. That damping depends on it.
        encoding: see `read_table`.
        decimal: see `read_table`.
    """
    table = layer_table(path, encoding, decimal)
    thickness, vs = _thickness(table), _column(table, "vs")
    _check_depths(table, thickness)
    densities = _completed(table, "density", density)
    named = _named_damping(table, thickness, densities, damping, water_table)
    dampings = _completed(table, "damping", damping) if named is None else named
    profile = site.Profile(thickness, vs, densities, dampings)
    used = {_find(table, name) for name in _COLUMNS} | {table.find(name) for name in _LABELS}
    used |= _soils.soil_columns(table, bool(_own_curves(table).any()))
    if unused := [table.label(i) for i, name in enumerate(table.names) if name and i not in used]:
        warnings.warn(f"{path}: these columns are not used: {', '.join(unused)}", stacklevel=2)
    try:
        return site.Profile(*map(np.array, profile.checked()))
    except ValueError as error:
        layer = re.search(r"layer (\d+)", str(error))
        raise table.error(str(error), int(layer[1]) - 1 if layer else None) from None


def tabulated_curves(table: Table) -> site.Curves:
    """Rows may leave the modulus or the damping empty."""
    strain = _column(table, "strain")
    modulus, damping = (_column(table, name, missing=True) for name in ("modulus", "damping"))
    first, second = ~np.isnan(modulus), ~np.isnan(damping)
    return site.Curves(strain[first], modulus[first], damping[second], strain[second])


def _own_curves(table: Table) -> np.ndarray:
    """Which rows give a hyperbola or a file of curves."""
    found = [_find(table, name) for name in ("reference_strain", "max_damping", "curves")]
    cells = [table.text(column) for column in found if column is not None]
    return np.array([any(not is_missing(column[row]) for column in cells) for row in range(len(table))])


def _named_damping(
    table: Table, thickness: np.ndarray, density: np.ndarray, given: float | None, water_table: float | None
) -> np.ndarray | None:
    """The damping of a table that leaves it to its named soils, or None for any other table."""
    if _find(table, "damping") is None and _find(table, "q") is not None:
        return None
    values = (
        np.full(len(table), np.nan) if _find(table, "damping") is None else _column(table, "damping", True)
    )
    if not np.isnan(values).any() or not any(soils := _soils.named_soils(table, _own_curves(table))):
        return None
    for row, curves in enumerate(_soils.evaluated(table, soils[:-1], thickness, density, water_table)):
        if curves is not None and np.isnan(values[row]):
            values[row] = curves.damping[0]
    if given is None and (missing := np.isnan(values)).any():
        warnings.warn(
            f"{table.path}, line {table.lines[missing.argmax()]}: a layer without a named soil has no damping, so it "
            "gets 1 %. Give another fraction with --damping (damping=)",
            stacklevel=3,
        )
    return np.where(np.isnan(values), 0.01 if given is None else given, values)


def read_water_table(
    path: PathLike, *, encoding: str | None = None, decimal: str | None = None
) -> float | None:
    """The depth in m in the column ``water table`` of a profile's table, or None if it has none."""
    return _soils.stated_water_table(layer_table(path, encoding, decimal))


def read_curves(
    path: PathLike,
    *,
    water_table: float | None = None,
    density: float | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> list[site.Curves | site.HardinDrnevich | None]:
    """The curves of each layer of a profile's table, for `site.equivalent_linear`. A linear layer has None.

    These are the soils of `read_soils`, with each named one evaluated at the stress in the middle of its layer.
    ``water_table`` is a depth in m, and replaces the table's own. The other keywords are those of `read_profile`.
    """
    soils = read_soils(path, encoding=encoding, decimal=decimal)
    if not any(isinstance(soil, site.Soil) for soil in soils):
        return list[Any](soils)
    table = layer_table(path, encoding, decimal)
    by_stress = any(isinstance(soil, site.Soil) and soil.name in ("darendeli", "menq") for soil in soils)
    if by_stress and water_table is None and _soils.stated_water_table(table) is None:
        warnings.warn(
            f"{path} gives no water table, so its curves are those of dry ground: add a column 'water table (m)', "
            "or give --water-table (water_table=), which is inf for dry ground",
            stacklevel=2,
        )
    return _soils.evaluated(
        table, soils, _thickness(table), _completed(table, "density", density), water_table
    )


def read_soils(
    path: PathLike, *, encoding: str | None = None, decimal: str | None = None
) -> list[site.Soil | site.Curves | site.HardinDrnevich | None]:
    """The soil of each layer of a profile's table, for `site.layer_curves` and the site response workflows.

    A layer gives its soil in one of three ways, or stays linear and has None:

    - ``soil`` names a `site.Soil`, whose parameters are in ``PI``, ``OCR``, ``Cu``, ``D50 (mm)`` and ``K0``.
    - ``reference_strain (%)`` and ``max_damping`` give a `site.HardinDrnevich`.
    - ``curves`` names a table beside the profile, with the columns ``strain (%)``, ``modulus`` and ``damping``.

    Strains must state their unit, ``(%)`` or ``(-)``.
    """
    table = layer_table(path, encoding, decimal)
    named = _soils.named_soils(table, _own_curves(table))
    if not any(named) and not _own_curves(table).any():
        _soils.warn_of_labels(table)
    pairs = np.full((len(table), 2), np.nan)
    if _find(table, "reference_strain") is not None or _find(table, "max_damping") is not None:
        pairs = np.stack([_column(table, name, True) for name in ("reference_strain", "max_damping")], 1)
    column = _find(table, "curves")
    names = [""] * len(table) if column is None else [name.strip("-") for name in table.text(column)]
    files = {
        name: tabulated_curves(read_table(Path(path).parent / name, encoding=encoding, decimal=decimal))
        for name in dict.fromkeys(names)
        if name
    }
    curves: list[Any] = []
    for row, (pair, name) in enumerate(zip(pairs, names, strict=True)):
        given = np.isfinite(pair).sum()
        if given == 1 or (given and name):
            raise table.error("give both reference_strain and max_damping, or curves, or none of them", row)
        curves.append(site.HardinDrnevich(*pair.tolist()) if given else files.get(name))
        try:
            if curves[-1] is not None:
                curves[-1].checked()
        except ValueError as error:
            raise table.error(f"{name + ': ' if name else ''}{error}", row) from None
    if curves[-1] is not None or named[-1] is not None:
        raise table.error("the half-space stays linear: leave its soil and its curves empty", len(table) - 1)
    return [soil or own for soil, own in zip(named[:-1], curves[:-1], strict=True)]


def profile_from(section: Section, *other_keys: str) -> site.Profile:
    """A profile from a TOML table: a ``file``, an ``example``, or the four lists of `site.Profile`."""
    if "file" in section:
        return read_profile(section.allow("file", *other_keys).file("file"))
    try:
        if "example" in section:
            name = section.allow("example", "damping", *other_keys).text(
                "example", options=site.examples.__all__
            )
            profile = getattr(site.examples, name)(section.number("damping", 0.01))
        else:
            section.allow(*site.Profile._fields, "file", "example", *other_keys)
            profile = site.Profile(*map(section.array, site.Profile._fields))
        profile = profile.checked()
    except FormatError:
        raise
    except ValueError as error:
        raise section.error(str(error)) from None
    if profile.vs.ndim != 1 or profile.density.min() < 500 or profile.vs.min() < 10:
        raise section.error("give plain lists, with vs in m/s and density in kg/m3")
    return profile
