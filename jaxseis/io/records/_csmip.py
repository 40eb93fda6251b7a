"""The files of California's CSMIP, volumes 1 (uncorrected) and 2 (corrected), and those of Chile's RENADIC."""

import re
from itertools import pairwise
from typing import Any

from jaxseis.io.records import _fixed
from jaxseis.io.records._directions import component_name, placed
from jaxseis.io.records._header import find, magnitude_in, number_after, place, time_after
from jaxseis.io.records._record import Record
from jaxseis.io.records._source import Source
from jaxseis.units import G

_TITLE = re.compile(r"\s*(corrected|uncorrected|response and fourier) (accelerogram|amplitude)", re.I)
_VOLUME_1 = re.compile(r"\s*uncorrected accelerogram", re.I)
_BLOCK = re.compile(r"\s*(\d+) +points of (acc|vel|dis)\w* data equally spaced at +(\S+?) *sec(.*)", re.I)
#: Headers give the peak in g with three decimals.
_SLACK = 0.001 * G


def is_csmip(lines: list[str]) -> bool:
    titled = any(_TITLE.match(line) and re.search("(?i)chan|data|spectra", line) for line in lines[:3])
    return titled or any(_BLOCK.match(line) for line in lines[:100])


def _text(lines: list[str]) -> str:
    return "\n".join([line[:120] for line in lines if line.strip()][:25])


def _header(text: str) -> tuple[str, dict[str, Any]]:
    """The component and what else a channel's lines of text state."""
    origin = time_after("origin", text)
    station = find(r"station (?:no|id)\b(.*)", text)
    name = find(r"station (?:no|id)\b.*\n(.{0,40})", text)
    where = place(find(r"(?:hypo|epi)center(.*)", text), "event_")
    meta = {
        "format": "csmip",
        "event": origin or re.split(r"\s{3,}", find(r"uncorrected.*\n(.*)", text))[0],
        "origin_time": origin,
        "magnitude": magnitude_in(find(r"((?:hypo|epi)center.*)", text)) or magnitude_in(text),
        **where,
        "depth": number_after(r"\bH(?= *=)", text) if where else None,
        # RENADIC leaves the station's number blank.
        "station": find(r"^[.:]? *(\w+)(?![\w.])", station) or name,
        "station_name": name,
        **place(re.sub(r"^[.:]? *\w+ ", "", station)),
        **placed(find(r"location: *(.*)", text)),
        "start_time": time_after("(?:start|trigger) time", text),
    }
    return component_name(find(r"chan *\d+: *(\w[\w-]*)", text)), meta


def _uncorrected(source: Source, start: int, stop: int, number: int) -> Record:
    """A channel of volume 1: even samples under a sentence that counts them, or pairs of time and value."""
    numeric = _fixed.number_lines(source, start, stop, 14)
    text, first = _text(source.lines[start : numeric[0]]), numeric[-1] + 1
    first = next(i for i in range(first, stop) if source.lines[i].strip())
    sentence, end = source.lines[first][:200], _fixed.data_end(source, first, stop)
    component, meta = _header(text)
    component, unit = component or str(number), find(r"units of unc.* and +(g/10|[^\s.,]+)", text)
    peak = number_after(r"\bmax(?= *= *\S+ *g\b)", text)
    peak = None if peak is None else abs(peak) * G
    if re.search("(?i)points|pts", sentence):
        count = source.count(source.positive(find(r"^\s*(\d+)", sentence), "number of points"))
        values = _fixed.samples(source, first + 1, end, count, _fixed.field_width(sentence, 9))
        if rate := find(r"([\d.]+) *(?:pts|points|samples)/sec", sentence):
            dt = 1 / source.positive(rate, "sampling rate")
        else:
            dt = source.positive(find(r"([\d.]*\d) *sec", sentence) or None, "time step")
        scale = source.scale(find(r"units(?: of|:) +(g/10|[^\s.,()]+)", sentence) or unit)
        dt, meta["peak"] = source.step(dt), peak
    else:
        count = source.count(source.positive(number_after(r"no\. of points", text), "number of points"))
        pairs, scale = _fixed.samples(source, first, end, 2 * count, 7), source.scale(unit)
        values, dt = _fixed.evenly(source, pairs)
        if peak is not None:
            source.check_peak(pairs[1::2] * scale, peak, component, _SLACK)
    return source.record(values, scale, dt, component, _SLACK, corrected=False, **meta)


def corrected_channels(source: Source) -> list[tuple[str, Any, float, float, dict[str, Any]]]:
    """Each channel of a volume 2 file: its text, its samples, their scale and step, and its stated peaks."""
    lines = source.lines
    marks = [i for i, line in enumerate(lines) if "/" in line or "C" in line or "c" in line]
    marks = [i for i in marks if _BLOCK.match(lines[i]) or re.match(r"(?i)\s*(/&|corrected acc)", lines[i])]
    channels, header = [], None
    for start, stop in pairwise([*marks, len(lines)]):
        block = _BLOCK.match(lines[start])
        if not block:
            if header is not None:
                raise source.error("the channel has no block of acceleration data", header)
            header = None if "/&" in lines[start] else start
            continue
        count = source.count(source.positive(block[1], "number of points"))
        values = _fixed.samples(source, start + 1, stop, count, _fixed.field_width(block[4], 10))
        if block[2].lower() == "acc":
            unit = find(r"(?:\bin(?: units(?: of)?)?|units:) +([^\s()]+)", block[4]).rstrip(".,") or "cm/s2"
            text = _text(lines[header or 0 : start])
            meta: dict[str, Any] = {"corrected": True}
            for key, name in (("peak", "acceleration"), ("pgv", "velocity"), ("pgd", "displacement")):
                peak = number_after(rf"peak +{name}(?= *= *\S+ *cm)", text)
                meta[key] = peak and abs(peak)
            dt = source.step(source.positive(block[3], "time step"))
            channels.append((text, values, source.scale(unit), dt, meta))
            header = None
    if header is not None or not channels:
        raise source.error("no block of acceleration data follows the header: is the file truncated?", header)
    return channels


def read_csmip(source: Source) -> list[Record]:
    title = next((match[1].lower() for line in source.lines[:3] if (match := _TITLE.match(line))), "")
    if title.startswith("response"):
        raise source.not_acceleration("response spectra (CSMIP Volume 3)")
    if title == "uncorrected":
        channels = _fixed.sections(source, _VOLUME_1)
        return [_uncorrected(source, start, stop, n) for n, (start, stop) in enumerate(channels, 1)]
    records = []
    for number, (text, values, scale, dt, own) in enumerate(corrected_channels(source), 1):
        component, meta = _header(text)
        records.append(source.record(values, scale, dt, component or str(number), **meta, **own))
    return records
