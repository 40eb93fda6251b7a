"""What the readers of all record formats share: header values, blocks of samples, and the final checks."""

import math
import re
import warnings
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from typing import Any

import numpy as np

from jaxseis import units as _units
from jaxseis.io._errors import FormatError
from jaxseis.io._output import PathLike
from jaxseis.io._text import MAX_SAMPLES
from jaxseis.io.records._record import Record
from jaxseis.io.tables import _cells
from jaxseis.io.tables._layout import find_table
from jaxseis.io.tables._table import Table

#: The strongest motions on record are a little over 4 g.
_PLAUSIBLE_PEAK = 5 * _units.G
_EARTH_RADIUS = 6371.0
_MINUS_AFTER_DIGIT = re.compile(r"(?<=[\d.])-")
_VERTICAL = re.compile(r"u-?d\d?|up|d(?:ow|w)?n|v|ver(?:t|tical)?|z|[a-z]{2}z|上下", re.I)
_AZIMUTHS = {
    r"n-?s\d?|n|north|[behsc][nglh]n|南北": 0.0,
    r"e-?w\d?|e|east|[behsc][nglh]e|東西": 90.0,
    r"s-?n|s|south": 180.0,
    r"w-?e|w|west": 270.0,
}


def gal_per(unit: str) -> float | None:
    """The gal in one ``unit``, or None if it is no unit of acceleration."""
    try:
        return _units.scale(unit)
    except ValueError:
        return None


def quantity_of(unit: str) -> str | None:
    """``"velocity"`` or ``"displacement"``, if that is what ``unit`` measures."""
    if re.fullmatch(r"(?:[cmnu]?m|in|inch|ft) ?(?:/ ?s(?:ec)?|s\^?-1)|kine", unit, re.I):
        return "velocity"
    return "displacement" if re.fullmatch(r"[cmnu]?m|in|inch|inches|ft", unit, re.I) else None


def direction(component: str) -> dict[str, Any]:
    """``vertical`` and ``azimuth``, as far as a component's name tells them."""
    name = re.sub(r"(?i)acc(?:el(?:eration)?)?|[ _]", "", component)
    if _VERTICAL.fullmatch(name):
        return {"vertical": True}
    for pattern, azimuth in _AZIMUTHS.items():
        if re.fullmatch(pattern, name, re.I):
            return {"vertical": False, "azimuth": azimuth}
    if bearing := re.fullmatch(r"([NS])(\d\d?)([EW])", name.upper()):
        angle = float(bearing[2]) if bearing[1] == "N" else 180 - float(bearing[2])
        return {"vertical": False, "azimuth": (angle if bearing[3] == "E" else -angle) % 360}
    if re.fullmatch(r"\d{3}", name) and int(name) <= 360:
        return {"vertical": False, "azimuth": float(name) % 360}
    horizontal = re.fullmatch(r"[xylt]|h[12]|fn|fp|[behsc][nglh][12]|long?|tran?s?", name, re.I)
    return {"vertical": False} if horizontal else {}


def optional(text: str | None) -> float | None:
    """A header's number, or None where it is blank or no number."""
    value = _cells.readings((text or "").strip()).get(".", math.nan)
    return value if math.isfinite(value) else None


def timestamp(text: str | None, zone: float = 0, shift: float = 0) -> str | None:
    """ISO 8601 for year, month, day, hour, minute and perhaps second, with any punctuation between."""
    try:
        year, month, day, hour, minute, *second = map(float, re.findall(r"\d+(?:\.\d+)?", text or ""))
        year += 0 if year >= 100 else 1900 if year >= 33 else 2000  # The first accelerogram is of 1933.
        time = datetime(int(year), int(month), int(day), tzinfo=timezone(timedelta(hours=zone)))
        time += timedelta(hours=hour, minutes=minute, seconds=sum(second[:1]) + shift)
    except (ValueError, OverflowError):
        return None
    return time.isoformat(timespec="milliseconds" if time.microsecond else "seconds")


def _distance(meta: dict[str, Any]) -> float | None:
    """The great-circle distance from the epicentre to the station, in km."""
    keys = ("event_latitude", "event_longitude", "latitude", "longitude")
    if any(key not in meta for key in keys):
        return None
    lat1, lon1, lat2, lon2 = (math.radians(meta[key]) for key in keys)
    if max(abs(lat1), abs(lat2)) > math.pi / 2:
        return None
    half = (
        math.sin((lat2 - lat1) / 2) ** 2 + math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
    )
    return 2 * _EARTH_RADIUS * math.asin(math.sqrt(min(half, 1)))


@dataclass
class Source:
    """A file's lines, and the options that it is read with.

    With ``lenient``, a ``dt`` or ``units`` that the file contradicts is set aside with a warning: it was
    given for other files.
    """

    path: PathLike
    lines: list[str]
    dt: float | None = None
    units: str | None = None
    decimal: str | None = None
    layout: str | None = None
    lenient: bool = False

    def error(self, message: str, index: int | None = None) -> FormatError:
        """An error that names the file, and the line at ``index`` (from 0)."""
        return FormatError(f"{self.path}{'' if index is None else f', line {index + 1}'}: {message}")

    def warn(self, message: str) -> None:
        warnings.warn(f"{self.path}: {message}", stacklevel=2)

    def not_acceleration(self, what: str) -> FormatError:
        return self.error(f"the file holds {what}, not acceleration: use the record's acceleration file")

    def positive(self, text: str | None, what: str) -> float:
        """A header value that the samples cannot be read without."""
        value = optional(text)
        if value is None or not 1e-30 < value < 1e30:
            found = "is missing" if text is None else f"must be a positive number, but is {text[:40]!r}"
            raise self.error(f"the header's {what} {found}")
        return value

    def count(self, value: float) -> int:
        """The number of samples that a header announces."""
        if value > MAX_SAMPLES:
            raise self.error(f"the header's count of {value:.0f} samples is above the limit of {MAX_SAMPLES}")
        return round(value)

    def check_count(self, found: int, count: int) -> None:
        if found != count:
            cause = "the file is truncated" if found < count else "it has extra samples"
            raise self.error(
                f"the header's count is {count} samples, but the file holds {found}: {cause}, "
                "or the header belongs to another record"
            )

    def _contradiction(self, message: str) -> None:
        if not self.lenient:
            raise self.error(f"{message}: leave the option out, or correct the file")
        self.warn(f"{message}: the file's own is used")

    def step(self, stated: float | None) -> float:
        """The time step: the file's, or else the caller's."""
        if stated is None:
            if self.dt is None:
                raise self.error("the file states no time step: give it in seconds with --dt (dt=)")
            return self.dt
        if self.dt is not None and not math.isclose(stated, self.dt, rel_tol=1e-4):
            self._contradiction(f"the file's time step is {stated:g} s, but dt={self.dt:g} was given")
        return stated

    def scale(self, stated: str | None) -> float:
        """The factor to gal, from the file's unit, or else the caller's."""
        if stated and (quantity := quantity_of(stated)):
            raise self.not_acceleration(f"{quantity} in {stated}")
        if stated and re.fullmatch(r"counts?|cnts?|volts?|mv", stated, re.I):
            raise self.error(f"the samples are in {stated}: convert them to units of acceleration first")
        factor = gal_per(stated) if stated else None
        if factor is None:
            if self.units is None:
                cause = f"the units {stated!r} are unknown" if stated else "the file states no units"
                raise self.error(f"{cause}: give them with --units (units=), such as gal, g or m/s2")
            if stated:
                self.warn(f"the units {stated!r} are unknown, and are taken as {self.units}")
            return _units.scale(self.units)
        if self.units is not None and _units.scale(self.units) != factor:
            self._contradiction(f"the file's units are {stated}, but units={self.units!r} was given")
        return factor

    def table(self, start: int) -> Table:
        """The table whose header is at ``start``."""
        lines = [""] * start + self.lines[start:]
        return Table(find_table(lines, self.path, self.decimal), self.path, self.decimal)

    def _slowly(self, start: int, rows: list[list[str]]) -> np.ndarray:
        values = []
        for index, row in enumerate(rows, start):
            for word in (part for cell in row for part in _split(cell)):
                found = _cells.readings(word)
                value = found.get(self.decimal or ".", found.get(",", math.nan))
                if not math.isfinite(value) or (
                    len(set(found.values())) > 1 and "," in word and not self.decimal
                ):
                    raise self.error(f"{word[:40]!r} is not a finite number", index)
                values.append(value)
        return np.array(values)

    def numbers(self, start: int, stop: int | None = None, width: int | None = None) -> np.ndarray:
        """The numbers on lines ``start:stop``, in reading order. ``width`` is that of fields that may touch."""
        lines = self.lines[start:stop]
        if width:
            lines = [_fields(line.rstrip(), width) for line in lines]
        text = " ".join(lines)
        for attempt in range(2 * ("_" not in text)):
            # The second attempt parts negative numbers that touch the one before.
            if attempt and re.search(r"\.\d+-\d{3}(?![\d.])", text):
                break
            words = (_MINUS_AFTER_DIGIT.sub(" -", text) if attempt else text).split()
            try:
                values = np.array(words, dtype=float)
            except ValueError:
                continue
            if np.isfinite(values).all():
                self.check_last(words[-9:], values[-9:])
                return values
        return self._slowly(start, [line.split() for line in lines])

    def check_last(self, words: list[str], values: np.ndarray) -> None:
        """Refuse a last number whose exponent was cut off, which would leave a spike."""
        whole = [re.search(r"[eEdD][-+]?\d*[1-9]\d*$", word) is not None for word in words]
        if len(words) > 3 and all(whole[:-1]) and not whole[-1]:
            spike = abs(values[-1]) / 20 > np.abs(values[:-1]).max() > 0
            if spike and all(re.search(r"[eEdD]-", word) for word in words[:-1]):
                raise self.error(f"the file is truncated inside its last number, {words[-1]!r}")

    def record(self, values: np.ndarray, scale: float, dt: float, component: str, **meta: Any) -> Record:
        """A record in gal, after the checks that every format gets. Empty ``meta`` values are dropped."""
        if len(values) < 2:
            raise self.error(f"a record needs two or more samples, but the file holds {len(values)}")
        if not 1e-7 <= dt <= 1e3:
            raise self.error(f"a time step of {dt:g} s is not that of a ground motion")
        peak = float(np.abs(values).max()) * scale
        if not peak < 1e15:
            raise self.error(f"a peak of {peak:g} gal is no ground motion: is it a mark for missing samples?")
        known = {key: value for key, value in meta.items() if value is not None and value != ""}
        known = {"path": str(self.path), **direction(component), **known}
        if "distance" not in known and (distance := _distance(known)) is not None:
            known["distance"] = distance
        if peak > _PLAUSIBLE_PEAK:
            self.warn(f"a peak of {peak / _units.G:.4g} g is implausible for ground motion: check the units")
        elif abs(peak - known.get("peak", peak)) > 0.03 * peak + 0.06:
            self.warn(f"the peak of {component} is {peak:.5g} gal, but the header says {known['peak']:.5g}")
        return Record(values * scale, float(dt), component, known)


def _split(word: str) -> list[str]:
    return [word] if _cells.readings(word) else _MINUS_AFTER_DIGIT.sub(" -", word).split()


def _fields(line: str, width: int) -> str:
    """A line of fixed-width fields with spaces between them. Any other line stays as it is."""
    if len(line) % width or len(line.split()) * width == len(line):
        return line
    fields = [line[i : i + width] for i in range(0, len(line), width)]
    return " ".join(fields) if all(_cells.is_number(field.strip()) for field in fields) else line
