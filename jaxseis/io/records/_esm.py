"""The ASCII files of ESM and ITACA: lines of ``KEY: value``, then the samples."""

import re

from jaxseis.io.records import _fixed
from jaxseis.io.records._directions import BOREHOLE_DEPTH
from jaxseis.io.records._header import gal_per, optional, timestamp
from jaxseis.io.records._record import Record
from jaxseis.io.records._source import Source
from jaxseis.io.tables._cells import NUMBER


def is_esm(lines: list[str]) -> bool:
    return any(line.lstrip().startswith(("EVENT_NAME:", "SAMPLING_INTERVAL_S:")) for line in lines[:70])


def _time(date: str, time: str) -> str | None:
    parts = re.fullmatch(
        r"(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d(?:\.\d+)?)", re.sub(r"[^\d.]", "", date + time)
    )
    return timestamp(" ".join(parts.groups())) if parts else None


def _corrected(head: dict[str, str]) -> bool | None:
    if optional(head.get("LOW_CUT_FREQUENCY_HZ")):
        return True
    words = " ".join(head.get(name, "") for name in ("PROCESSING", "DATA_TYPE", "BASELINE_CORRECTION"))
    return False if re.search(r"(?i)\bnone|un(?:processed|corrected)|\bnot |\braw", words) else None


def read_esm(source: Source) -> list[Record]:
    head, start = {}, len(source.lines)
    for index, line in enumerate(source.lines[:300]):
        name, colon, value = line.partition(":")
        if colon:
            head[name.strip().upper()] = value.strip()
        elif "NDATA" in head and re.match(rf"\s*(?:{NUMBER}(?:[-\s,]|$)|nan)", line, re.I):
            start = index
            break
    kind = head.get("DATA_TYPE", "").lower()
    if re.search("veloc|displ|spectr", kind):
        raise source.not_acceleration(kind)
    count = source.count(source.positive(head.get("NDATA"), "NDATA"))
    dt = source.step(source.positive(head.get("SAMPLING_INTERVAL_S"), "SAMPLING_INTERVAL_S"))
    scale = source.scale(head.get("UNITS"))
    values = _fixed.samples(source, start, None, count)

    def number(*names: str) -> float | None:
        return next((value for name in names if (value := optional(head.get(name))) is not None), None)

    peaks = [(number(name), gal_per(name[4:])) for name in head if name.startswith("PGA_")]
    origin = _time(head.get("EVENT_DATE_YYYYMMDD", ""), head.get("EVENT_TIME_HHMMSS", "").zfill(6))
    depth = number("SENSOR_DEPTH_M")
    record = source.record(
        values,
        scale,
        dt,
        head.get("STREAM") or head.get("COMPONENT") or "1",
        format="esm",
        corrected=_corrected(head),
        event=head.get("EVENT_ID") or origin or head.get("EVENT_NAME"),
        origin_time=origin,
        magnitude=number("MAGNITUDE_W", "MAGNITUDE_L", "MAGNITUDE_S"),
        event_latitude=number("EVENT_LATITUDE_DEGREE"),
        event_longitude=number("EVENT_LONGITUDE_DEGREE"),
        depth=number("EVENT_DEPTH_KM"),
        station=".".join(filter(None, map(head.get, ("NETWORK", "STATION_CODE", "LOCATION")))),
        station_name=head.get("STATION_NAME"),
        latitude=number("STATION_LATITUDE_DEGREE"),
        longitude=number("STATION_LONGITUDE_DEGREE"),
        elevation=number("STATION_ELEVATION_M"),
        vs30=number("VS30_M/S"),
        distance=number("EPICENTRAL_DISTANCE_KM"),
        position=None if depth is None else "borehole" if depth > BOREHOLE_DEPTH else "surface",
        sensor_depth=depth,
        start_time=_time(head.get("DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS", ""), ""),
        peak=next((abs(peak) * unit for peak, unit in peaks if peak and unit), None),
    )
    return [record]
