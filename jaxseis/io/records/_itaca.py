"""The older ``.cor.acc`` files of Italy's ITACA: lines of ``key : value``, a title, then consecutive samples."""

import re

from jaxseis.io.records import _fixed
from jaxseis.io.records._header import Keys, find, gal_per, timestamp
from jaxseis.io.records._record import Record
from jaxseis.io.records._source import Source

_KEY = re.compile(r"\s*(?:Event Date & Time|Station Code / Name|Time Increment \(s\)|Orientation) *:", re.I)


def is_itaca(lines: list[str]) -> bool:
    return sum(_KEY.match(line) is not None for line in lines[:25]) >= 3


def read_itaca(source: Source) -> list[Record]:
    lines = source.lines[:30]
    title = next(
        (i for i, line in enumerate(lines) if ":" not in line and "time series" in line.lower()), None
    )
    if title is None:
        if re.search(r"(?i)spectr|period|damping", "\n".join(lines)):
            raise source.not_acceleration("spectra")
        raise source.error(
            "the ITACA header must end with a line such as 'Acceleration time series in m/s/s'"
        )
    head, scale = Keys(lines[:title]), source.scale(find(r"\bin +(\S+)", lines[title]))
    count = source.count(source.positive(head.text("numberofdata"), "Number of Data"))
    code, _, name = (head.text("stationcode") or "").partition("/")
    origin, peak = timestamp(head.text("eventdate")), head.number("pga")
    record = source.record(
        _fixed.samples(source, title + 1, None, count, 14),
        scale,
        source.step(source.positive(head.text("timeincrement"), "Time Increment")),
        (head.text("orientation") or "1").upper(),
        format="itaca",
        corrected=bool(head.number("filtercutoff")),
        event=origin,
        origin_time=origin,
        station=code.strip(),
        station_name=name.strip(),
        peak=peak and abs(peak) * (gal_per(find(r"pga *\((.*?)\)", "\n".join(lines))) or scale),
    )
    return [record]
