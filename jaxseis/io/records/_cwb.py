"""The text files of Taiwan's Central Weather Administration (CWB): lines of ``#Key: value``, then columns."""

import re

import numpy as np

from jaxseis.io.records import _fixed
from jaxseis.io.records._header import Keys, find, optional, timestamp
from jaxseis.io.records._record import Record
from jaxseis.io.records._source import Source
from jaxseis.io.tables._cells import NUMBER

_KEY = re.compile(r"\s*# *(?:Station ?Code|Sample ?Rate ?\(|Amplitude ?Unit|Data ?Sequence)", re.I)


def is_cwb(lines: list[str]) -> bool:
    return sum(_KEY.match(line) is not None for line in lines[:60]) >= 3


def _time(head: Keys, name: str) -> str | None:
    """A time in the zone that its key names, as in ``StartTime(GMT+08)``, or else in Taiwan's."""
    zone = re.search(r"(?:gmt|utc)(\d{0,2})", head.key(name))
    return timestamp(head.text(name), int(zone[1] or 0) if zone else 8)


def read_cwb(source: Source) -> list[Record]:
    start = 1 + max(i for i, line in enumerate(source.lines[:80]) if line.lstrip().startswith("#"))
    head = Keys(source.lines[:start])
    rate = source.positive(head.number("samplerate"), "SampleRate")
    order = re.findall(r"[A-Za-z]\w*", head.text("datasequence") or "")
    if len(order) < 2:
        raise source.error(
            "the header's DataSequence is missing: it names the columns, as in Time U(+); N(+); E(+)"
        )
    table = dict(zip(map(str.upper, order), _fixed.columns(source, start, len(order), 10), strict=True))
    times = table.pop("TIME", None)
    rows = len(next(iter(table.values()), ()))
    if (
        times is not None
        and rows
        and not np.abs(times - times[0] - np.arange(rows) / rate).max() < 0.5 / rate + 1e-3
    ):
        raise source.error(
            f"the times do not rise evenly at the header's rate of {rate:g} Hz: rows are missing"
        )
    # The length is rounded to whole seconds.
    count = source.count(rate * (head.number("recordlength") or rows / rate))
    if count - rows >= rate:
        source.check_count(rows, count)
    if abs(count - rows) > 1:
        source.warn(f"the header's length is {count / rate:g} s, but the file holds {rows / rate:g} s")
    origin, records = _time(head, "origintime"), []
    for name, values in table.items():
        extremes = [
            optional(word) for word in re.findall(NUMBER, head.text(f"amplitudemax{name.lower()}$") or "")
        ]
        scale = source.scale(find(r"(\S+)", head.text("amplitudeunit") or "").rstrip(".,"))
        record = source.record(
            values,
            scale,
            source.step(1 / rate),
            name,
            format="cwb",
            corrected=False,
            event=origin,
            origin_time=origin,
            magnitude=head.number("magnitude"),
            event_latitude=head.number("epicenterlat"),
            event_longitude=head.number("epicenterlon"),
            depth=head.number("depth"),
            station=head.text("stationcode"),
            station_name=head.text("stationname"),
            latitude=head.number("stationlat"),
            longitude=head.number("stationlon"),
            vertical=True if name == "U" else None,
            start_time=_time(head, "starttime"),
            peak=max((abs(value) * scale for value in extremes if value), default=None),
        )
        records.append(record)
    return records
