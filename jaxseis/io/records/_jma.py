"""The CSV files of the Japan Meteorological Agency."""

import re
import string
from typing import Any

from jaxseis.io.records._header import optional, timestamp
from jaxseis.io.records._knet import JST, event_of, sensor_of
from jaxseis.io.records._knet_csv import channels, header_cells
from jaxseis.io.records._record import Record
from jaxseis.io.records._source import Source
from jaxseis.io.tables._cells import key, split_unit


def is_jma(lines: list[str]) -> bool:
    return any(re.match(r'[\s"]*(SITE CODE\s*=|INITIAL TIME = \d+ \d)', line) for line in lines[:12])


def _jma_event(cells: list[str]) -> dict[str, Any]:
    """The epicentre, depth, magnitude and origin time (a spreadsheet's day number) after the site's name."""
    numbers = [optional(cell) for cell in cells[:5]]
    if len(numbers) < 4 or not (numbers[0] and numbers[1]):
        return {}
    day = numbers[4] if len(numbers) > 4 else None
    origin = timestamp("1899 12 30 0 0", JST, round(day * 86400)) if day and 1e4 < day < 1e5 else None
    return event_of(None, *cells[:4]) | {"event": origin, "origin_time": origin}


def read_jma(source: Source) -> list[Record]:
    head, start = {}, 0
    for index, line in enumerate(source.lines[:30]):
        name, equals, value = line.partition("=")
        if equals:
            head[key(name)], start = header_cells(value), index + 1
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
            sensor_of(table.names[column])[0],
            format="jma",
            corrected=False,
            **_jma_event(event),
            station=site.removesuffix(name) or site,
            station_name=name.strip(),
            **place,
            start_time=timestamp(first.get("initialtime"), JST),
        )
        for column in channels(table)
    ]
