"""The values in a record's header: numbers, units, times and coordinates."""

import math
import re
from collections.abc import Iterable
from datetime import datetime, timedelta, timezone
from typing import Any

from jaxseis import units
from jaxseis.io.tables import _cells

_EARTH_RADIUS = 6371.0
_ZONES = {"PST": -8, "PDT": -7, "MST": -7, "MDT": -6, "AKST": -9, "AKDT": -8, "HST": -10}
# Decimal degrees, or degrees, minutes and seconds.
_ANGLE = r"(\d{1,3} +\d\d? +\d\d?(?:\.\d+)?|\d{1,3}(?:\.\d*)?|\.\d+)"
_PLACE = re.compile(
    rf"(?<![\d.])(-?){_ANGLE} *(?:LAT\.? *)?([NS])\b\W*?(?:(?<= )(-))?{_ANGLE} *(?:LONG?\.? *)?([EWO])", re.I
)


def gal_per(unit: str) -> float | None:
    """The gal in one ``unit``, or None if it is no unit of acceleration."""
    try:
        return units.scale(unit)
    except ValueError:
        return None


def quantity_of(unit: str) -> str | None:
    """``"velocity"`` or ``"displacement"``, if that is what ``unit`` measures."""
    if re.fullmatch(r"(?:[cmnu]?m|in|inch|ft) ?(?:/ ?s(?:ec)?|s\^?-1)|kine", unit, re.I):
        return "velocity"
    return "displacement" if re.fullmatch(r"[cmnu]?m|in|inch|inches|ft", unit, re.I) else None


def optional(text: str | None) -> float | None:
    """A header's number, or None where it is blank or no number."""
    value = _cells.readings((text or "").strip()).get(".", math.nan)
    return value if math.isfinite(value) else None


def find(pattern: str, text: str) -> str:
    """The pattern's first group, in any case, or ``""``."""
    match = re.search(pattern, text, re.I)
    return match[1].strip() if match else ""


def number_after(label: str, text: str) -> float | None:
    """The number that follows ``label`` and perhaps an equals sign or a colon."""
    return optional(find(rf"{label} *[=:]? *({_cells.NUMBER})", text))


def magnitude_in(text: str) -> float | None:
    """Of the magnitudes in a text, Mw, else ML, else Ms, else any other. Zero stands for an unknown one."""
    found = (
        number_after(rf"\b{scale}(?= *[=:]? *\d\.\d| *= *\d\b)", text)
        for scale in ("Mw", "ML", "Ms", "M", "M[a-z]")
    )
    return next(filter(None, found), None)


class Keys:
    """Lines of ``key : value``. A line with no key continues the one before."""

    def __init__(self, lines: Iterable[str]) -> None:
        self._values: dict[str, str] = {}
        last = None
        for line in lines:
            name, colon, value = line[:300].partition(":")
            if colon and name.strip():
                last = _cells.key(name) if _cells.key(name) not in self._values else None
            if colon and last is not None:
                self._values[last] = f"{self._values.get(last, '')} {value.strip()}".strip()

    def key(self, pattern: str) -> str:
        """The first key that starts with the pattern. Keys are in lower case, with no spaces or punctuation."""
        return next((name for name in self._values if re.match(pattern, name)), "")

    def text(self, pattern: str) -> str | None:
        return self._values.get(name) if (name := self.key(pattern)) else None

    def number(self, pattern: str) -> float | None:
        return number_after("", self.text(pattern) or "")


def timestamp(text: str | None, zone: float = 0, shift: float = 0) -> str | None:
    """ISO 8601 for year, month, day, hour, minute and perhaps second, with any punctuation between."""
    try:
        year, month, day, hour, minute, *second = map(float, re.findall(r"\d+(?:\.\d+)?|\.\d+", text or ""))
        year += 0 if year >= 100 else 1900 if year >= 33 else 2000  # The first accelerogram is of 1933.
        time = datetime(int(year), int(month), int(day), tzinfo=timezone(timedelta(hours=zone)))
        time += timedelta(hours=hour, minutes=minute, seconds=sum(second[:1]) + shift)
    except (ValueError, OverflowError):
        return None
    return time.isoformat(timespec="milliseconds" if time.microsecond else "seconds")


def time_after(label: str, text: str, day_first: bool = False, days: int = 0) -> str | None:
    """The time on the line of ``label``. Its date starts with the month, the day or a year of four digits."""
    match = re.search(
        rf"{label}.*?(?<!\d)(\d+)[/.-] ?(\d\d?)[/.-] ?(\d+)[, ]+(\d[\d:. ]+)\(?([A-Z]*)", text, re.I
    )
    if not match:
        return None
    order = (1, 2, 3) if len(match[1]) == 4 else (3, 2, 1) if day_first else (3, 1, 2)
    return timestamp(" ".join(match.group(*order, 4)), _ZONES.get(match[5].upper(), 0), 86400 * days)


def place(text: str | None, prefix: str = "") -> dict[str, float]:
    """``latitude`` and ``longitude`` from ``34.2N, 118.5W`` or ``34 12 48N 118 32 13W``. 0, 0 is unknown."""
    if not (match := _PLACE.search(text or "")):
        return {}
    angles = []
    for minus, angle, side in (match.group(1, 2, 3), match.group(4, 5, 6)):
        degrees = sum(float(part) / 60**i for i, part in enumerate(angle.split()))
        angles.append(-degrees if minus or side.upper() in "SWO" else degrees)
    return {f"{prefix}latitude": angles[0], f"{prefix}longitude": angles[1]} if any(angles) else {}


def epicentral_distance(meta: dict[str, Any]) -> float | None:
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
