"""The SMC files of the USGS: 11 lines of text, 48 integers, 50 real numbers, comments, then the samples."""

import re

import numpy as np

from jaxseis.io.records import _fixed
from jaxseis.io.records._directions import component_name
from jaxseis.io.records._header import find, timestamp
from jaxseis.io.records._record import Record
from jaxseis.io.records._source import Source

_TITLE = re.compile(
    r"\s*\d +((?:UN)?CORRECTED ACCELEROGRAM|VELOCITY|DISPLACEMENT|RESPONSE SPECTRA|FOURIER|UNKNOWN)"
)
_INTEGERS = re.compile(r"(?:\s+-?\d+){8}\s*")
_NULL = -32768


def is_smc(lines: list[str]) -> bool:
    titled = any(_TITLE.match(line) for line in lines[:3])
    return titled or (
        sum(str(_NULL) in line for line in lines[11:17]) > 3 and "E+39" in "".join(lines[17:27])
    )


def _counted_pairs(source: Source, values: np.ndarray, count: int) -> np.ndarray:
    """The counted numbers of an uneven record. Most such files end with a line that is no part of the record."""
    count *= 2 if 0 <= len(values) - 2 * count <= 8 else 1  # Some files count the pairs.
    if 0 < len(values) - count <= 8:
        source.warn(
            f"the {len(values) - count} numbers that follow the header's count of {count} are left out"
        )
        return values[:count]
    source.check_count(len(values), count)
    return values


def read_smc(source: Source) -> list[Record]:
    lines = source.lines
    title = next((match[1].lower() for line in lines[:3] if (match := _TITLE.match(line))), "unknown")
    if "accelerogram" not in title and title != "unknown":
        raise source.not_acceleration(title)
    first = next(
        (i for i, line in enumerate(lines[:30]) if _INTEGERS.fullmatch(" " + line[:200])), len(lines)
    )
    filled = [i for i in range(first, min(first + 60, len(lines))) if lines[i].strip()]
    header = _fixed.numbers(source, first, filled[15] + 1) if len(filled) > 16 else np.zeros(0)
    if len(header) != 98:
        raise source.error("the SMC header is truncated or damaged: it needs 48 integers and 50 real numbers")
    # Both lists count from 1, as the format's description does.
    whole = [
        None,
        *(None if value == _NULL or abs(value) > 1e18 else int(value) for value in header[:48]),
    ]
    real = [None, *(None if abs(value) > 1e37 else float(value) for value in header[48:])]
    count = source.count(source.positive(str(whole[17]), "number of samples"))
    start = filled[15] + 1
    while start < len(lines) and (lines[start].lstrip().startswith("|") or not lines[start].strip()):
        start += 1
    values = _fixed.numbers(source, max(start, filled[15] + 1 + min(whole[16] or 0, len(lines))), width=10)
    if real[2] is None:
        values, dt = _fixed.evenly(source, _counted_pairs(source, values, count))
    else:
        source.check_count(len(values), count)
        dt = source.step(1 / source.positive(real[2], "sampling rate"))
    text = "\n".join(line[:200] for line in lines[:first])
    name = find(r"station *=(.*?)(?:component|$)", text.replace("\n", " component"))
    component = find(r"component *= *(\S+)", text).upper()
    vertical = whole[13] in (0, 180) if whole[13] is not None else None
    azimuth = None if vertical or whole[14] is None else float(whole[14] % 360)
    if not component:
        component = "UP" if vertical else "1" if azimuth is None else f"{azimuth:03.0f}"
    origin = re.search(r"(?m)^ *(\d{4}) +(\d\d?) +(\d\d?) +(\d\d):?(\d\d)(.*)", text)
    structure = {1: "building", 2: "bridge", 3: "dam", 4: "structure"}.get(whole[19] or 0)
    if whole[18] == 1:
        source.warn("the header flags a problem with this record: see the file's comments")
    record = source.record(
        values,
        source.scale(None if title == "unknown" else "cm/s2"),
        dt,
        component_name(component),
        format="smc",
        corrected=None if title == "unknown" else title.startswith("corrected"),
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
