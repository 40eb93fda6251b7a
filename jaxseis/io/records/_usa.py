"""Records of the United States: USGS SMC files and CSMIP Volume 2 files."""

import re
from itertools import pairwise
from typing import Any

import numpy as np

from jaxseis.io.records._record import Record
from jaxseis.io.records._source import Source, optional, timestamp
from jaxseis.io.tables._cells import NUMBER

_SMC_TITLE = re.compile(
    r"\s*\d +((?:UN)?CORRECTED ACCELEROGRAM|VELOCITY|DISPLACEMENT|RESPONSE SPECTRA|FOURIER|UNKNOWN)"
)
_SMC_INTEGERS = re.compile(r"(?:\s+-?\d+){8}\s*")
_SMC_NULL = -32768
_STEPS = (0.01, 0.005, 0.002, 0.001)

_CSMIP_TITLE = re.compile(r"\s*(corrected|uncorrected|response and fourier) (accelerogram|amplitude)", re.I)
_CSMIP_BLOCK = re.compile(
    r"\s*(\d+) +points of (accel|veloc|displ)\w* data equally spaced at +(\S+) *sec(.*)", re.I
)
_PLACE = rf"({NUMBER}) *([NS]),? *({NUMBER}) *([EW])"


def _find(pattern: str, text: str) -> str:
    match = re.search(pattern, text, re.I)
    return match[1].strip() if match else ""


def is_smc(lines: list[str]) -> bool:
    titled = any(_SMC_TITLE.match(line) for line in lines[:3])
    return titled or (
        sum(str(_SMC_NULL) in line for line in lines[11:17]) > 3 and "E+39" in "".join(lines[17:27])
    )


def _even(source: Source, values: np.ndarray) -> tuple[np.ndarray, float]:
    """Pairs of time and acceleration from a digitised film, interpolated to a constant step."""
    times, acc = values[0::2], values[1::2]
    if len(times) != len(acc) or len(times) < 2 or np.abs(values).max() > 1e9:
        raise source.error("the header has no sampling rate, and the samples are not pairs of time and value")
    steps = np.diff(times)
    if steps.min() < -0.01 or times[-1] <= times[0] or steps.max() > 10:
        raise source.error("the record is unevenly sampled, and its times do not increase steadily")
    dt = source.dt or next((step for step in _STEPS if step <= 1.5 * np.median(steps)), _STEPS[-1])
    count = source.count((times[-1] - times[0]) // dt + 1)
    source.warn(f"the record is unevenly sampled, and was resampled linearly to dt = {dt:g} s (set by --dt)")
    return np.interp(times[0] + dt * np.arange(count), np.maximum.accumulate(times), acc), dt


def read_smc(source: Source) -> list[Record]:
    lines = source.lines
    title = next((match[1].lower() for line in lines[:3] if (match := _SMC_TITLE.match(line))), "unknown")
    if "accelerogram" not in title and title != "unknown":
        raise source.not_acceleration(title)
    first = next(
        (i for i, line in enumerate(lines[:30]) if _SMC_INTEGERS.fullmatch(" " + line[:200])), len(lines)
    )
    filled = [i for i in range(first, min(first + 60, len(lines))) if lines[i].strip()]
    header = source.numbers(first, filled[15] + 1) if len(filled) > 16 else np.zeros(0)
    if len(header) != 98:
        raise source.error("the SMC header is truncated or damaged: it needs 48 integers and 50 real numbers")
    # Both lists count from 1, as the format's description does.
    whole = [
        None,
        *(None if value == _SMC_NULL or abs(value) > 1e18 else int(value) for value in header[:48]),
    ]
    real = [None, *(None if abs(value) > 1e37 else float(value) for value in header[48:])]
    count = source.count(source.positive(str(whole[17]), "number of samples"))
    start = filled[15] + 1
    while start < len(lines) and (lines[start].lstrip().startswith("|") or not lines[start].strip()):
        start += 1
    values = source.numbers(max(start, filled[15] + 1 + min(whole[16] or 0, len(lines))), width=10)
    if real[2] is None and len(values) == 2 * count:
        count *= 2  # Some files count the pairs, and others the numbers.
    source.check_count(len(values), count)
    if real[2] is None:
        values, dt = _even(source, values)
    else:
        dt = source.step(1 / source.positive(str(real[2]), "sampling rate"))
    text = "\n".join(line[:200] for line in lines[:first])
    name = _find(r"station *=(.*?)(?:component|$)", text.replace("\n", " component"))
    component = _find(r"component *= *(\S+)", text).upper()
    vertical = whole[13] in (0, 180) if whole[13] is not None else None
    azimuth = None if vertical or whole[14] is None else float(whole[14] % 360)
    if not component:
        component = "UP" if vertical else "1" if azimuth is None else f"{azimuth:03.0f}"
    origin = re.search(r"(?m)^ *(\d{4}) +(\d\d?) +(\d\d?) +(\d\d):?(\d\d)(.*)", text)
    structure = {1: "building", 2: "bridge", 3: "dam", 4: "structure"}.get(whole[19] or 0)
    record = source.record(
        values,
        source.scale(None if title == "unknown" else "cm/s2"),
        dt,
        component.zfill(3) if component.isdigit() else component,
        format="smc",
        event=" ".join(origin[0].split()) if origin else None,
        origin_time=timestamp(" ".join(origin.groups()[:5])) if origin else None,
        magnitude=real[6] or real[7] or real[8],
        event_latitude=real[3],
        event_longitude=real[4],
        depth=real[5],
        station=str(whole[30]) if whole[30] else name,
        station_name=name,
        latitude=real[11],
        longitude=real[12],
        elevation=real[13],
        distance=real[17],
        position=structure and f"{structure}: {name}",
        vertical=vertical,
        azimuth=azimuth,
        peak=max(abs(real[30]), abs(real[32])) if real[2] and real[30] and real[32] else None,
    )
    return [record]


def is_csmip(lines: list[str]) -> bool:
    titled = any(_CSMIP_TITLE.match(line) and re.search("(?i)chan|data|spectra", line) for line in lines[:3])
    return titled or any(_CSMIP_BLOCK.match(line) for line in lines[:100])


def _place(label: str, text: str) -> tuple[float | None, float | None]:
    match = re.search(rf"{label}.*?(?<![\d.]){_PLACE}", text, re.I)
    if not match or (latitude := optional(match[1])) is None or (longitude := optional(match[3])) is None:
        return None, None
    return latitude * (-1 if match[2] in "Ss" else 1), longitude * (-1 if match[4] in "Ww" else 1)


def _csmip_time(label: str, text: str) -> str | None:
    match = re.search(rf"{label}.*?(\d\d?)/ ?(\d\d?)/ ?(\d+), *([\d:. ]+) (UTC|GMT|PST|PDT)", text, re.I)
    if not match:
        return None
    zone = {"PST": -8, "PDT": -7}.get(match[5].upper(), 0)
    return timestamp(f"{match[3]} {match[1]} {match[2]} {match[4]}", zone)


def _csmip_header(lines: list[str]) -> tuple[str, dict[str, Any]]:
    """The component and what else a channel's text header states."""
    lines = [line[:120] for line in lines if line.strip()][:25]
    text = "\n".join(lines)
    component = _find(r"chan +\d+: *(\w+)", text).upper()
    at = next((i for i, line in enumerate(lines[:-1]) if re.match(r"(?i)\s*station no", line)), None)
    origin = _csmip_time("origin", text)
    magnitudes = (optional(_find(rf"\b{scale} *[=:] *(\d\.\d+)", text)) for scale in ("MW", "ML", "MS", "M"))
    peak = optional(_find(rf"peak acceleration *= *({NUMBER}) *cm", text))
    meta = {
        "event": origin or (re.split(r"\s\s+", lines[2].strip())[0] if len(lines) > 2 else None),
        "origin_time": origin,
        "magnitude": next(filter(None, magnitudes), None),
        **dict(zip(("event_latitude", "event_longitude"), _place("hypocenter", text), strict=True)),
        "depth": optional(_find(rf"\bH *= *({NUMBER}) *km", text)),
        "station": _find(r"station no\. *(\w+)", text),
        "station_name": None if at is None else lines[at + 1][:40].strip(),
        **dict(zip(("latitude", "longitude"), _place("station no", text), strict=True)),
        "position": _find(r"location: *(.*)", text),
        "start_time": _csmip_time("(?:start|trigger) time", text),
        "peak": peak and abs(peak),
    }
    return component.zfill(3) if component.isdigit() else component, meta


def read_csmip(source: Source) -> list[Record]:
    lines = source.lines
    title = next((match[1].lower() for line in lines[:3] if (match := _CSMIP_TITLE.match(line))), "")
    if title.startswith("response"):
        raise source.not_acceleration("response spectra (CSMIP Volume 3)")
    if title == "uncorrected":
        raise source.error("this is an uncorrected CSMIP Volume 1 file: use the record's V2 file")
    marks = [i for i, line in enumerate(lines) if "/" in line or "C" in line or "c" in line]
    marks = [
        i for i in marks if _CSMIP_BLOCK.match(lines[i]) or re.match(r"(?i)\s*(/&|corrected acc)", lines[i])
    ]
    records: list[Record] = []
    header = None
    for start, stop in pairwise([*marks, len(lines)]):
        block = _CSMIP_BLOCK.match(lines[start])
        if not block:
            if header is not None:
                raise source.error("the channel has no block of acceleration data", header)
            header = None if "/&" in lines[start] else start
            continue
        count = source.count(source.positive(block[1], "number of points"))
        width = int(_find(r"\(\d+[fe]([1-9]\d?)\.", block[4]) or 10)
        values = source.numbers(start + 1, stop, width)
        source.check_count(len(values), count)
        if block[2].lower() == "accel":
            unit = _find(r"(?:\bin|units:) +([^\s()]+)", block[4]).rstrip(".,") or "cm/s2"
            component, meta = _csmip_header(lines[header or 0 : start])
            dt = source.step(source.positive(block[3], "time step"))
            name = component or str(len(records) + 1)
            records.append(source.record(values, source.scale(unit), dt, name, format="csmip", **meta))
            header = None
    if header is not None or not records:
        raise source.error("no block of acceleration data follows the header: is the file truncated?", header)
    return records
