"""The V1A (uncorrected) and V2A (corrected) files of New Zealand's GeoNet."""

import re
from itertools import pairwise

from jaxseis.io.records import _fixed
from jaxseis.io.records._directions import direction
from jaxseis.io.records._header import find, magnitude_in, number_after, place, timestamp
from jaxseis.io.records._record import Record
from jaxseis.io.records._source import Source

_TITLE = re.compile(r"\s*(?:un)?corrected accelerogram|.{0,80}\b(?:GNS Science|Nuclear Sciences)\s*$", re.I)
_FIRST = re.compile(r"\s*(?:un)?corrected accelerogram", re.I)


def is_geonet(lines: list[str]) -> bool:
    head = [line for line in lines[:6] if line.strip()]
    return any(_TITLE.match(a) and re.match(r"\s*Site\b", b) for a, b in pairwise(head))


def _component(source: Source, start: int, stop: int) -> Record:
    numeric = _fixed.number_lines(source, start, stop, 10)
    text = "\n".join(line[:200] for line in source.lines[start : numeric[0]])
    header = _fixed.numbers(source, numeric[0], numeric[-1] + 1, 8, 100)
    if len(header) != 100 or abs(header).max() > 1e9:
        raise source.error("the GeoNet header is damaged: it needs 40 integers and 60 real numbers", start)
    # Both lists count from 1, as the format's description does.
    whole, real = [0, *map(int, header[:40])], [0.0, *map(float, header[40:])]
    count = source.count(source.positive(whole[34], "number of accelerations"))
    # Velocities and displacements follow the accelerations.
    values = _fixed.samples(source, numeric[-1] + 1, stop, count + max(whole[35], 0) + max(whole[36], 0), 8)
    component = find(r"(?m)^\s*component +(\S+)", text).upper() or "1"
    origin = timestamp(" ".join(map(str, whole[1:6])), shift=whole[6] / 10)
    began = " ".join(str(whole[i]) for i in (9, 10, 19, 20, 39))
    site, event = find(r"(?m)^\s*site +(.*)", text), find(r"epicentre(.*)", text)
    names = {"peak": "acceleration", "pgv": "velocity", "pgd": "displacement"}
    peaks = {key: number_after(rf"{name}: *peak", text) for key, name in names.items()}
    unnamed = not direction(component) and 0 <= whole[28] <= 360
    return source.record(
        values[:count],
        source.scale("mm/s2"),
        source.step(source.positive(real[26], "time step")),
        component,
        format="geonet",
        corrected=source.lines[start].lstrip()[:1] in "cC",
        event=origin,
        origin_time=origin,
        magnitude=magnitude_in(event),
        **place(event, "event_"),
        depth=number_after("depth", event),
        station=find(r"(\S+)", site),
        station_name=find(r"(?m)^\s*site .*\n(.*)", text),
        **place(site.partition(" ")[2]),
        distance=float(whole[30]) or None,
        azimuth=float(whole[28] % 360) if unnamed and whole[28] else None,
        # The last word of the record's name is the code of the sensor's location.
        sensor=find(r"accelerogram +\S+_(\w\w)\b", source.lines[start]),
        start_time=timestamp(began, shift=whole[40] / 1000),
        **{key: abs(peak) / 10 for key, peak in peaks.items() if peak},
    )


def read_geonet(source: Source) -> list[Record]:
    if not (sections := _fixed.sections(source, _FIRST)):
        raise source.not_acceleration("spectra or another product of GeoNet")
    return [_component(source, start, stop) for start, stop in sections]
