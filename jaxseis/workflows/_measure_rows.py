"""The rows of `measure_records`: one for each component, each sensor and each period."""

import math
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from jaxseis import measures
from jaxseis._numerics import host_integral
from jaxseis.io import Record, Sensor
from jaxseis.units import G
from jaxseis.workflows import _measure_spectra as spectra
from jaxseis.workflows._measure_baseline import stated_peaks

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
#: Each measure's heading, and the function of ``(acc, dt)`` that defines it.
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
_SPECTRA = ("sd (cm)", "sv (cm/s)", "sa (gal)", "psv (cm/s)", "psa (gal)")
#: The periods of `measures.spectrum_intensity` and `measures.housner_intensity`.
_INTENSITY_PERIODS = np.linspace(0.1**0.5, 2.5**0.5, 64) ** 2
#: The states of a baseline, from the best to the worst.
_BASELINES = ("corrected", "filtered", "steady", "drifting", "raw")


def _place(record: Record) -> Row:
    return {heading: record.meta.get(key) for heading, key in _PLACE.items()}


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


def _differs(peak: float, stated: float | None) -> bool:
    """Whether an integral's peak is not the header's, which has three decimals."""
    return stated is not None and abs(peak - stated) > 0.03 * stated + 0.001


def _energy(acc: np.ndarray, dt: float) -> list[float]:
    """Arias intensity, CAV and the two significant durations."""
    energy = np.cumsum(acc**2)
    energy -= (acc**2 + acc[0] ** 2) / 2
    levels = energy[-1] * np.array([0.05, 0.75, 0.95])
    after = np.clip(np.searchsorted(energy, levels), 1, len(acc) - 1)
    times = dt * (after - (energy[after] - levels) / np.maximum(energy[after] - energy[after - 1], 1e-300))
    return [math.pi / (2 * G) * dt * energy[-1], np.trapezoid(np.abs(acc), dx=dt), *(times[1:] - times[0])]


def response_spectra(acc: np.ndarray, dt: float, periods: np.ndarray, damping: float) -> np.ndarray:
    """Sd, Sv, Sa, PSV and PSA of ``acc`` ``(rows, n)``, as ``(rows, 5, periods)``. A period of 0 gives PGA."""
    found, flexible = np.zeros((5, len(acc), len(periods))), periods > 0
    sd, sv, sa = spectra.peaks(acc, dt, periods[flexible], damping, (0, 1, 2))
    w = 2 * np.pi / periods[flexible]
    found[..., flexible] = sd, sv, sa, sd * w, sd * w**2
    found[2::2, :, ~flexible] = np.abs(acc).max(axis=1, keepdims=True)
    return found.swapaxes(0, 1)


def pseudo_acceleration(acc: np.ndarray, dt: float, periods: np.ndarray, damping: float = 0.05) -> np.ndarray:
    """The PSA ``(rows, periods)`` of `response_spectra`, for a third of the work."""
    found, flexible = np.abs(acc).max(axis=1)[:, None] * np.ones(len(periods)), periods > 0
    sd = spectra.peaks(acc, dt, periods[flexible], damping, (0,))[0]
    found[:, flexible] = sd * (2 * np.pi / periods[flexible]) ** 2
    return found


def _spectrum_intensity(acc: np.ndarray, dt: float) -> np.ndarray:
    return np.trapezoid(spectra.peaks(acc, dt, _INTENSITY_PERIODS, 0.2, (1,))[0], _INTENSITY_PERIODS) / 2.4


def peak_measures(acc: np.ndarray, dt: float) -> dict[str, np.ndarray]:
    """PGA, PGV and SI of each row of ``acc``, under their headings."""
    return {
        "pga (gal)": np.abs(acc).max(axis=1),
        "pgv (cm/s)": np.abs(host_integral(acc, dt)).max(axis=1),
        "si (cm/s)": _spectrum_intensity(acc, dt),
    }


def component_rows(
    records: Sequence[Record], periods: np.ndarray, damping: float, strength: Row
) -> list[Row]:
    """The measures and spectra of records that have one time step and one length."""
    acc, dt, rows = np.stack([record.acc for record in records]), records[0].dt, []
    grid, si = _INTENSITY_PERIODS, _spectrum_intensity(acc, dt)
    housner = np.trapezoid(spectra.peaks(acc, dt, grid, 0.05, (0,))[0] * 2 * np.pi / grid, grid)
    for record, spectrum, *intensities in zip(
        records, response_spectra(acc, dt, periods, damping), si, housner, strict=True
    ):
        stated = stated_peaks(record)
        peaks = [np.abs(history).max() for history in (record.acc, record.velocity, record.displacement)]
        for i, key in enumerate(("pgv", "pgd"), 1):
            peaks[i] = stated[key] if _differs(peaks[i], stated.get(key)) else peaks[i]
        row = {"file": record.meta["path"], "component": record.component, **_place(record)}
        row |= {"dt (s)": dt, "samples": len(record.acc)}
        values = map(float, [*peaks, *intensities, *_energy(record.acc, dt)])
        row |= zip(MEASURES, values, strict=True)
        row |= {"baseline": record.meta["baseline"], "highpass (Hz)": record.meta.get("highpass")}
        row[SPECTRA] = dict(zip(_SPECTRA, spectrum, strict=True))
        if strength:
            row[SPECTRA] |= _strength(record, periods, damping, strength)
        rows.append(row)
    return rows


def rotd_spectra(
    pair: np.ndarray, dt: float, periods: np.ndarray, damping: float, percentiles: np.ndarray
) -> np.ndarray:
    """RotD's pseudo-accelerations ``(percentiles, periods)``. A period of 0 gives those of PGA."""
    found, flexible = np.zeros((len(percentiles), len(periods))), periods > 0
    sd = spectra.rotated_displacement(pair, dt, periods[flexible], damping, percentiles)
    found[:, flexible] = sd * (2 * np.pi / periods[flexible]) ** 2
    if not flexible.all():
        found[:, ~flexible] = spectra.rotated_peak(pair, percentiles)[:, None]
    return found


def sensor_row(sensor: Sensor, periods: np.ndarray, damping: float, percentiles: np.ndarray) -> Row:
    """RotD of a sensor's two horizontals, and JMA intensity if it has a vertical."""
    (acc, dt, _), records = sensor.aligned(), sensor.records
    names = [f"rotd{percentile:g}" for percentile in percentiles]
    velocity = np.stack(
        [record._replace(acc=row).velocity for record, row in zip(records, acc[:2], strict=False)]
    )
    pga, pgv = (spectra.rotated_peak(pair, percentiles).tolist() for pair in (acc[:2], velocity))
    stated = (stated_peaks(record).get("pgv") for record in records)
    if any(map(_differs, np.abs(velocity).max(axis=1), stated)):
        pgv = [None] * len(pgv)  # The integrals are not the agency's velocities.
    row = {"file": records[0].meta["path"], "component": "+".join(record.component for record in records)}
    row |= _place(records[0])
    for name, peak, speed in zip(names, pga, pgv, strict=True):
        row |= {f"{name} pga (gal)": peak, f"{name} pgv (cm/s)": speed}
    whole = len(records) == 3 and acc.shape[1] * dt > 0.3
    jma = spectra.jma_intensity(acc, dt) if whole else (None, None, None)
    row |= zip(("jma intensity", "jma reported", "jma class"), jma, strict=True)
    row |= _treatment(
        [record.meta["baseline"] for record in sensor.horizontals], records[0].meta.get("highpass")
    )
    psa = rotd_spectra(acc[:2], dt, periods, damping, percentiles)
    return row | {SPECTRA: {f"{name} psa (gal)": values for name, values in zip(names, psa, strict=True)}}


def _treatment(baselines: Sequence[str], corner: float | None) -> Row:
    return {"baseline": max(baselines, key=_BASELINES.index), "highpass (Hz)": corner}


def wide(row: Row, periods: np.ndarray) -> Row:
    """A row with a column for each period of PSA and of strength, as in ``psa 0.2s (gal)``."""
    columns = {heading: value for heading, value in row.items() if heading != SPECTRA}
    for heading, values in row[SPECTRA].items():
        if heading not in _SPECTRA[:-1]:
            name, bracket, unit = heading.partition(" (")
            pairs = zip(periods.tolist(), values.tolist(), strict=True)
            columns |= {f"{name} {period:g}s{bracket}{unit}": value for period, value in pairs}
    return columns


def long(rows: Sequence[Row], periods: np.ndarray) -> Iterator[Row]:
    """A row for each period of each row."""
    for row in rows:
        columns = {"period (s)": periods, **row[SPECTRA]}
        for values in zip(*(column.tolist() for column in columns.values()), strict=True):
            yield {
                "file": row["file"],
                "component": row["component"],
                **dict(zip(columns, values, strict=True)),
            }


def flatfile_row(horizontals: Sequence[Row], sensor: Row | None, periods: np.ndarray) -> Row:
    """The geometric means of a sensor's horizontals, followed by what needs them both."""
    rows = [wide(row, periods) for row in horizontals]
    result = {heading: rows[0][heading] for heading in (*_PLACE, "file")} | {"horizontals": len(rows)}
    result |= _treatment([row["baseline"] for row in rows], rows[0]["highpass (Hz)"])
    for heading in rows[0]:
        values = [row[heading] for row in rows]
        if heading.startswith("converged"):
            result[heading] = all(values)
        elif heading in MEASURES or heading.startswith(("psa", "yield")):
            result[heading] = math.prod(values) ** (1 / len(values))
    paired = wide(sensor, periods) if sensor else {}
    return result | {
        heading: value for heading, value in paired.items() if heading.startswith(("rotd", "jma"))
    }
