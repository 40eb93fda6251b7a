"""The CSV files of K-NET and KiK-net: pairs of lines with names and values, then a column for each component."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from jaxseis.io.records._header import optional, timestamp
from jaxseis.io.records._knet import JST, event_of, sensor_of
from jaxseis.io.records._record import Record
from jaxseis.io.records._source import Source
from jaxseis.io.tables._cells import key
from jaxseis.io.tables._table import Table


def header_cells(line: str) -> list[str]:
    """A header line's cells, also after a spreadsheet has changed the separator or added quotes."""
    line = line[:1000].replace('"', "").strip().lstrip("#")
    if re.search(r"[;\t]", line):
        return [cell.strip().replace(",", ".") for cell in re.split(r"[;\t]", line)]
    return [cell.strip() for cell in line.split(",")]


def channels(table: Table) -> list[int]:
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
        (i, header_cells(line))
        for i, line in enumerate(source.lines[:60])
        if "#" in line or "RelativeTime" in line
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
    for column in channels(table):
        component, position = sensor_of(table.names[column])
        record = source.record(
            source.without_mean(table.numbers(column)),
            source.scale(table.units[column]),
            source.step(1 / rate),
            component,
            format="knet-csv",
            corrected=False,
            **event_of(*map(head.get, ("origintime", "latitude", "longitude", "depthkm", "magnitude"))),
            station=head.get("stationcode"),
            latitude=optional(head.get("stationlatitude")),
            longitude=optional(head.get("stationlongitude")),
            elevation=optional(heights[position] or head.get("stationheightm")),
            position=position,
            start_time=timestamp(table.text("Time")[0], JST) if "Time" in table else None,
        )
        records.append(record)
    return records
