"""Records to and from ObsPy traces, which is also how miniSEED and SAC files are read and written."""

import io
import re
import warnings
from typing import Any

import numpy as np

from jaxseis.io.records._directions import BOREHOLE_DEPTH, direction, kiknet_position
from jaxseis.io.records._record import Record, samples_of
from jaxseis.io.records._source import Source
from jaxseis.units import scale

_SAC_QUANTITIES = {6: "displacement", 7: "velocity"}
_SAC_VOLTS = 50
_SAC_KEYS = {"latitude": "stla", "longitude": "stlo", "event_latitude": "evla", "event_longitude": "evlo"}
_SAC_KEYS |= {"magnitude": "mag", "distance": "dist", "elevation": "stel", "sensor_depth": "stdp"}
#: What processing in ObsPy makes untrue of a record's ``meta``.
_OF_THE_SAMPLES = ("corrected", "highpass", "baseline")


def _obspy() -> Any:
    try:
        import obspy
    except ImportError as error:
        raise ImportError("this needs ObsPy: install it, or jaxseis with the 'obspy' extra") from error
    return obspy


def _units(trace: Any, source: Source) -> str | None:
    """The units that a trace states, unless the steps in its history have made them stale."""
    stats = trace.stats
    units, idep = stats.get("units"), stats.get("sac", {}).get("idep")
    # How often acceleration has been integrated, if that is known.
    order = 0 if units or idep == 8 else {7: 1, 6: 2}.get(idep)
    volts, change = idep == _SAC_VOLTS, 0
    for step in stats.get("processing", ()):
        name = "".join(re.findall(r"^ObsPy [^:]*: (\w+)", step))
        change += {"integrate": 1, "differentiate": -1}.get(name, 0)
        if name in ("remove_response", "remove_sensitivity", "simulate", "normalize"):
            units, volts = None, False
        if name == "remove_response":
            output = "".join(re.findall(r"output='(\w+)'", step)).upper()
            order, change = {"ACC": 0, "VEL": 1, "DISP": 2}.get(output), 0
    if volts:
        raise source.error("the SAC header says that the samples are in volts: remove the response first")
    order = max(change, 0) if order is None else order + change
    if order:
        what = {1: "velocity", 2: "displacement"}.get(order, "a derivative" if order < 0 else "an integral")
        raise source.not_acceleration(what)
    return units


def _orientation(stats: Any, source: Source) -> dict[str, Any]:
    """The direction in a SAC header, where ``cmpinc`` is the angle from the vertical."""
    sac, named = stats.get("sac", {}), direction(stats.channel)
    inclination, azimuth = sac.get("cmpinc"), sac.get("cmpaz")
    if inclination is None or not np.isfinite(inclination):
        return {}
    # Some programs write the dip in its place, which is -90 for up.
    vertical = bool(abs(inclination) % 180 < 1 or abs(inclination + 90) < 1)
    if not vertical and abs(inclination - 90) >= 1:
        source.warn(f"{stats.channel} points {inclination:g} degrees from the vertical")
    if (named.get("vertical") or "azimuth" in named) and named["vertical"] != vertical:
        source.warn(
            f"the header's cmpinc of {inclination:g} contradicts the name {stats.channel}, which is used"
        )
        return {}
    known = (
        not vertical and azimuth is not None and np.isfinite(azimuth) and (azimuth or "azimuth" not in named)
    )
    return {"vertical": vertical, "azimuth": float(azimuth) % 360 if known else None}


def _convert(trace: Any, source: Source) -> Record:
    stats = trace.stats
    sac, units = stats.get("sac", {}), _units(trace, source)
    # ObsPy takes calib from SAC's SCALE, which may still hold the sensitivity of a response that was removed.
    from_scale = "scale" in sac and np.float32(stats.calib) == np.float32(sac["scale"])
    with np.errstate(invalid="ignore"):
        values = np.ma.filled(np.ma.asarray(trace.data).astype(float), np.nan) * (
            1 if from_scale else stats.calib
        )
    if not np.isfinite(values).all():
        raise source.error(f"{trace.id} has gaps or NaN samples: fill them first")
    factor = source.scale(units)
    if re.fullmatch(r"[BEHSL]H.", stats.channel) and not units and sac.get("idep") != 8:
        source.warn(f"{stats.channel} is a seismometer's channel, which records velocity unless converted")
    stale = ("start_time", "peak", "pgv", "pgd", *(_OF_THE_SAMPLES if stats.get("processing") else ()))
    buried = sac.get("stdp", 0) > BOREHOLE_DEPTH
    meta = {
        "format": "obspy",
        "station": ".".join(filter(None, (stats.network, stats.station, stats.location))),
        "start_time": f"{stats.starttime.isoformat()}+00:00",
        "position": "borehole" if buried else kiknet_position(stats.channel),
        **{
            name: float(sac[field])
            for name, field in _SAC_KEYS.items()
            if np.isfinite(sac.get(field, np.nan))
        },
        **_orientation(stats, source),
        **{name: value for name, value in stats.get("jaxseis", {}).items() if name not in stale},
    }
    return source.record(values, factor, source.step(stats.delta), stats.channel or "1", **meta)


def from_obspy(traces: Any, *, units: str | None = None) -> Any:
    """The `Record` of an ObsPy ``Trace``, or the list of records of a ``Stream``.

    Args:
        traces: acceleration, with the instrument's response removed.
        units: those of ``trace.data * trace.stats.calib``, such as ``"m/s2"``. Traces do not state their
            units, so this is required, except for those made by `to_obspy`. A ``calib`` that came from a SAC
            header's SCALE is not applied.

    Raises:
        FormatError: the trace has gaps, or its header or its history shows that it is not acceleration.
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


def binary_format(raw: bytes) -> str | None:
    """``"MSEED"`` or ``"SAC"``, told by the header, since a quiet record has few bytes that text never has."""
    if re.match(
        rb"[\d \0]{6}[DRQM][ \0][ -~\0]{12}(?:[\x07\x08].[\0\x01]|.[\x07\x08].[\0\x01])|\d{6}V 0", raw, re.S
    ):
        return "MSEED"
    # The version of the header, in either byte order.
    return "SAC" if re.fullmatch(rb"[\x06\x07]\0\0\0|\0\0\0[\x06\x07]", raw[304:308]) else None


def read_binary(raw: bytes, name: str, source: Source) -> list[Record]:
    """The records of a miniSEED or SAC file. Formats are named, since ObsPy's own search also unpickles."""
    kind = "miniSEED" if name == "MSEED" else name
    try:
        obspy = _obspy()
    except ImportError as error:
        raise source.error(f"this is a {kind} file, and {error}") from None
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("error", ".*(end of file|not enough|skip)")
            warnings.filterwarnings("ignore", "Calibration factor set to 0")
            stream = obspy.read(io.BytesIO(raw), format=name)
    except Exception as error:  # ObsPy raises many kinds.
        raise source.error(f"the file is not complete, valid {kind} ({error})") from None
    stream = [trace for trace in stream if trace.data.dtype.kind in "iuf"]  # The others are logs.
    if not stream:
        raise source.not_acceleration("no samples")
    if len({trace.id for trace in stream}) < len(stream):
        raise source.error("a channel has gaps or overlaps: merge its traces with ObsPy first")
    return [_convert(trace, source) for trace in stream]
