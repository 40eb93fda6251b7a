"""Telling which records are the components of one sensor in one event."""

import warnings
from collections.abc import Callable, Hashable, Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxseis.io.records._record import Batch, Record, stack


class Sensor(NamedTuple):
    """Indices of at most two horizontal records and one vertical."""

    horizontals: list[int]
    vertical: int | None


def _identity(record: Record) -> Hashable:
    meta = record.meta
    # Channel codes tell a station's instruments apart by all but their last letter.
    instrument = record.component[:-1] if meta.get("format") in ("esm", "obspy") else ""
    instrument = instrument if len(record.component) == 3 else ""
    if "station" not in meta:
        return meta.get("path"), instrument
    event = meta.get("event") or meta.get("start_time", "")[:16]
    return meta.get("format"), event, meta["station"], meta.get("position"), instrument


#: What tells apart two records of one station and event, such as a raw and a processed copy.
_DISTINCTIONS: tuple[Callable[[Record], Hashable], ...] = (
    lambda record: Path(record.meta.get("path", "")).parent,
    lambda record: record.meta.get("start_time"),
    lambda record: Path(record.meta.get("path", "")).name.replace(record.component, ""),
)


def _divide(
    records: Sequence[Record], indices: Sequence[int], key: Callable[[Record], Hashable]
) -> list[list[int]]:
    groups: dict[Hashable, list[int]] = {}
    for index in indices:
        groups.setdefault(key(records[index]), []).append(index)
    return list(groups.values())


def _as_sensor(records: Sequence[Record], group: list[int]) -> Sensor | None:
    verticals = [i for i in group if records[i].meta.get("vertical")]
    others = [i for i in group if i not in verticals]
    if len(verticals) > 1 or len(others) > 2:
        return None
    if len(others) == 2:
        first, second = (records[i] for i in others)
        known = verticals or all("vertical" in record.meta for record in (first, second))
        if first.component == second.component or not known:
            return None
    return Sensor(others, verticals[0] if verticals else None)


def _sensors(records: Sequence[Record], group: list[int], level: int = 0) -> list[Sensor]:
    if sensor := _as_sensor(records, group):
        return [sensor]
    if level < len(_DISTINCTIONS):
        parts = _divide(records, group, _DISTINCTIONS[level])
        return [sensor for part in parts for sensor in _sensors(records, part, level + 1)]
    names = ", ".join(records[i].component for i in group[:8]) + ", ..." * (len(group) > 8)
    warnings.warn(
        f"{records[group[0]].meta.get('path')}: the components {names} are not paired, because their names do "
        "not show one pair of horizontals (such as NS and EW, or X and Y)",
        stacklevel=2,
    )
    return [Sensor([], i) if records[i].meta.get("vertical") else Sensor([i], None) for i in group]


def sensors(records: Sequence[Record]) -> list[Sensor]:
    """Group records by event, station and position; those that name no station, by file."""
    return [
        sensor
        for group in _divide(records, range(len(records)), _identity)
        for sensor in _sensors(records, group)
    ]


def aligned(records: Sequence[Record]) -> Batch:
    """A sensor's horizontals and then its vertical, on one time axis, with zeros where one was not recording."""
    stack(records, length=2)
    azimuths = [record.meta.get("azimuth") for record in records[:2]]
    if (
        azimuths[0] is not None
        and azimuths[1] is not None
        and abs((azimuths[0] - azimuths[1]) % 180 - 90) > 2
    ):
        raise ValueError(
            f"the horizontals point to {azimuths[0]:g} and {azimuths[1]:g} degrees, not at right angles"
        )
    if not all("start_time" in record.meta for record in records):
        return stack(records)
    starts = [datetime.fromisoformat(record.meta["start_time"]) for record in records]
    delays = [round((start - min(starts)).total_seconds() / records[0].dt) for start in starts]
    if max(delays) >= min(delay + len(record.acc) for delay, record in zip(delays, records, strict=True)):
        raise ValueError("the components were not recorded at the same time")
    return stack(
        [r._replace(acc=np.pad(r.acc, (delay, 0))) for delay, r in zip(delays, records, strict=True)]
    )
