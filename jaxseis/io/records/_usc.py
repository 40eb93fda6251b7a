"""The files of the University of Southern California, volumes 1 and 2, which follow Caltech's layout."""

import re
from typing import Any

from jaxseis.io.records import _fixed
from jaxseis.io.records._csmip import corrected_channels
from jaxseis.io.records._directions import component_name
from jaxseis.io.records._header import find, number_after, optional, place, timestamp
from jaxseis.io.records._record import Record
from jaxseis.io.records._source import Source

_VOLUME_1 = re.compile(r"\s*FILE +\d+ +OF UNCORRECTED ACCELEROGRAM DATA", re.I)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def is_usc(lines: list[str]) -> bool:
    return any(map(_VOLUME_1.match, lines[:5]))


def _header(text: str) -> tuple[str, dict[str, Any]]:
    """The component and what else the lines of text state. Each line ends with the count of its characters."""
    text = re.sub(r"(?m) {2,}\d+ *$", "", text)
    when = re.search(
        rf"({'|'.join(_MONTHS)})\w*\.? +(\d+), *(\d+)\W+(\d\d):?(\d\d) *(GMT|UTC|PST|PDT)", text, re.I
    )
    origin = when and timestamp(
        f"{when[3]} {_MONTHS.index(when[1].lower()) + 1} {when[2]} {when[4]} {when[5]}",
        {"PST": -8, "PDT": -7}.get(when[6].upper(), 0),
    )
    station = re.search(r"(?im)^\s*station\D*(\d+)(.*)\n(.*)", text)
    meta = {
        "format": "usc",
        "event": origin or find(r"volume i.*\n(.*)", text),
        "origin_time": origin,
        **place(find(r"epicenter(.*)", text), "event_"),
        "station": station and station[1],
        "station_name": station and station[3].strip(),
        **place(station and station[2]),
    }
    return component_name(find(r"(?m)^\s*comp +(\w+)", text)) or "1", meta


def _event(source: Source, line: int) -> dict[str, Any]:
    """The second line of real numbers has the distance, the magnitude and the depth in places 3, 4 and 6."""
    values = [optional(word) or None for word in source.lines[line].split()]
    return {"distance": values[2], "magnitude": values[3], "depth": values[5]} if len(values) == 8 else {}


def read_usc(source: Source) -> list[Record]:
    records, sections = [], _fixed.sections(source, _VOLUME_1)
    first = "\n".join(source.lines[: sections[0][0]])
    if re.search(r"(?i)spectr", first):
        raise source.not_acceleration("spectra (USC Volume 3)")
    if re.search(r"(?im)^\s*corrected", first):
        event = _event(source, _fixed.number_lines(source, *sections[0], 9)[-1]) if len(sections) == 1 else {}
        for text, values, scale, dt, own in corrected_channels(source):
            component, meta = _header(text)
            stated = {"magnitude": number_after("magnitude", text) or None}
            records.append(source.record(values, scale, dt, component, **meta, **own, **stated | event))
        return records
    for start, stop in sections:
        numeric = _fixed.number_lines(source, start, stop, 14)
        text = "\n".join(line[:120] for line in source.lines[start : numeric[0]] if line.strip())
        count = source.count(source.positive(number_after(r"no\. of points", text), "number of points"))
        end = _fixed.data_end(source, numeric[-1], stop)
        values, dt = _fixed.evenly(source, _fixed.samples(source, numeric[-1] + 1, end, 2 * count, 7))
        component, meta = _header(text)
        scale = source.scale(find(r"units are sec\w* and +(\S+)", text).rstrip("."))
        meta |= _event(source, numeric[8])
        records.append(source.record(values, scale, dt, component, corrected=False, **meta))
    return records
