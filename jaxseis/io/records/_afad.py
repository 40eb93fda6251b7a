"""The older text files of Turkey's AFAD: lines of ``KEY : value``, then a column for each component."""

import re

from jaxseis.io.records import _fixed
from jaxseis.io.records._header import Keys, find, magnitude_in, number_after, place, time_after
from jaxseis.io.records._record import Record
from jaxseis.io.records._source import Source

_NAMES = re.compile(r"(?:\s*(?:N-S|E-W|U-D)){2,3}\s*", re.I)


def is_afad(lines: list[str]) -> bool:
    return any(
        re.match(r"\s*(STRONG GROUND MOTION RECORDS OF T|RAW PGA VALUES)", line) for line in lines[:40]
    )


def _magnitude(text: str) -> float | None:
    """Of a list such as ``6.2 ML, 6.5 Mw``."""
    turned = " ".join(f"{scale}={value}" for value, scale in re.findall(r"(\d\.\d+) *(M\w?)", text))
    return magnitude_in(turned) or number_after("", text) or None


def read_afad(source: Source) -> list[Record]:
    start = next((i for i, line in enumerate(source.lines[:60]) if _NAMES.fullmatch(line[:200])), None)
    if start is None:
        raise source.error(
            "the AFAD header must end with the components' names, N-S E-W U-D: is it truncated?"
        )
    head, names = Keys(source.lines[:start]), re.findall(r"\w-\w", source.lines[start].upper())
    count = source.count(source.positive(head.text("n(?:umber|o)ofdata"), "NUMBER OF DATA"))
    dt = source.step(source.positive(head.text("samplinginterval"), "SAMPLING INTERVAL"))
    table = _fixed.columns(source, start + 1, len(names), 12)
    source.check_count(table.shape[1], count)
    # The unit stands only in the key of the peaks.
    scale = source.scale(find(r"pga values *\((.*?)\)", "\n".join(source.lines[:start])))
    origin, began = (
        time_after("", head.text(key) or "", day_first=True) for key in ("earthquakedate", "recordtime")
    )
    peaks = [number_after(rf"\({name}\)", head.text(r"\w*pgavalues") or "") for name in names]
    return [
        source.record(
            values,
            scale,
            dt,
            name,
            format="afad",
            corrected=False,
            event=origin,
            origin_time=origin,
            magnitude=_magnitude(head.text("earthquakemagnitude") or ""),
            **place(head.text("epicentercoord"), "event_"),
            depth=head.number("earthquakedepth"),
            station=head.text("stationid"),
            station_name=head.text("place"),
            **place(head.text("stationcoord")),
            elevation=head.number("stationaltitude"),
            start_time=began,
            peak=peak and abs(peak) * scale,
        )
        for name, values, peak in zip(names, table, peaks, strict=True)
    ]
