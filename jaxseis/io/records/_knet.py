"""The ASCII files of NIED's K-NET and KiK-net: 17 lines of header, then counts."""

import re
from typing import Any

from jaxseis.io.records import _fixed
from jaxseis.io.records._directions import kiknet_position
from jaxseis.io.records._header import optional, timestamp
from jaxseis.io.records._record import Record
from jaxseis.io.records._source import Source
from jaxseis.io.tables._cells import NUMBER, key

JST = 9
#: NIED's Record Time is that of the trigger, which comes this many seconds after the first sample.
_PRE_TRIGGER = 15
_KIKNET = {"1": "NS1", "2": "EW1", "3": "UD1", "4": "NS2", "5": "EW2", "6": "UD2"}
_LABEL = re.compile(
    r"\s*(Origin Time|Lat\.|Long\.|Depth\.? ?\(km\)|Mag\.|Station (?:Code|Lat\.|Long\.|Height ?\(m\))|Record Time"
    r"|Sampling Freq ?\(Hz\)|Duration Time ?\(s\)|Dir\.|Scale Factor|Max\. ?Acc\.? ?\(gal\)|Last Correction|Memo\.?)",
    re.I,
)


def sensor_of(label: str) -> tuple[str, str]:
    """The component and the position, from ``N-S`` or from KiK-net's channel number."""
    component = _KIKNET.get(label) or label.replace("-", "").upper()
    return component, kiknet_position(component) or "surface"


def event_of(time: str | None, *numbers: str | None) -> dict[str, Any]:
    """The event's part of ``meta``, from its time in JST, its latitude, longitude, depth and magnitude."""
    origin = timestamp(time, JST)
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
    counts = _fixed.samples(source, start, None, count)
    *_, before, last = (line.rstrip() for line in ["", *source.lines[-2:]])
    if len(before) == 71 and last.startswith(" ") and len(last) % 9 != 8 and len(last) < 71:
        raise source.error("the file is truncated inside its last number")
    component, position = sensor_of(head.get("dir", ""))
    record = source.record(
        source.without_mean(counts),
        scale * source.scale(factor[2]),
        source.step(1 / rate),
        component,
        format="knet",
        corrected=False,
        **event_of(*map(head.get, ("origintime", "lat", "long", "depthkm", "mag"))),
        station=head.get("stationcode"),
        latitude=optional(head.get("stationlat")),
        longitude=optional(head.get("stationlong")),
        elevation=optional(head.get("stationheightm")),
        position=position,
        start_time=timestamp(head.get("recordtime"), JST, -_PRE_TRIGGER),
        peak=optional(head.get("maxaccgal")),
    )
    return [record]
