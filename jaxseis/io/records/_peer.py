"""PEER's AT2 files, with the header of NGA-West1 or that of the later databases."""

import re

from jaxseis.io.records import _fixed
from jaxseis.io.records._header import gal_per, quantity_of
from jaxseis.io.records._record import Record
from jaxseis.io.records._source import Source
from jaxseis.io.tables._cells import NUMBER

_SIZES = (
    re.compile(r"NPTS\s*=\s*([^\s,]+)[\s,]*DT\s*=\s*([-+.\dE]+(?:,\d+(?=\s*SEC))?)", re.I),
    re.compile(rf"^\s*(\d+)[\s,]+({NUMBER})[\s,]+NPTS[\s,]+DT", re.I),
)
#: What stands for an unknown date in the title of a file that we write.
NO_DATE = "0/0/0000"
_DATE = re.compile(
    r",?\s*(?<![\w-])(\d{1,4}[/-]\d{1,2}[/-]\d{1,4})(?:[ ,]+(\d{4}|\d\d?:[\d:.]+)(?=\s*,))?\s*,?"
)


def _size_line(lines: list[str]) -> tuple[int, re.Match[str]] | None:
    for index, line in enumerate(lines[:12]):
        for pattern in _SIZES:
            if match := pattern.search(line[:200]):
                return index, match
    return None


def is_peer(lines: list[str]) -> bool:
    head = "\n".join(line[:200] for line in lines[:12])
    stated = re.search(r"(?im)^\s*\w+ TIME (SERIES|HISTORY) IN UNITS OF", head)
    if not (found := _size_line(lines)):
        return bool(stated) and "NPTS" in head
    index, size = found
    # People keep the header above columns of time and acceleration, which are plain text.
    columns = all(len(line.replace(",", " ").split()) == 2 for line in lines[index + 2 : index + 9])
    if lines[index].startswith("#") or (columns and len(lines) > index + 9):
        return False
    return bool(stated or size.re is _SIZES[1] or re.search("PEER|UNITS OF", head, re.I))


def _describe(title: str, ours: bool) -> tuple[str, dict[str, str]]:
    """The component, event and station of ``Kobe Japan, 1/16/1995, KJMA, 0``. Names may hold commas."""
    title = re.sub(r"\s*\([^()]*\)[\s,]*$", "", title[:300]).rstrip(" ,")
    rest, comma, component = (part.strip() for part in title.rpartition(","))
    if not comma:
        return "", {"event": title.strip()}
    component = component.zfill(3) if component.isdigit() else component
    if ours and rest.count(",") == 2:
        event, day, station = (part.strip() for part in rest.split(","))
        dated = day != NO_DATE and day[-4:] not in event
        return component, {"event": f"{event} {day}".strip() if dated else event, "station": station}
    if date := _DATE.search(rest):
        event = " ".join(filter(None, [rest[: date.start()].strip(), date[1], date[2]]))
        return component, {"event": event, "station": rest[date.end() :].strip()}
    event, _, station = rest.partition(",")
    return component, {"event": event.strip(), "station": station.strip()}


def read_peer(source: Source) -> list[Record]:
    lines = source.lines
    found = _size_line(lines)
    if found is None:
        raise source.error("the PEER header has no readable line with NPTS and DT")
    index, size = found
    head = [line for line in lines[:index] if line.strip()]
    at = next((i for i in reversed(range(len(head))) if "UNITS OF" in head[i].upper()), None)
    unit = None
    if at is not None:
        if other := re.match(r"\s*(VELOCITY|DISPLACEMENT)", head[at], re.I):
            raise source.not_acceleration(other[1].lower())
        words = re.split(r"[,;]|\.(?:\s|$)", re.split("(?i)UNITS OF", head[at][:300])[-1])[0].split()
        phrases = [" ".join(words[:n]) for n in (3, 2, 1)]
        unit = next((phrase for phrase in phrases if gal_per(phrase) or quantity_of(phrase)), phrases[-1])
    count = source.count(source.positive(size[1], "NPTS"))
    dt = source.step(source.positive(size[2].replace(",", "."), "DT"))
    stop = len(lines) - bool(re.match(r"[\s*]*end\b", lines[-1], re.I))
    values = _fixed.numbers(source, index + 1, stop)
    if 0 < len(values) - count < len(lines[stop - 1].split()) and not values[count:].any():
        values = values[:count]  # Zeros that fill the last line.
    source.check_count(len(values), count)
    head = head[max((at or 0) - 2, 0) :] if not re.search("PEER|PACIFIC", "".join(head[:1])) else head
    ours = bool(head) and "JAXSEIS" in head[0]
    component, names = _describe(head[1] if len(head) > 1 and at != 1 else "", ours)
    corrected = True if head and re.match(r"\s*(PEER|PACIFIC)", head[0]) and not ours else None
    scale = source.scale(unit)
    return [source.record(values, scale, dt, component or "1", format="peer", corrected=corrected, **names)]
