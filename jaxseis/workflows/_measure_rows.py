"""The rows of `measure_records`: one for each component, each sensor and each period."""

import statistics
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from jaxseis import measures, signal
from jaxseis._buckets import bucketed
from jaxseis.io import Record

#: Values under headings that carry their units. A row's spectra are columns of one length under ``SPECTRA``.
Row: TypeAlias = dict[str, Any]
SPECTRA = "spectra"

_PLACE = {
    "event": "event",
    "magnitude": "magnitude",
    "distance (km)": "distance",
    "depth (km)": "depth",
    "station": "station",
    "position": "position",
    "vs30 (m/s)": "vs30",
}
MEASURES = {
    "pga (gal)": lambda acc, _: measures.pga(acc),
    "pgv (cm/s)": measures.pgv,
    "pgd (cm)": measures.pgd,
    "si (cm/s)": measures.spectrum_intensity,
    "housner (cm)": measures.housner_intensity,
    "arias (cm/s)": measures.arias_intensity,
    "cav (cm/s)": measures.cav,
    "d5-75 (s)": lambda acc, dt: measures.significant_duration(acc, dt, 0.05, 0.75),
    "d5-95 (s)": measures.significant_duration,
}
_SPECTRA = {"sd (cm)": "sd", "sv (cm/s)": "sv", "sa (gal)": "sa", "psv (cm/s)": "psv", "psa (gal)": "psa"}
_PAD_CYCLES, _MOST_PAD = 3, 10**6
#: PGD over PGV, in s, beyond which the displacement is drift.
_LONGEST_PULSE = 10


def _place(record: Record) -> Row:
    return {heading: record.meta.get(key) for heading, key in _PLACE.items()}


def high_passed(record: Record, corner: float) -> Record:
    """The record less its mean, high-passed with zero phase, between zeros that hold the filter's transients."""
    pad = round(_PAD_CYCLES / corner / record.dt)
    if corner * record.dt >= 0.5:
        raise ValueError(
            f"--highpass {corner:g} Hz must be below the Nyquist frequency of {0.5 / record.dt:g} Hz"
        )
    if pad > _MOST_PAD:
        raise ValueError(f"--highpass {corner:g} Hz is too low for a time step of {record.dt:g} s")
    padded, n = bucketed(np.pad(record.acc - record.acc.mean(), pad))
    filtered = signal.butterworth(padded, record.dt, corner, zero_phase=True)
    return record._replace(acc=np.asarray(filtered, float)[:n])


def _strength(record: Record, periods: np.ndarray, damping: float, strength: Row) -> Row:
    required = measures.strength_spectrum(record.acc, record.dt, periods, damping=damping, **strength)
    converged = np.asarray(required.converged)
    if not converged.all():
        warnings.warn(
            f"{record.meta['path']}, {record.component}: no strength gives a ductility within 1 % of "
            f"{strength['ductility']:g} at {', '.join(f'{period:.4g}' for period in periods[~converged])} s",
            stacklevel=2,
        )
    return {"yield coefficient": np.asarray(required.yield_coefficient), "converged": converged}


def component_row(record: Record, periods: np.ndarray, damping: float, strength: Row) -> Row:
    """The measures and spectra of one component."""
    acc, dt = record.acc, record.dt
    row = {"file": record.meta["path"], "component": record.component, **_place(record)}
    row |= {"dt (s)": dt, "samples": len(acc)}
    row |= {heading: float(measure(acc, dt)) for heading, measure in MEASURES.items()}
    if max(2 * abs(acc.sum() * dt), row["pgd (cm)"] / _LONGEST_PULSE) > row["pgv (cm/s)"]:
        warnings.warn(
            f"{row['file']}, {record.component}: the baseline drifts, which spoils PGD, and may spoil PGV and long "
            "periods: filter the record, as with --highpass 0.1",
            stacklevel=2,
        )
    spectrum = measures.response_spectrum(acc, dt, periods, damping)
    row[SPECTRA] = {heading: np.asarray(getattr(spectrum, name)) for heading, name in _SPECTRA.items()}
    if strength:
        row[SPECTRA] |= _strength(record, periods, damping, strength)
    return row


def sensor_row(
    records: Sequence[Record], acc: np.ndarray, periods: np.ndarray, damping: float, percentiles: Any
) -> Row:
    """RotD of two horizontal records, and JMA intensity if the vertical follows them. ``acc`` is aligned."""
    dt, percentiles = records[0].dt, np.array(percentiles, float)
    names = [f"rotd{percentile:g}" for percentile in percentiles]
    pga = np.asarray(measures.rotd_pga(acc[0], acc[1], percentile=percentiles))
    pgv = np.asarray(measures.rotd_pgv(acc[0], acc[1], dt, percentile=percentiles))
    psa = np.asarray(measures.rotd(acc[0], acc[1], dt, periods, damping, percentile=percentiles))
    row = {"file": records[0].meta["path"], "component": "+".join(record.component for record in records)}
    row |= _place(records[0])
    for name, peak, velocity in zip(names, pga.tolist(), pgv.tolist(), strict=True):
        row |= {f"{name} pga (gal)": peak, f"{name} pgv (cm/s)": velocity}
    row |= dict.fromkeys(("jma intensity", "jma reported", "jma class"))
    if len(records) == 3 and acc.any() and acc.shape[1] * dt > 0.3:
        intensity = float(measures.jma_intensity(acc, dt))
        reported = round(float(measures.jma_reported(intensity)), 1)
        row |= {
            "jma intensity": intensity,
            "jma reported": reported,
            "jma class": measures.jma_class(intensity),
        }
    return row | {SPECTRA: {f"{name} psa (gal)": values for name, values in zip(names, psa, strict=True)}}


def wide(row: Row, periods: np.ndarray) -> Row:
    """A row with a column for each period of PSA and of strength, as in ``psa 0.2s (gal)``."""
    columns = {heading: value for heading, value in row.items() if heading != SPECTRA}
    for heading, values in row[SPECTRA].items():
        if heading not in _SPECTRA or _SPECTRA[heading] == "psa":
            name, bracket, unit = heading.partition(" (")
            columns |= {
                f"{name} {t:g}s{bracket}{unit}": v for t, v in zip(periods, values.tolist(), strict=True)
            }
    return columns


def long(rows: Sequence[Row], periods: np.ndarray) -> Iterator[Row]:
    """A row for each period of each row."""
    for row in rows:
        for i, period in enumerate(periods.tolist()):
            values = {heading: column[i].item() for heading, column in row[SPECTRA].items()}
            yield {"file": row["file"], "component": row["component"], "period (s)": period, **values}


def flatfile_row(horizontals: Sequence[Row], sensor: Row | None, periods: np.ndarray) -> Row:
    """The geometric means of a sensor's horizontals, followed by what needs them both."""
    rows = [wide(row, periods) for row in horizontals]
    result = {heading: rows[0][heading] for heading in (*_PLACE, "file")} | {"horizontals": len(rows)}
    for heading in rows[0]:
        values = [row[heading] for row in rows]
        if heading.startswith("converged"):
            result[heading] = all(values)
        elif heading in MEASURES or heading.startswith(("psa", "yield")):
            result[heading] = statistics.geometric_mean(values) if all(values) else 0.0
    paired = wide(sensor, periods) if sensor else {}
    return result | {
        heading: value for heading, value in paired.items() if heading.startswith(("rotd", "jma"))
    }
