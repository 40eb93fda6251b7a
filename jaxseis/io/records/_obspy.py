"""Records to and from ObsPy traces, which is also how miniSEED and SAC files are read and written."""

import io
import re
import warnings
from typing import Any

import numpy as np

from jaxseis.io.records._record import Record, samples_of
from jaxseis.io.records._source import Source
from jaxseis.units import scale

_SAC_QUANTITIES = {6: "displacement", 7: "velocity"}
_SAC_KEYS = {"latitude": "stla", "longitude": "stlo", "event_latitude": "evla", "event_longitude": "evlo"}
_SAC_KEYS |= {"magnitude": "mag", "distance": "dist"}


def _obspy() -> Any:
    try:
        import obspy
    except ImportError as error:
        raise ImportError("this needs ObsPy: install it, or jaxseis with the 'obspy' extra") from error
    return obspy


def _convert(trace: Any, source: Source) -> Record:
    stats = trace.stats
    sac = stats.get("sac", {})
    if sac.get("idep") in _SAC_QUANTITIES:
        raise source.not_acceleration(_SAC_QUANTITIES[sac["idep"]])
    values = np.ma.filled(np.ma.asarray(trace.data).astype(float), np.nan) * stats.calib
    if not np.isfinite(values).all():
        raise source.error(f"{trace.id} has gaps or NaN samples: fill them first")
    factor = source.scale(stats.get("units"))
    if re.fullmatch(r"[BEHSL]H.", stats.channel) and "units" not in stats:
        source.warn(f"{stats.channel} is a seismometer's channel, which records velocity unless converted")
    own = dict(stats.get("jaxseis", {}))
    meta = {
        "format": "obspy",
        "station": ".".join(filter(None, (stats.network, stats.station, stats.location))),
        "start_time": f"{stats.starttime.isoformat()}+00:00",
        **{name: float(sac[field]) for name, field in _SAC_KEYS.items() if field in sac},
        **{name: value for name, value in own.items() if name not in ("start_time", "peak")},
    }
    return source.record(values, factor, source.step(stats.delta), stats.channel or "1", **meta)


def from_obspy(traces: Any, *, units: str | None = None) -> Any:
    """The `Record` of an ObsPy ``Trace``, or the list of records of a ``Stream``.

    Args:
        traces: acceleration, with the instrument's response removed.
        units: those of ``trace.data * trace.stats.calib``, such as ``"m/s2"``. Traces do not state their
            units, so this is required, except for those made by `to_obspy`.
    """
    if not hasattr(traces, "stats"):
        return [from_obspy(trace, units=units) for trace in traces]
    record = _convert(traces, Source(f"trace {traces.id}", [], units=units))
    if "path" not in traces.stats.get("jaxseis", {}):
        del record.meta["path"]
    return record


def to_obspy(records: Record | list[Record], *, units: str = "m/s2") -> Any:
    """The ObsPy ``Trace`` of a record, or the ``Stream`` of a list, with its samples in ``units``.

    ``stats.units`` and ``stats.jaxseis`` keep the units and the record's ``meta``. miniSEED and SAC store
    neither, so give the units again when you read such a file.
    """
    obspy = _obspy()
    if not isinstance(records, Record):
        return obspy.Stream([to_obspy(record, units=units) for record in records])
    meta = records.meta or {}
    header = {"delta": float(records.dt), "channel": records.component, "units": units, "jaxseis": dict(meta)}
    codes = str(meta.get("station", "")).split(".")
    coded = 1 < len(codes) < 4 and all(code.isalnum() for code in codes)
    header |= zip(("network", "station", "location"), codes if coded else ["", ".".join(codes)], strict=False)
    if "start_time" in meta:
        header["starttime"] = obspy.UTCDateTime(meta["start_time"])
    return obspy.Trace(samples_of(records) / scale(units), header)


def read_binary(raw: bytes, source: Source) -> list[Record]:
    """The records of a miniSEED or SAC file. Formats are named, since ObsPy's own search also unpickles."""
    if source.units is None:
        raise source.error(
            "this is a binary file: if it is miniSEED or SAC, give its units with --units (units=)"
        )
    try:
        obspy = _obspy()
    except ImportError as error:
        raise source.error(f"this is a binary file: if it is miniSEED or SAC, {error}") from None
    name = "MSEED" if re.match(rb"[\d \0]{6}[DRQMV]", raw) else "SAC"
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("error", ".*(end of file|not enough|skip)")
            stream = obspy.read(io.BytesIO(raw), format=name)
    except Exception as error:  # ObsPy raises many kinds.
        raise source.error(f"this is a binary file, and not whole miniSEED or SAC ({error})") from None
    if len({trace.id for trace in stream}) < len(stream):
        raise source.error("a channel has gaps or overlaps: merge its traces with ObsPy first")
    return [_convert(trace, source) for trace in stream]
