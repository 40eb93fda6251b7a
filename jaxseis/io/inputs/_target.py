"""The ``[target]`` and ``[vertical]`` tables of a design file."""

import dataclasses
import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

import jaxseis as js
from jaxseis import _checks
from jaxseis.io._errors import FormatError
from jaxseis.io.inputs._toml import Section
from jaxseis.io.tables._target import read_spectrum
from jaxseis.units import scale

_MOST_PERIODS = 1000
_BAND = (0.1, 5.0)
_COMMON = ("spectrum", "periods", "band", "count", "damping", "measure", "tolerance", "factor", "method")
_OWN_KEYS = {
    "highway-bridge": ("motion", "ground", "zone"),
    "notification-1461": ("motion", "zone"),
    "eurocode8": ("ag", "units", "ground", "kind"),
    "asce7": ("sds", "sd1", "units", "long_period"),
    "gmm": ("epsilon", "condition_period", "condition_psa", "units"),
    "table": ("file", "columns", "units", "encoding", "decimal", "table_periods", "table_values"),
}
_PERCENTILES = {"rotd100": 100.0, "rotd50": 50.0}
#: The periods in s over which a formula is tabulated, finely enough to keep its corners within 0.1 %.
_FINE = np.geomspace(0.01, 100, 2001)


class _Spectrum(NamedTuple):
    """A title, the spectrum ``(dampings, periods)`` as a function of the periods, and where it is defined."""

    name: str
    values: Callable[[np.ndarray], Any]
    known: np.ndarray = np.r_[0, _FINE]
    measure: str = "psa"


@contextmanager
def located(section: Section) -> Iterator[None]:
    """Give a model's complaint about a value the name of the file and the table that it came from."""
    try:
        yield
    except FormatError:
        raise
    except ValueError as error:
        raise section.error(str(error).removesuffix(": batch with jax.vmap")) from None


def _unit(section: Section) -> float:
    if "units" not in section:
        raise section.error("'units' is missing: give one such as 'g', 'gal' or 'm/s2'")
    return float(scale(section.text("units")))


def _acceleration(section: Section, key: str) -> float:
    """A design acceleration in gal, which a wrong unit would make absurd."""
    value = float(_checks.positive(key, section.number(key), np.float64)) * _unit(section)
    if not 10 <= value <= 10 * js.units.G:
        warnings.warn(
            f"{section.path}: {key} is {value:.3g} gal: check units in {section.name}", stacklevel=2
        )
    return value


def _quietly(function: Callable[..., Any], *args: Any, **keywords: Any) -> Any:
    """A design spectrum without its warning about units, which `_acceleration` gives in the file's terms."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return function(*args, **keywords)


def _table(section: Section, damping: np.ndarray) -> _Spectrum:
    if "file" in section:
        if "table_periods" in section or "table_values" in section:
            raise ValueError("give a file, or table_periods and table_values, but not both")
        names = section.content.get("columns", [None])
        if not isinstance(names, list) or (
            "columns" in section and not all(isinstance(c, str) for c in names)
        ):
            raise ValueError(f"columns must be a list of headings in quotes, but is {names!r}")
        options = {key: section.text(key, None) for key in ("units", "encoding", "decimal")}
        try:
            tables = [read_spectrum(section.file("file"), column=name, **options) for name in names]
        except FormatError as error:
            raise section.error(
                f"{error} (this table takes the keys columns, units, decimal and encoding)"
            ) from None
    else:
        rows = np.atleast_2d(section.array("table_values")) * _unit(section)
        tables = [(section.array("table_periods"), row) for row in rows]
    if len(tables) != len(damping):
        raise ValueError(
            f"each of the {len(damping)} dampings needs its own column or row, but there are {len(tables)}"
        )
    own = np.concatenate([np.ravel(periods) for periods, _ in tables])
    if not all(np.size(periods) > 1 for periods, _ in tables):
        raise ValueError("a table needs two or more periods")
    known = np.union1d(own, _FINE)
    known = known[(known >= max(t.min() for t, _ in tables)) & (known <= min(t.max() for t, _ in tables))]
    name = section.file("file").name if "file" in section else "tabulated target"
    return _Spectrum(name, lambda t: [js.design.tabulated(t, *table) for table in tables], known)


def _scenario_keys() -> list[str]:
    return [field.name for field in dataclasses.fields(js.gmm.Scenario)]


def _scenario(section: Section) -> "js.gmm.Scenario":
    def value(key: str) -> Any:
        if key == "vs30_measured":
            return section.flag(key)
        return section.text(key) if key in ("kind", "region", "basin") else section.number(key)

    models = [name for name in js.gmm.MODELS if js.gmm.Scenario(name, 7.0).period_range]
    given = {key: value(key) for key in _scenario_keys()[2:] if key in section}
    return js.gmm.Scenario(section.text("model", options=models), section.number("magnitude"), **given)


def _ground_motion_model(section: Section) -> _Spectrum:
    """A model's median, the median plus ``epsilon`` sigmas, or a conditional mean spectrum."""
    scenario, epsilon = _scenario(section), section.number("epsilon", None)
    low, high = scenario.period_range or (0, 0)
    name, period = scenario.describe(), section.number("condition_period", None)
    psa = _acceleration(section, "condition_psa") if "condition_psa" in section else None
    if (psa is not None) if period is None else (psa is None) == (epsilon is None):
        raise ValueError(
            "a conditional mean spectrum needs condition_period, and either condition_psa or epsilon"
        )

    def values(periods: np.ndarray) -> Any:
        if period is not None:
            return scenario.conditional_spectrum(periods, period=period, psa=psa, epsilon=epsilon).median
        prediction = scenario.predict(periods)
        return np.asarray(prediction.median) * np.exp((epsilon or 0) * np.asarray(prediction.sigma))

    if period is None:
        kind = f"median {epsilon:+g} sigma" if epsilon else "median"
    else:
        kind = f"conditional mean at {period:g} s for " + (
            f"epsilon {epsilon:g}" if psa is None else f"{psa:.4g} gal"
        )
    known = np.union1d(np.geomspace(low, high, 150), [period or low])
    measure = scenario.component if scenario.component in _PERCENTILES else "psa"
    return _Spectrum(f"{kind} of {name}", values, known, measure)


def _spectrum(section: Section, family: str, damping: np.ndarray) -> _Spectrum:
    design, column, zone = js.design, damping[:, None], section.number("zone", 1.0)
    if family == "table":
        return _table(section, damping)
    if family == "highway-bridge":
        motion = section.text("motion", options=("L1", "L2-I", "L2-II"))
        ground = section.text("ground", options=("I", "II", "III"))
        name = f"highway bridges, {motion}, ground {ground}"
        return _Spectrum(
            name, lambda t: design.highway_bridge(t, motion, ground, damping=column, zone=zone), measure="sa"
        )
    if family == "eurocode8":
        ag, ground = _acceleration(section, "ag"), section.text("ground", options=tuple("ABCDE"))
        kind = section.integer("kind", 1)
        name = f"Eurocode 8, type {kind}, ground {ground}"
        return _Spectrum(name, lambda t: _quietly(design.eurocode8, t, ag, ground, kind=kind, damping=column))
    if damping.tolist() != [0.05]:
        raise ValueError(f"{family} is defined at a damping of 0.05 only: give other dampings as a table")
    if family == "gmm":
        return _ground_motion_model(section)
    if family == "asce7":
        parameters = (
            _acceleration(section, "sds"),
            _acceleration(section, "sd1"),
            section.number("long_period"),
        )
        return _Spectrum("ASCE 7", lambda t: _quietly(design.asce7, t, *parameters))
    motion = section.text("motion", options=("rare", "very-rare"))
    return _Spectrum(
        f"notification 1461, {motion}", lambda t: design.notification_1461(t, motion, zone=zone), measure="sa"
    )


def _grid(section: Section, band: tuple[float, float], count: int) -> np.ndarray:
    if "periods" in section:
        if "band" in section or "count" in section:
            raise ValueError("give periods, or band and count, but not both")
        periods = np.unique(_checks.positive("periods", section.array("periods"), np.float64))
    else:
        ends, count = section.array("band", np.array(band)), section.integer("count", count)
        if ends.shape != (2,) or not 0 < ends[0] < ends[1]:
            raise ValueError(f"band must be the shortest and the longest period in s, but is {ends.tolist()}")
        periods = np.geomspace(ends[0], ends[1], min(_checks.count("count", count, 2), _MOST_PERIODS + 1))
    if not 0 < len(periods) <= _MOST_PERIODS:
        raise ValueError(f"a target needs from 1 to {_MOST_PERIODS} periods")
    return periods


def target_from(section: Section, rules: "js.design.Rules | None" = None) -> "js.design.Target":
    """The target that a TOML table describes. A code's rules give it their range, if it names no band."""
    if "spectrum" not in section:  # It may be misspelt.
        section.allow(
            *_COMMON, *dict.fromkeys(key for keys in _OWN_KEYS.values() for key in keys), *_scenario_keys()
        )
    family = section.text("spectrum", options=_OWN_KEYS)
    section.allow(*_COMMON, *_OWN_KEYS[family], *(_scenario_keys() if family == "gmm" else ()))
    with located(section):
        damping = _checks.fraction("damping", section.array("damping", 0.05), np.float64).ravel()
        tolerance = _checks.fraction("tolerance", section.array("tolerance", [0.015, 0.05]), np.float64)
        if tolerance.shape != (2,) or not tolerance.all() or not damping.size:
            raise ValueError("tolerance must be [rms, worst], both above 0, and damping must not be empty")
        factor = float(_checks.positive("factor", section.number("factor", 1.0), np.float64))
        name, function, known, measure = _spectrum(section, family, damping)
        band = (
            rules.period_range()
            if rules
            else (_BAND[0], min(_BAND[1], known[-1] if family == "gmm" else math.inf))
        )
        periods = _grid(section, band, 271 if rules and rules.code == "nrc" else 100)
        if (
            family in ("table", "gmm")
            and not known[0] / 1.000001 <= periods[0] <= periods[-1] <= known[-1] * 1.000001
        ):
            raise ValueError(
                f"the periods from {periods[0]:g} to {periods[-1]:g} s must lie within the spectrum's {known[0]:g}-"
                f"{known[-1]:g} s: set band = [{max(periods[0], known[0]):g}, {min(periods[-1], known[-1]):g}]"
            )
        wide = np.union1d(known, periods)
        curve = factor * np.asarray(function(wide), float).reshape(len(damping), -1)
        values = _checks.positive("the target", curve[:, np.isin(wide, periods)], np.float64)
    # ASCE 7 gives the motion in the direction of the largest response, and its rules judge pairs by that.
    usual = "rotd100" if family == "asce7" or (rules and rules.code == "asce7") else measure
    measure = section.text("measure", usual, ("psa", "sa", *_PERCENTILES))
    if family == "eurocode8" and periods[-1] > 4 * 1.000001:
        name += " (extended beyond 4 s)"
        warnings.warn(
            f"Eurocode 8 defines its spectrum up to 4 s: from there to {periods[-1]:g} s the target is an extension "
            f"of its last branch, which band = [{min(periods[0], 1):.3g}, 4] in {section.name} leaves out",
            stacklevel=2,
        )
    positive = (curve > 0).all(0)
    return js.design.Target(
        periods,
        values,
        damping,
        "psa" if measure in _PERCENTILES else measure,
        _PERCENTILES.get(measure),
        (float(tolerance[0]), float(tolerance[1])),
        f"{factor:g} x {name}" if factor != 1 else name,
        (wide[positive], curve[:, positive]),
    )
