"""The named soils and the water table in a profile's table."""

import difflib
import re
import warnings
from typing import Any

import numpy as np

from jaxseis import site
from jaxseis.io.tables._cells import is_missing
from jaxseis.io.tables._table import Table

_NAME_HEADINGS = ("soil model", "model", "soil", "soil type")

#: The headings of each field of `site.Soil`, and the range of its values.
_PARAMETERS = {
    "plasticity_index": (("PI", "plasticity index", "Ip", "塑性指数"), 0, 1000),
    "ocr": (("OCR", "overconsolidation ratio", "過圧密比"), 1, 100),
    "uniformity": (("Cu", "Uc", "uniformity", "uniformity coefficient", "均等係数"), 1, 1000),
    "grain_size": (("D50", "grain size", "平均粒径"), 0.01, 300),
    "k0": (("K0", "Ko"), 0.1, 5),
}
_WATER_HEADINGS = ("water table", "water table depth", "groundwater depth", "GWL", "GWT", "地下水位")
_UNITS = {"": 1.0, "m": 1.0, "ft": 0.3048}

_MODELS = ("darendeli", "menq", "vucetic-dobry", "seed-idriss", "seed-idriss-upper")
_KNOWN = f"{', '.join(_MODELS)} and linear"
_LINEAR = ("linear", "elastic", "none", "rock", "bedrock", "halfspace")


def _letters(cell: str) -> str:
    """A name without its year and punctuation, so that "Seed & Idriss (1970), mean" is "seedidriss"."""
    words = re.findall(r"[^\W\d_]+", cell.lower())
    return "".join(word for word in words if word not in ("and", "mean", "sand")) or cell.strip("-").lower()


_SPELLINGS = {_letters(name): name for name in _MODELS}


def _parameter_columns(table: Table) -> dict[str, int]:
    found = {field: table.find(*headings) for field, (headings, _, _) in _PARAMETERS.items()}
    return {field: column for field, column in found.items() if column is not None}


def _name_column(table: Table, other_curves: bool) -> int | None:
    """The column that names the soils' curves. A ``soil`` column that only describes the layers is not one."""
    columns = [column for heading in _NAME_HEADINGS if (column := table.find(heading)) is not None]
    for column in columns:
        if any(difflib.get_close_matches(_letters(cell), _SPELLINGS, 1, 0.75) for cell in table.text(column)):
            return column
    return columns[0] if columns and _parameter_columns(table) and not other_curves else None


def soil_columns(table: Table, other_curves: bool) -> set[int | None]:
    """The columns that `named_soils` and `stated_water_table` read."""
    column = _name_column(table, other_curves)
    return {
        table.find(*_WATER_HEADINGS),
        column,
        *(() if column is None else _parameter_columns(table).values()),
    }


def _parameters(table: Table) -> dict[str, np.ndarray]:
    values = {}
    for field, column in _parameter_columns(table).items():
        _, low, high = _PARAMETERS[field]
        if (unit := table.unit(column).lower()) not in (
            "",
            "-",
            {"grain_size": "mm", "plasticity_index": "%"}.get(field),
        ):
            raise table.error(
                f"{table.label(column)} has the unit {unit!r}, but PI is in %, D50 in mm, and the rest have none"
            )
        # A boring log marks a soil that is not plastic with NP.
        plain = np.array([cell.upper().replace(".", "") == "NP" for cell in table.text(column)])
        numbers = _numbers(table, column, plain & (field == "plasticity_index"))
        if (bad := (numbers < low) | (numbers > high)).any():
            row = int(bad.argmax())
            raise table.error(
                f"{table.label(column)} must be from {low:g} to {high:g}, but is {numbers[row]:g}", row
            )
        if field == "plasticity_index" and 0 < np.max(numbers[np.isfinite(numbers)], initial=0) < 1:
            warnings.warn(
                f"{table.path}: {table.label(column)} is in %, and all its values are below 1", stacklevel=2
            )
        values[field] = numbers
    return values


def _numbers(table: Table, column: int, zero: np.ndarray) -> np.ndarray:
    """A column's numbers, with 0 in the rows marked by ``zero``, whatever they hold."""
    if not zero.any():
        return table.numbers(column, missing=True)
    return np.array([0.0 if skip else table._number(column, row) for row, skip in enumerate(zero)])


def named_soils(table: Table, has_curves: np.ndarray) -> list[site.Soil | None]:
    """The soil that each row names, or None. ``has_curves`` marks the rows that give curves in another way."""
    column = _name_column(table, bool(has_curves.any()))
    soils: list[Any] = [None] * len(table)
    if column is None:
        return soils
    parameters = _parameters(table)
    for row, cell in enumerate(table.text(column)):
        name = _SPELLINGS.get(_letters(cell))
        if name is None:
            if is_missing(cell) or _letters(cell) in _LINEAR or has_curves[row] or row == len(table) - 1:
                continue
            close = difflib.get_close_matches(_letters(cell), _SPELLINGS, 1)
            hint = f" (did you mean {_SPELLINGS[close[0]]!r}?)" if close else ""
            raise table.error(f"the soil {cell!r} is unknown{hint}: the known soils are {_KNOWN}", row)
        if has_curves[row]:
            raise table.error(f"the layer has the soil {cell!r} and curves of its own: give one of them", row)
        given = {
            field: float(values[row]) for field, values in parameters.items() if np.isfinite(values[row])
        }
        if name == "vucetic-dobry" and not 0 <= given.get("plasticity_index", -1) <= 200:
            raise table.error(
                "the curves of Vucetic and Dobry need a column PI, with a value from 0 to 200", row
            )
        soils[row] = site.Soil(name, **given)
    return soils


def stated_water_table(table: Table) -> float | None:
    """The depth in m in a column ``water table``, which one row or all of them may give."""
    if (column := table.find(*_WATER_HEADINGS)) is None:
        return None
    if (unit := table.unit(column).lower()) not in _UNITS:
        raise table.error(f"{table.label(column)} has the unknown unit {unit!r}: use m or ft")
    values = table.numbers(column, missing=True)
    depths = np.unique(values[~np.isnan(values)])
    if len(depths) > 1 or (depths < 0).any():
        found = ", ".join(f"{depth:g}" for depth in depths[:4])
        raise table.error(f"{table.label(column)} must hold one depth below the surface, but holds {found}")
    return float(depths[0]) * _UNITS[unit] if len(depths) else None


def warn_of_labels(table: Table) -> None:
    """Warn that a table without any curves has a column of soils, which may have been meant to name them."""
    if (column := table.find(*_NAME_HEADINGS)) is not None and any(
        not is_missing(cell) and _letters(cell) not in _LINEAR for cell in table.text(column)
    ):
        warnings.warn(
            f"{table.path}: {table.label(column)} names no known curves, so every layer is linear. "
            f"The known soils are {_KNOWN}",
            stacklevel=3,
        )


def evaluated(
    table: Table, soils: list[Any], thickness: np.ndarray, density: np.ndarray, water_table: float | None
) -> list[Any]:
    """The soils, with each named one as its curves at the stress of its layer."""
    water_table = stated_water_table(table) if water_table is None else water_table
    named = [soil if isinstance(soil, site.Soil) else None for soil in soils]
    try:
        # The stress depends on neither the velocity nor the damping.
        ground = site.Profile(thickness, np.ones(len(density)), density, 0.0)
        curves = site.layer_curves(ground, named, water_table=water_table)
    except ValueError as error:
        layer = re.search(r"layer (\d+)", str(error))
        raise table.error(str(error), int(layer[1]) - 1 if layer else None) from None
    return [
        own if soil is None else site.Curves(*(x[i] for x in curves))
        for i, (soil, own) in enumerate(zip(named, soils, strict=True))
    ]
