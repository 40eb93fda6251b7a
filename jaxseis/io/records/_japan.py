"""Japanese records: NIED's K-NET and KiK-net files, in ASCII and CSV, and JMA's CSV."""

import re
import string
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from jaxseis.io.records._record import Record
from jaxseis.io.records._source import Source, optional, timestamp
from jaxseis.io.tables._cells import NUMBER, key, split_unit
from jaxseis.io.tables._table import Table

_JST = 9
#: NIED's Record Time is that of the trigger, which comes this many seconds after the first sample.
_PRE_TRIGGER = 15
_KIKNET = {"1": "NS1", "2": "EW1", "3": "UD1", "4": "NS2", "5": "EW2", "6": "UD2"}
_LABEL = re.compile(
    r"\s*(Origin Time|Lat\.|Long\.|Depth\.? ?\(km\)|Mag\.|Station (?:Code|Lat\.|Long\.|Height ?\(m\))|Record Time"
    r"|Sampling Freq ?\(Hz\)|Duration Time ?\(s\)|Dir\.|Scale Factor|Max\. ?Acc\.? ?\(gal\)|Last Correction|Memo\.?)",
    re.I,
)


def _sensor(label: str) -> tuple[str, str]:
    """The component and the position, from ``N-S`` or from KiK-net's channel number."""
    component = _KIKNET.get(label) or label.replace("-", "").upper()
    return component, "borehole" if component.endswith("1") else "surface"


def _demeaned(source: Source, values: np.ndarray) -> np.ndarray:
    if len(values) and np.abs(values).max() > 1e15:
        raise source.error(f"a sample of {np.abs(values).max():g} is beyond any recorder's range")
    return values - values.mean() if len(values) else values


def _event(time: str | None, *numbers: str | None) -> dict[str, Any]:
    origin = timestamp(time, _JST)
    names = ("event_latitude", "event_longitude", "depth", "magnitude")
    return {"event": origin, "origin_time": origin, **dict(zip(names, map(optional, numbers), strict=False))}


def is_knet(lines: list[str]) -> bool:
    return sum(_LABEL.match(line) is not None for line in lines[:40]) >= 6 or lines[0].startswith(
        "Origin Time  "
    )


def read_knet(source: Source) -> list[Record]:
    head, start = {}, 0
    for index, line in enumerate(source.lines[:40]):
        if label := _LABEL.match(line):
            head[key(label[1])], start = line[label.end() :].strip(), index + 1
    rate = source.positive(head.get("samplingfreqhz", "").lower().removesuffix("hz") or None, "Sampling Freq")
    count = source.count(rate * source.positive(head.get("durationtimes"), "Duration Time"))
    factor = re.fullmatch(rf"({NUMBER}) *\((.*)\) */ *({NUMBER})", head.get("scalefactor", "")[:100])
    if not factor:
        raise source.error("the header's Scale Factor is missing, or is not written like 7845(gal)/8223790")
    scale = source.positive(factor[1], "Scale Factor") / source.positive(factor[3], "Scale Factor")
    counts = source.numbers(start)
    source.check_count(len(counts), count)
    *_, before, last = (line.rstrip() for line in ["", *source.lines[-2:]])
    if len(before) == 71 and last.startswith(" ") and len(last) % 9 != 8 and len(last) < 71:
        raise source.error("the file is truncated inside its last number")
    component, position = _sensor(head.get("dir", ""))
    record = source.record(
        _demeaned(source, counts),
        scale * source.scale(factor[2]),
        source.step(1 / rate),
        component,
        format="knet",
        **_event(*map(head.get, ("origintime", "lat", "long", "depthkm", "mag"))),
        station=head.get("stationcode"),
        latitude=optional(head.get("stationlat")),
        longitude=optional(head.get("stationlong")),
        elevation=optional(head.get("stationheightm")),
        position=position,
        start_time=timestamp(head.get("recordtime"), _JST, -_PRE_TRIGGER),
        peak=optional(head.get("maxaccgal")),
    )
    return [record]


def _cells(line: str) -> list[str]:
    """A header line's cells, also after a spreadsheet has changed the separator or added quotes."""
    line = line[:1000].replace('"', "").strip().lstrip("#")
    if re.search(r"[;\t]", line):
        return [cell.strip().replace(",", ".") for cell in re.split(r"[;\t]", line)]
    return [cell.strip() for cell in line.split(",")]


def _channels(table: Table) -> list[int]:
    """The columns of samples, without the times and any column of remarks."""
    others = (table.find("Time"), table.find("RelativeTime"))
    return [
        i
        for i, name in enumerate(table.names)
        if i not in others and (table.is_numeric(i) or re.fullmatch(r"N-?S|E-?W|U-?D|[1-6]", name, re.I))
    ]


def is_knet_csv(lines: list[str]) -> bool:
    return any(re.match(r'\s*"?#\s*(K-NET|KiK-net) CSV', line, re.I) for line in lines[:12])


def read_knet_csv(source: Source) -> list[Record]:
    rows = [
        (i, _cells(line)) for i, line in enumerate(source.lines[:60]) if "#" in line or "RelativeTime" in line
    ]
    start = next((i for i, cells in rows if "relativetimes" in map(key, cells)), None)
    if start is None:
        raise source.error("the K-NET CSV header has no line #Time,RelativeTime(s),...: is it truncated?")
    head: dict[str, str] = {}
    for (_, names), (_, values) in pairwise(rows):
        section = "station" if "code" in map(key, names) else ""
        head |= {section + key(name): value for name, value in zip(names, values, strict=False)}
    rate = source.positive(head.get("samplingfrequencyhz"), "SamplingFrequency")
    count = source.count(rate * source.positive(head.get("durationtimes"), "DurationTime"))
    lines = source.lines.copy()
    lines[start] = lines[start].replace("#", "", 1)
    table = replace(source, lines=lines).table(start)
    source.check_count(len(table), count)
    late = np.abs(np.diff(table.numbers("RelativeTime")) - 1 / rate) > 0.0099
    if late.any():
        raise table.error(f"uneven time steps: the header's rate is {rate:g} Hz", np.argmax(late) + 1)
    heights = {"borehole": head.get("stationheight1m"), "surface": head.get("stationheight2m")}
    records = []
    for column in _channels(table):
        component, position = _sensor(table.names[column])
        record = source.record(
            _demeaned(source, table.numbers(column)),
            source.scale(table.units[column]),
            source.step(1 / rate),
            component,
            format="knet-csv",
            **_event(*map(head.get, ("origintime", "latitude", "longitude", "depthkm", "magnitude"))),
            station=head.get("stationcode"),
            latitude=optional(head.get("stationlatitude")),
            longitude=optional(head.get("stationlongitude")),
            elevation=optional(heights[position] or head.get("stationheightm")),
            position=position,
            start_time=timestamp(table.text("Time")[0], _JST) if "Time" in table else None,
        )
        records.append(record)
    return records


def is_jma(lines: list[str]) -> bool:
    return any(re.match(r'[\s"]*(SITE CODE\s*=|INITIAL TIME = \d+ \d)', line) for line in lines[:12])


def _jma_event(cells: list[str]) -> dict[str, Any]:
    """The epicentre, depth, magnitude and origin time (a spreadsheet's day number) after the site's name."""
    numbers = [optional(cell) for cell in cells[:5]]
    if len(numbers) < 4 or not (numbers[0] and numbers[1]):
        return {}
    day = numbers[4] if len(numbers) > 4 else None
    origin = timestamp("1899 12 30 0 0", _JST, round(day * 86400)) if day and 1e4 < day < 1e5 else None
    return _event(None, *cells[:4]) | {"event": origin, "origin_time": origin}


def read_jma(source: Source) -> list[Record]:
    head, start = {}, 0
    for index, line in enumerate(source.lines[:30]):
        name, equals, value = line.partition("=")
        if equals:
            head[key(name)], start = _cells(value), index + 1
    first = {name: cells[0] for name, cells in head.items()}
    rate = source.positive(first.get("samplingrate", "").lower().removesuffix("hz") or None, "SAMPLING RATE")
    table = source.table(start)
    if not all(table.names):
        raise source.error("the JMA header must end with the components' names, such as NS,EW,UD")
    site, *event = head.get("sitecode", [""])
    name = site.lstrip(string.ascii_letters + string.digits)
    # A position of 0, 0 stands for an unknown one.
    place = {"latitude": optional(first.get("lat")) or None, "longitude": optional(first.get("lon")) or None}
    return [
        source.record(
            table.numbers(column),
            source.scale(split_unit(first.get("unit", ""))[0]),
            source.step(1 / rate),
            _sensor(table.names[column])[0],
            format="jma",
            **_jma_event(event),
            station=site.removesuffix(name) or site,
            station_name=name.strip(),
            **place,
            start_time=timestamp(first.get("initialtime"), _JST),
        )
        for column in _channels(table)
    ]
