"""COSMOS files, volumes 0 (counts), 1 (uncorrected) and 2 (corrected).

Each channel has lines of text, then integers, real numbers, comments and samples, each led by a line that
gives their number.
"""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jaxseis.io.records import _fixed
from jaxseis.io.records._directions import component_name, placed
from jaxseis.io.records._header import find, gal_per, magnitude_in, number_after, time_after
from jaxseis.io.records._record import Record
from jaxseis.io.records._source import Source
from jaxseis.units import G

_TITLE = re.compile(r"(.{0,60}?)\(Format v\d.{0,40} text lines\)", re.I)
_LEAD = re.compile(r"\s*\d+ +(?:integer|real|comment)", re.I)
_UNITS = {2: "g", 3: "g", 4: "cm/s2", 5: "cm/s", 6: "cm", 7: "in/s2", 8: "in/s", 9: "in", 10: "gal", 11: "mg"}
_UNITS |= {22: "mv", 50: "counts", 51: "volts"}
#: Codes that stand in the place of an azimuth.
_DIRECTIONS = {400: "UP", 401: "DOWN", 402: "VERT", 500: "RADL", 501: "TRAN", 600: "LONG", 601: "TANG"}
_DIRECTIONS |= {700: "H1", 701: "H2"}
_STRUCTURES = {
    10: "building",
    11: "bridge",
    12: "dam",
    13: "wharf",
    14: "tunnel",
    15: "structure",
    20: "structure",
}


class _Header(NamedTuple):
    """``whole(i)`` and ``real(i)`` count from 1, and give None for an unknown value. ``lead`` precedes the data."""

    text: str
    whole: Callable[[int], Any]
    real: Callable[[int], Any]
    lead: int


def is_cosmos(lines: list[str]) -> bool:
    return any(map(_TITLE.match, lines[:3]))


def _header(source: Source, start: int, stop: int) -> _Header:
    lines = source.lines
    leads = [i for i in range(start, min(stop, start + 400)) if _LEAD.match(lines[i])][:3]
    rest = range(leads[-1] + 1, stop) if len(leads) == 3 else ()
    lead = next((i for i in rest if re.match(r"(?i)\s*\d+ +[^|]*\b(pts|points)\b", lines[i][:200])), None)
    if lead is None:
        raise source.error("the COSMOS header is truncated or damaged: no line counts the samples", start)
    text = "\n".join(line[:200] for line in lines[start : leads[0]] + lines[leads[2] : lead])
    unknown = number_after(r"unspecified", text) or -999

    def block(first: int, end: int, width: int) -> Callable[[int], float | None]:
        count = int(find(r"(\d{1,9})", lines[first]))
        values = _fixed.numbers(source, first + 1, end, _fixed.field_width(lines[first], width), count)
        if len(values) != count:
            raise source.error(f"{count} header values should follow, but {len(values)} do", first)
        known = {i: v for i, v in enumerate(values.tolist(), 1) if v not in (unknown, -999) and abs(v) < 1e15}
        return known.get

    return _Header(text, block(leads[0], leads[1], 8), block(leads[1], leads[2], 13), lead)


def _step(source: Source, head: _Header, count: int) -> float:
    """The step in ms of real 62. Real 34 is that of the raw recording, and serves only where nothing else does."""
    sentence = source.lines[head.lead]
    rate = number_after(r"\b(?=[\d.]+ *pts/sec)", sentence)
    steps = [step for step in ((head.real(62) or 0) / 1000, rate and 1 / rate, head.real(34)) if step]
    length = number_after("approx", sentence) or head.real(63)
    fitting = [step for step in steps if not length or abs(count * step - length) < 1.5 + 0.05 * length]
    dt = source.positive(next(iter(fitting or steps), None), "time step")
    if not fitting:
        source.warn(f"{count} samples at a step of {dt:g} s do not last the header's {length:g} s")
    return source.step(dt)


def _gal_per_count(source: Source, head: _Header) -> float:
    volts = 1e-6 * source.positive(head.real(22), "recorder constant (real 22), which converts the counts,")
    sensitivity = source.positive(head.real(42), "sensor sensitivity (real 42), which converts the counts,")
    gain = 1 if head.real(47) is None else source.positive(head.real(47), "gain (real 47)")
    if 1000 < (head.whole(52) or 0) < 2000:
        raise source.not_acceleration("the counts of a velocity sensor")
    return G * volts / (sensitivity * gain)


def _direction(head: _Header, number: int) -> tuple[str, dict[str, Any]]:
    """The component's name, from line 9 or from integer 54, which is the azimuth from true north."""
    line, code = find(r"(?m)^\s*sta\w* cha(.*?)(?:\(|location|$)", head.text), head.whole(54)
    name = component_name(find(r"(\d+) *deg", line) or find(r"[:\d] *([a-z]\w*)$", line))
    if code in _DIRECTIONS:
        return name if name.isalpha() else _DIRECTIONS[code], {"vertical": code < 500}
    if code is not None and 0 <= code <= 360 and name not in ("UP", "DOWN", "OTHER"):
        return name or f"{code:03.0f}", {"vertical": False, "azimuth": code % 360}
    return name or str(number), {}


def _meta(head: _Header) -> dict[str, Any]:
    text, real = head.text, head.real
    origin, number = time_after("origin", text), head.whole(8)
    code = ".".join(part for part in find(r"code: *(\w*- *\w+)", text).replace(" ", "").split("-") if part)
    location = find(r"location: *(.*)", text)
    if structure := _STRUCTURES.get(head.whole(19)):
        location = f"{structure}: {location}" if location else structure
    channel = re.search(r"SCNL[>:] *\w+\.(\w\w)\w\.\w+\.(\S*)", text)
    return {
        "format": "cosmos",
        "event": origin or re.split(r"\s{3,}", find(r"\n\s*(.*)", text))[0],
        "origin_time": origin,
        "magnitude": real(13)
        or real(15)
        or real(14)
        or real(16)
        or magnitude_in(find(r"hypocenter(.*)", text)),
        "event_latitude": real(10),
        "event_longitude": real(11),
        "depth": real(12),
        "station": code or find(r"(?m)^\s*station: *(\S+)", text) or (number and f"{number:.0f}"),
        "station_name": find(r"code: *\w*- *\w+ +\S+ +(.*)", text),
        "latitude": real(1),
        "longitude": real(2),
        "elevation": real(3),
        "distance": real(17) or None,
        "sensor": channel and f"{channel[2].strip('-')}.{channel[1]}".lstrip("."),
        **placed(location),
        "start_time": time_after("start time", text),
    }


def _channel(source: Source, head: _Header, stop: int, number: int) -> Record:
    sentence = source.lines[head.lead][:200]
    count = source.count(source.positive(find(r"(\d+)", sentence), "number of samples"))
    end = _fixed.data_end(source, head.lead, stop)
    values = _fixed.numbers(source, head.lead + 1, end, _fixed.field_width(sentence, 10), count)
    if head.whole(3) == 3 and len(values) == 2 * count:
        values, dt = _fixed.evenly(source, values)
    else:
        source.check_count(len(values), count)
        dt = _step(source, head, count)
    unit = find(r"units *= *([^\s(,]+)", sentence).rstrip(".")
    unit = unit if gal_per(unit) else _UNITS.get(head.whole(3), unit)
    corrected = (head.whole(1) or 0) >= 2 or bool(re.match(r"(?i)\s*corrected", head.text))
    meta = _meta(head) | {"corrected": corrected}
    if unit.lower().startswith("count"):
        values, scale = source.without_mean(values), _gal_per_count(source, head)
    else:
        scale = source.scale(unit)
        meta["peak"] = head.real(64) and abs(head.real(64)) * scale
    if head.whole(76) == 2:
        source.warn(
            "the header flags a problem with this record that was not corrected: see the file's comments"
        )
    component, pointing = _direction(head, number)
    return source.record(np.asarray(values), scale, dt, component, **meta, **pointing)


def read_cosmos(source: Source) -> list[Record]:
    records, others = [], []
    for number, (start, stop) in enumerate(_fixed.sections(source, _TITLE), 1):
        title = find(r"([^(]*)", source.lines[start]).lower()
        if re.search("veloc|displ|spectr", title):
            others.append(title)
        elif (head := _header(source, start, stop)).whole(2) not in (None, 1):
            others.append(f"quantity {head.whole(2):.0f} of the COSMOS tables")
            source.warn(f"channel {number} holds {others[-1]}, not acceleration, and is left out")
        else:
            records.append(_channel(source, head, stop, number))
    if not records:
        raise source.not_acceleration(others[0])
    return records
