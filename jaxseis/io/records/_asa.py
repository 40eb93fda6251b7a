"""Mexico's standard acceleration files (ASA 2.0): Spanish lines of ``KEY : value``, then a column a channel."""

import re
from datetime import datetime, timedelta

from jaxseis.io.records import _fixed
from jaxseis.io.records._header import Keys, find, magnitude_in, optional, place, time_after
from jaxseis.io.records._record import Record
from jaxseis.io.records._source import Source

_RULER = re.compile(r"\s*-{5,}\+")
#: Real files hold up to this many rows more than they announce.
_MISCOUNT = 2


def is_asa(lines: list[str]) -> bool:
    return any(re.match(r"\s*ARCHIVO EST.{1,2}NDAR DE ACELERACI", line, re.I) for line in lines[:40])


def _listed(head: Keys, name: str, count: int | None = None) -> list[str]:
    """A value for each channel, from lists such as ``/V/N90E/N00E`` for channels 1-6 and 7-12."""
    texts = (head.text(rf"{name}(?:gal|s)?{channels}(?!enla)") or "" for channels in ("c1c6", "c7c12"))
    items = [item.strip() for text in texts if text.strip("/ ") for item in text.strip("/ ").split("/")]
    return items if count is None else (items + [""] * count)[:count]


def _times(head: Keys) -> tuple[str | None, str | None]:
    """The times of the origin and of the first sample, which has no date of its own."""
    day = head.text("fechadelsismo") or ""
    origin, start = (
        time_after("", f"{day} {head.text(key)}", day_first=True)
        for key in ("horaepicentro", "horadelaprimera")
    )
    if origin and start:
        days = round((datetime.fromisoformat(origin) - datetime.fromisoformat(start)) / timedelta(days=1))
        start = time_after("", f"{day} {head.text('horadelaprimera')}", day_first=True, days=days)
    return origin, start


def read_asa(source: Source) -> list[Record]:
    rulers = [i for i, line in enumerate(source.lines[:400]) if _RULER.match(line)]
    if len(rulers) < 2:
        raise source.error("the ASA header must end with two dashed rulers: is the file truncated?")
    head, text = Keys(source.lines[: rulers[0]]), "\n".join(source.lines[: rulers[0]])
    names = [name.split(";")[0].replace(" ", "").upper() for name in _listed(head, "orientaci.n")]
    channels = int(
        min(source.positive(head.number("n.merodecanales") or len(names), "NUMERO DE CANALES"), 12)
    )
    first = next((line for line in source.lines[rulers[-1] + 1 :] if line.strip()), "")
    if len(first.split()) == len(names):
        channels = len(names)  # The recorder may have more channels than the file.
    table = _fixed.columns(
        source, rulers[-1] + 1, max(channels, 1), _fixed.field_width(head.text("formatodatos") or "", 10)
    )
    rows, (origin, start) = table.shape[1], _times(head)
    counts = [optional(count) or 0 for count in _listed(head, "n.mtotaldemuestras", channels)]
    count = source.count(source.positive(max(counts, default=0), "NUM. TOTAL DE MUESTRAS"))
    if rows < count - _MISCOUNT:
        source.check_count(rows, count)
    if not 0 <= rows - count <= _MISCOUNT:
        source.warn(f"the header's count is {count} samples, but the file holds {rows}: all are read")
    if re.search(r"(?i)\bno\s+confiable", find(r"(?s)CALIDAD DEL ACELEROGRAMA(.*?)(?:====|$)", text)):
        source.warn("the header calls this record unreliable: see its CALIDAD DEL ACELEROGRAMA")
    scale = source.scale(find(r"([^\s(]+)", head.text("unidadesdelosdatos") or ""))
    steps, peaks = (_listed(head, key, channels) for key in ("intervalodemuestreo", "acelm.x"))
    return [
        source.record(
            values,
            scale,
            source.step(source.positive(step or None, "INTERVALO DE MUESTREO")),
            name or str(number),
            format="asa",
            corrected=False,
            event=origin,
            origin_time=origin,
            magnitude=magnitude_in(head.text("magnitud") or ""),
            **place(head.text("coordenadasdelepicentro"), "event_"),
            depth=head.number("profundidad"),
            station=head.text("clavedelaestaci"),
            station_name=head.text("nombredelaestaci"),
            **place(head.text("coordenadasdelaestaci")),
            elevation=head.number("altitud"),
            start_time=start,
            peak=abs(optional(peak) or 0) or None,
        )
        for number, (values, name, step, peak) in enumerate(
            zip(table, names + [""] * channels, steps, peaks, strict=False), 1
        )
    ]
