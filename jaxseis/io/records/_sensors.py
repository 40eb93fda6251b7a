"""Telling which records are the components of one sensor in one event."""

import re
import warnings
import zlib
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import TypeVar

import numpy as np

from jaxseis.io.records._directions import direction, kiknet_position
from jaxseis.io.records._faults import mark_dead
from jaxseis.io.records._record import Batch, Record, stack

_Item = TypeVar("_Item")


@dataclass(frozen=True, eq=False)
class Sensor:
    """The records of one instrument in one event.

    Attributes:
        horizontals: none, one or two. A lone record with no direction in its name counts as one.
        vertical: the vertical record, if there is one.
        unpaired: dead channels, and records whose names do not tell which of them are a pair.
        is_copy: whether another sensor of the set is the same recording, such as its corrected version.
    """

    horizontals: tuple[Record, ...] = ()
    vertical: Record | None = None
    unpaired: tuple[Record, ...] = ()
    is_copy: bool = False

    @property
    def records(self) -> tuple[Record, ...]:
        """The horizontals, then the vertical."""
        return self.horizontals if self.vertical is None else (*self.horizontals, self.vertical)

    @property
    def name(self) -> str:
        """The station, or else the name of the file."""
        meta = (self.records + self.unpaired)[0].meta
        return str(meta.get("station") or Path(meta.get("path", "record")).name)

    def aligned(self) -> Batch:
        """`records` on one time axis, by their start times, with zeros where one was not recording.

        Raises:
            ValueError: the time steps differ, the horizontals are not at right angles, or the times do not overlap.
        """
        records = self.records
        stack(records, length=2)
        azimuths = [record.meta["azimuth"] for record in self.horizontals if "azimuth" in record.meta]
        if len(azimuths) == 2 and abs((azimuths[0] - azimuths[1]) % 180 - 90) > 2:
            raise ValueError(
                f"the horizontals point to {azimuths[0]:g} and {azimuths[1]:g} degrees, not at right angles"
            )
        if not all("start_time" in record.meta for record in records):
            return stack(records)
        starts = [datetime.fromisoformat(record.meta["start_time"]) for record in records]
        delays = [round((start - min(starts)).total_seconds() / records[0].dt) for start in starts]
        if max(delays) >= min(delay + len(record.acc) for delay, record in zip(delays, records, strict=True)):
            raise ValueError("the components were not recorded at the same time")
        if any(delays):
            records = tuple(
                r._replace(acc=np.pad(r.acc, (d, 0))) for d, r in zip(delays, records, strict=True)
            )
        return stack(records)


def _recording(record: Record) -> tuple[Hashable, ...] | None:
    """The event and the instrument, which all copies of a recording share. None where no station is named."""
    meta, name = record.meta, record.component
    if "station" not in meta:
        return None
    # Channel codes tell a station's instruments apart by all but their last letter.
    coded = meta.get("format") in ("esm", "obspy") and len(name) == 3 and not kiknet_position(name)
    event = meta.get("event") or meta.get("start_time", "")[:16]
    return event, meta["station"], meta.get("position"), name[:-1] if coded else "", meta.get("sensor")


def _identity(record: Record) -> Hashable:
    meta = record.meta
    if recording := _recording(record):
        # Arrays may give each channel a code of its own, so that code parts only components of one name.
        return recording[:-1], meta.get("sensor_depth") or 0, meta.get("format"), meta.get("corrected")
    coded = meta.get("format") == "obspy" and not kiknet_position(record.component)
    return meta.get("path"), meta.get("position"), record.component[:-1] if coded else ""


#: What tells apart two components of one name.
_DISTINCTIONS: tuple[Callable[[Record], Hashable], ...] = (
    lambda record: record.meta.get("sensor"),
    lambda record: Path(record.meta.get("path", "")).parent,
    lambda record: record.meta.get("start_time"),
    lambda record: Path(record.meta.get("path", "")).name.replace(record.component, ""),
)


def _divide(items: Iterable[_Item], key: Callable[[_Item], Hashable]) -> list[list[_Item]]:
    groups: dict[Hashable, list[_Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return list(groups.values())


def _path(record: Record) -> str:
    return record.meta.get("path", "a record")


def _is_vertical(record: Record) -> bool | None:
    return record.meta.get("vertical", direction(record.component).get("vertical"))


def _as_sensor(group: list[Record]) -> Sensor | None:
    verticals = [record for record in group if _is_vertical(record)]
    others = [record for record in group if not _is_vertical(record)]
    if len(verticals) > 1 or len(others) > 2 or len({record.component for record in others}) < len(others):
        return None
    unknown = [record.component for record in others if _is_vertical(record) is None]
    # Alone, a third channel or an "other" one may well be the vertical.
    if unknown and not verticals and (len(others) == 2 or re.fullmatch(r"(?i)[a-z]{2}3|othe?r", unknown[0])):
        return None
    if len(others) == 2 and np.array_equal(others[0].acc, others[1].acc) and np.ptp(others[0].acc):
        names = " and ".join(record.component for record in others)
        warnings.warn(f"{_path(others[0])}: the horizontals {names} hold the same samples", stacklevel=2)
    marked = zip(group, mark_dead(group), strict=True)
    dead = tuple(record for record, seen in marked if seen.meta.get("dead") or not np.ptp(record.acc))
    others, verticals = ([r for r in part if not any(r is d for d in dead)] for part in (others, verticals))
    return Sensor(tuple(others), verticals[0] if verticals else None, dead)


def _grouped(group: list[Record], level: int = 0) -> list[Sensor]:
    if sensor := _as_sensor(group):
        return [sensor]
    if level < len(_DISTINCTIONS) and len({record.component for record in group}) < len(group):
        return [s for part in _divide(group, _DISTINCTIONS[level]) for s in _grouped(part, level + 1)]
    names = ", ".join(record.component for record in group[:8]) + ", ..." * (len(group) > 8)
    warnings.warn(
        f"{_path(group[0])}: the components {names} are not paired, because their names do not show one pair "
        "of horizontals (such as NS and EW, or X and Y)",
        stacklevel=2,
    )
    return [Sensor(unpaired=tuple(group))]


def _without_repeats(records: Sequence[Record]) -> list[Record]:
    """The records less those that repeat, sample for sample, a component of the same station in another file."""
    firsts: dict[Hashable, Record] = {}
    kept, repeats = [], {}
    for record in records:
        digest = zlib.crc32(np.ascontiguousarray(record.acc).data)
        first = firsts.setdefault((_recording(record), record.component, record.dt, digest), record)
        if _path(first) != _path(record) and np.array_equal(first.acc, record.acc) and np.any(record.acc):
            repeats[_path(record)] = _path(first)
        else:
            kept.append(record)
    for path, original in repeats.items():
        warnings.warn(f"{path} is a copy of {original}, and counts once", stacklevel=3)
    return kept


def _overlap(first: Record, second: Record) -> bool:
    """Whether two records of one station and event may cover the same time. K-NET names events by the minute."""
    if "start_time" not in first.meta or "start_time" not in second.meta:
        return "event" in first.meta
    starts = [datetime.fromisoformat(record.meta["start_time"]) for record in (first, second)]
    lag = (starts[1] - starts[0]).total_seconds()
    dated = "event" in first.meta or not first.meta["start_time"].startswith("1970-01-01")
    return dated and -len(second.acc) * second.dt < lag < len(first.acc) * first.dt


def _marked_copies(found: list[Sensor]) -> list[Sensor]:
    """Of the versions of one recording, the most complete stays the original, and then a corrected one."""
    copies = set()
    usable = (sensor for sensor in found if sensor.horizontals and _recording(sensor.records[0]))
    for group in _divide(usable, lambda sensor: _recording(sensor.records[0])):
        group.sort(key=lambda sensor: (-len(sensor.horizontals), not sensor.records[0].meta.get("corrected")))
        for i, sensor in enumerate(group):
            own = sensor.records[0]
            better = (other.records[0] for other in group[:i] if other not in copies)
            if original := next((other for other in better if _overlap(other, own)), None):
                copies.add(sensor)
                warnings.warn(
                    f"{_path(own)} is another version of the recording in {_path(original)}, and the two count as one",
                    stacklevel=3,
                )
    return [replace(sensor, is_copy=True) if sensor in copies else sensor for sensor in found]


def sensors(records: Sequence[Record], *, copies: bool = False) -> list[Sensor]:
    """Group records by event, station and position; those that name no station, by file.

    A recording that is present twice counts once, with a warning, and its corrected version is preferred.
    Dead channels and components that cannot be paired warn too.

    Args:
        records: in any order.
        copies: keep the other versions of a recording, marked by ``is_copy``.

    >>> records = [Record(np.array([0.0, i]), 0.01, name, {}) for i, name in enumerate(["UD", "NS", "EW"], 1)]
    >>> [record.component for record in sensors(records)[0].records]
    ['NS', 'EW', 'UD']
    """
    groups = _divide(_without_repeats(records), _identity)
    found = _marked_copies([sensor for group in groups for sensor in _grouped(group)])
    return [sensor for sensor in found if copies or not sensor.is_copy]
