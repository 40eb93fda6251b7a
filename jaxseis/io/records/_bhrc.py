"""The V1 files of Iran's Building and Housing Research Center."""

import re

from jaxseis.io.records import _fixed
from jaxseis.io.records._header import find, magnitude_in, number_after, place, time_after
from jaxseis.io.records._record import Record
from jaxseis.io.records._source import Source

_TITLE = re.compile(r"\s*\* *VOL(\d)\w* +FILE", re.I)


def is_bhrc(lines: list[str]) -> bool:
    return any(map(_TITLE.match, lines[:3]))


def _component(source: Source, start: int, stop: int) -> Record:
    if find(r"VOL(\d)", source.lines[start]) != "1":
        raise source.error("of BHRC's volumes, only the first is read: use the record's V1 file", start)
    numeric = _fixed.number_lines(source, start, stop, 14)
    text = "\n".join(line[:200] for line in source.lines[start : numeric[0]])
    count = source.count(source.positive(number_after(r"no\. of points", text), "number of points"))
    rate = source.positive(source.lines[numeric[8]].split()[0], "sampling rate")
    duration = number_after("duration", text)
    if duration and abs(count / rate - duration) > 0.02 * duration + 1 / rate:
        raise source.error(f"{count} samples at {rate:g} Hz do not last the header's {duration:g} s", start)
    values = _fixed.samples(source, numeric[-1] + 1, _fixed.data_end(source, numeric[-1], stop), count, 13)
    component = find(r"(?m)^\s*comp +(\w+)", text).upper()
    axis, origin = component[:1], time_after("origin time", text)
    site, event = find(r"(?m)^(.*\bstation\b.*)", text), find(r"epicenter(.*)", text)
    azimuth = number_after(rf"azimuth.*?\b{axis}", site) if axis in ("L", "T") else None
    known = number_after(r"azimuth.*?\bL", site) != number_after(r"azimuth.*?\bT", site)
    return source.record(
        values,
        source.scale(find(r"units are sec\w* and +(\S+)", text)),
        source.step(1 / rate),
        component or "1",
        format="bhrc",
        corrected=False,
        event=origin,
        origin_time=origin,
        magnitude=magnitude_in(event),
        **place(event, "event_"),
        depth=number_after(r"\bFD", event),
        station=find(r"file: *(\d+)", text),
        station_name=find(r"(.*?)\s*\bstation\b", site),
        **place(find(r"\bstation\b(.*)", site)),
        elevation=number_after("altitude", site),
        vertical={"V": True, "L": False, "T": False}.get(axis),
        azimuth=azimuth % 360 if known and azimuth is not None else None,
    )


def read_bhrc(source: Source) -> list[Record]:
    return [_component(source, start, stop) for start, stop in _fixed.sections(source, _TITLE)]
