"""The columns of a flatfile that hold a ground-motion model's inputs and measures."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

import jaxseis as js
from jaxseis.workflows._common import OptionError

#: The names under which the NGA-West2, ESM and other flatfiles list an input, beside its own.
_OTHER_NAMES = {
    "event": ("event_id", "eqid", "earthquake", "eqname", "earthquake name"),
    "magnitude": ("mag", "Mw", "M", "earthquake magnitude"),
    "rjb": ("Joyner-Boore Dist.", "JB_dist"),
    "rrup": ("ClstD", "rup_dist"),
    "repi": ("EpiD", "epi_dist"),
    "rhypo": ("rhyp", "HypD"),
    "vs30": ("vs30_m_sec",),
    "rake": ("rake angle",),
    "ztor": ("depth to top of fault rupture model",),
    "depth": ("hypocenter depth", "zhyp", "ev_depth_km"),
}
_LABELS = ("event", "kind", "region", "basin")
_METRES = {"m": 1.0, "km": 1000.0}
_IN_METRES, _IN_KM = ("z1", "z14"), ("rjb", "rrup", "repi", "rhypo", "rx", "ztor", "depth", "xvf")
_SPECTRAL = re.compile(r"(?:p?sa|t)[ _(]*(\d*\.?\d+) ?s?\)?")
_DURATION = re.compile(r"ds?_?(5|20)[-_]?(75|95|80)")
_MISSING = -999


class Measure(NamedTuple):
    """A column of observations. ``kind`` is ``"acceleration"``, ``"velocity"``, or a measure of `gmm.as16`."""

    column: str
    kind: str
    period: float | None


def _measure(column: str) -> Measure | None:
    name = column.lower().strip()
    if name in ("pga", "pgv"):
        return Measure(column, "acceleration", 0.0) if name == "pga" else Measure(column, "velocity", -1.0)
    if found := _SPECTRAL.fullmatch(name):
        return Measure(column, "acceleration", float(found[1]))
    return Measure(column, f"d{found[1]}_{found[2]}", None) if (found := _DURATION.fullmatch(name)) else None


class Columns:
    """One view of a file's table or of columns by name. A missing number is NaN, and a missing label ``""``."""

    def __init__(self, source: js.io.Table | Mapping[str, Any]) -> None:
        self._source = source
        if isinstance(source, js.io.Table):
            self._keys: list[Any] = list(range(len(source.names)))
            self.names, self._units, self.lines = (
                list(source.names),
                list(source.units),
                np.asarray(source.lines),
            )
        else:
            self._keys = list(source)
            parts = [re.fullmatch(r"(.*?)\s*(?:\(([^\d].*)\))?", str(key), re.DOTALL) for key in self._keys]
            self.names, self._units = [p[1] for p in parts if p], [p[2] or "" for p in parts if p]
            self.lines = np.arange(len(source[self._keys[0]]) if self._keys else 0)

    def _find(self, *names: str) -> int | None:
        known = [re.sub(r"[\s_]", "", name.lower()) for name in self.names]
        wanted = (re.sub(r"[\s_]|\([^\d].*\)$", "", name.lower()) for name in names)
        return next((known.index(name) for name in wanted if name in known), None)

    def _index(self, name: str) -> int:
        if (index := self._find(name)) is None:
            raise ValueError(
                f"the flatfile has no column {name!r}: its columns are {', '.join(self.names[:60])}"
            )
        return index

    def is_numeric(self, name: str) -> bool:
        source, key = self._source, self._keys[self._index(name)]
        return (
            source.is_numeric(key)
            if isinstance(source, js.io.Table)
            else np.asarray(source[key]).dtype.kind in "iuf"
        )

    def numbers(self, name: str) -> np.ndarray:
        source, key = self._source, self._keys[self._index(name)]
        values = (
            source.numbers(key, missing=True)
            if isinstance(source, js.io.Table)
            else np.asarray(source[key], float)
        )
        return np.where(values == _MISSING, np.nan, values)

    def labels(self, name: str, lower: bool = True) -> np.ndarray:
        source, key = self._source, self._keys[self._index(name)]
        cells = source.text(key) if isinstance(source, js.io.Table) else source[key]
        text = np.array([str(cell).strip().lower() if lower else str(cell).strip() for cell in cells], str)
        return np.where(np.isin(np.char.lower(text), ["nan", "na", "none", "<na>", str(_MISSING)]), "", text)

    def input_columns(
        self, model: str, named: Mapping[str, str | None], fixed: Mapping[str, Any]
    ) -> dict[str, str]:
        """The column of the event, of the magnitude, and of each of the model's inputs that the flatfile has."""
        keywords = js.gmm.Scenario(model, 0).keywords
        roles = [
            "event",
            "magnitude",
            *keywords,
            *(name for name in ("rrup", "rake", "kind") if name not in keywords),
        ]
        if unknown := [role for role in (*named, *fixed) if role not in roles]:
            raise ValueError(f"{model} has no input {unknown[0]!r}: its inputs are {', '.join(roles)}")
        found = {}
        for role in roles:
            if (name := named.get(role)) is not None:
                found[role] = self.names[self._index(name)]
            # A column called region or basin holds place names, not a model's options, unless it is named.
            elif role not in (*named, *fixed, "region", "basin", "xvf"):
                index = self._find(role, *_OTHER_NAMES.get(role, ()))
                found |= {} if index is None else {role: self.names[index]}
        distances = [name for name in ("rjb", "repi", "rhypo") if name in found]
        if model == "asb14" and distances:  # It takes one distance: the named one, or else the first.
            chosen = next((name for name in distances if named.get(name)), distances[0])
            found = {role: name for role, name in found.items() if role == chosen or role not in distances}
        own = "rrup" if "rrup" in keywords else next((name for name in distances if name in found), "rjb")
        for role in (
            "event",
            "magnitude",
            own,
            *(["vs30"] if "vs30" in keywords and "vs30" not in fixed else []),
        ):
            if role not in found:
                raise OptionError(
                    "column",
                    f"must name the column of {role}, as in {role}=NAME: the columns are {', '.join(self.names[:60])}",
                )
        return found

    def input(self, role: str, name: str) -> np.ndarray:
        """An input in the model's units."""
        if role in _LABELS:
            return self.labels(name, lower=role != "event")
        values, unit = self.numbers(name), self._units[self._index(name)].lower()
        if role == "rake":
            return np.where(values > 180, values - 360, values)
        if unit and role in (*_IN_METRES, *_IN_KM):
            if unit not in _METRES:
                raise ValueError(f"{name} must be in m or km, but is in {unit}")
            return values * _METRES[unit] / (1 if role in _IN_METRES else 1000)
        return values

    def measures(self, model: str, named: Sequence[str] | None) -> list[Measure]:
        """The named measures, or else all that the model has."""
        found = [_measure(self.names[self._index(name)]) for name in named or self.names if name]
        if named and None in found:
            raise OptionError(
                "measures",
                f"must be named like pga, pgv, psa_0.2, T0.200S or d5_95, but one is {named[found.index(None)]!r}",
            )
        low, high = js.gmm.Scenario(model, 0).period_range or (0, 0)
        peaks = (0,) if model == "zhao06" else (0, -1)
        usable = [
            m
            for m in found
            if m and (named or m.period is None or m.period in peaks or low <= m.period <= high)
        ]
        if not usable:
            raise ValueError(
                f"the flatfile has no measure of {model}, in a column such as pga, pgv, psa_0.2 or d5_95"
            )
        return usable

    def observed(self, measure: Measure, units: str | None) -> np.ndarray:
        """A measure in gal, cm/s or s."""
        values, unit = self.numbers(measure.column), self._units[self._index(measure.column)]
        if measure.kind == "velocity":
            return values * js.units.scale(f"{unit or 'cm/s'}/s")
        if measure.kind != "acceleration":
            return values
        if not unit and units is None:
            raise OptionError(
                "units", f"must give the units of {measure.column}, such as g or gal: its heading has none"
            )
        if unit and units is not None and js.units.scale(unit) != js.units.scale(units):
            raise OptionError("units", f"is {units}, but {measure.column} is in {unit}: leave it out")
        return values * js.units.scale(unit or str(units))
