"""Measures and spectra of a set of records, and their flatfile."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

import jaxseis as js
from jaxseis import _checks
from jaxseis.workflows import _measure_rows as rows
from jaxseis.workflows._common import (
    PERIODS,
    OptionError,
    PathLike,
    json_text,
    new_folder,
    option,
    progress_bar,
)
from jaxseis.workflows._measure_baseline import baseline, choose_corner, high_passed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The most samples that are measured in one batch.
_BATCH = 200_000
_UNRELIABLE = ("raw", "drifting")


@dataclass(frozen=True)
class Measurements:
    """The result of `measure_records`. Each table is a list of rows.

    Attributes:
        periods: those of the spectra, in s.
        records: the records as they were measured, after the high-pass. Their ``meta`` gains ``baseline``,
            and if filtered ``highpass`` (Hz), ``padding`` (s at each end) and, for a chosen corner, ``highpass_from``.
        components: a row for each record, with its spectra as arrays under ``"spectra"``.
        sensors: likewise for each pair of horizontals: RotD, and JMA intensity where there is a vertical.
        flatfile: a row for each sensor that is not in a borehole, with the geometric means of its horizontals.
        errors: a sentence for each record or sensor that could not be measured.
        settings: the damping, the high-pass corner, and those of the strength spectrum.
    """

    periods: np.ndarray
    records: list[js.io.Record]
    components: list[dict[str, Any]]
    sensors: list[dict[str, Any]]
    flatfile: list[dict[str, Any]]
    errors: list[str]
    settings: dict[str, Any]

    @property
    def measures(self) -> list[dict[str, Any]]:
        """A row for each component and each sensor, with a column for each period of PSA."""
        return [rows.wide(row, self.periods) for row in self.components + self.sensors]

    @property
    def spectra(self) -> list[dict[str, Any]]:
        """A row for each period of each component and sensor."""
        return list(rows.long(self.components + self.sensors, self.periods))

    def to_json(self) -> str:
        """Everything, with each record's header, as a document of the format ``jaxseis-measures``."""
        components = [row | {"meta": r.meta} for row, r in zip(self.components, self.records, strict=True)]
        content = {"components": components, "sensors": self.sensors, "errors": self.errors}
        return json_text("measures", 1, self.settings | content)

    def figure(self, count: int = 9) -> "Figure":
        """The first ``count`` components with their velocity, displacement and spectra, and the first pair's RotD."""
        records, damping, strength = self.records[:count], self.settings["damping"], None
        rotd: dict[str, np.ndarray] = {}
        periods = np.geomspace(0.02, 10, 160)
        psa = [
            rows.response_spectra(record.acc[None], record.dt, periods, damping)[0, -1] for record in records
        ]
        if "ductility" in self.settings:
            values = [row[rows.SPECTRA]["yield coefficient"] for row in self.components[:count]]
            strength = (self.periods, values, self.settings["ductility"])
        with warnings.catch_warnings(action="ignore"):  # Measuring has given them.
            pairs = [sensor for sensor in js.io.sensors(records) if len(sensor.horizontals) == 2]
        measured = {(row["file"], row["component"].split("+")[0]) for row in self.sensors}
        pairs = [s for s in pairs if (s.records[0].meta["path"], s.records[0].component) in measured]
        for sensor in pairs[:2]:
            acc, dt, _ = replace(sensor, vertical=None).aligned()
            percentiles = np.array(self.settings["percentiles"])
            names = "+".join(record.component for record in sensor.horizontals)
            spectra = rows.rotd_spectra(acc, dt, periods, damping, percentiles)
            prefix = f"{sensor.name[:24]} {names} " * (len(pairs) > 1)
            rotd |= {f"{prefix}RotD{p:g}": values for p, values in zip(percentiles, spectra, strict=True)}
        return js.plot.records(records, periods, psa, damping=damping, strength=strength, rotd=rotd)

    def save(self, out: PathLike, *, force: bool = False) -> None:
        """Write ``measures.csv``, ``spectra.csv``, ``flatfile.csv`` and ``measures.json`` into ``out``."""
        with new_folder(out, force) as folder:
            for name in ("measures", "spectra", "flatfile"):
                js.io.write_table(folder / f"{name}.csv", getattr(self, name))
            (folder / "measures.json").write_text(self.to_json(), encoding="utf-8", errors="replace")


def _checked(records: Iterable[js.io.Record], errors: list[str]) -> list[js.io.Record]:
    """The records that can be measured, as float64, each with a path and the state of its baseline."""
    usable = []
    for record in records:
        meta = {"path": ""} | record.meta
        try:
            [acc], dt, _ = js.io.stack([record])
        except ValueError as error:
            errors.append(f"{meta['path']}, {record.component}: {error}")
            continue
        usable.append(js.io.Record(acc, dt, record.component, meta))
        meta["baseline"] = baseline(usable[-1])
    return usable


def _filtered(
    records: list[js.io.Record], sensors: list[js.io.Sensor], highpass: float | str, errors: list[str]
) -> dict[int, js.io.Record]:
    """Each record after the high-pass, by the ``id`` of the record before it. One that fails is left out."""
    corners: dict[int, tuple[float, str]] = {}
    if isinstance(highpass, str):
        groups = [(sensor.records, len(sensor.horizontals)) for sensor in sensors]
        grouped = {id(record) for members, _ in groups for record in members}
        for members, horizontals in groups + [((r,), 1) for r in records if id(r) not in grouped]:
            if any(record.meta["baseline"] in _UNRELIABLE for record in members):
                alike = [record for record in members if record.dt == members[0].dt]
                corners |= dict.fromkeys(map(id, members), choose_corner(alike, horizontals))
    else:
        corners = dict.fromkeys(map(id, records), (highpass, ""))
    done = {}
    for record in records:
        corner, basis = corners.get(id(record), (0, ""))
        try:
            done[id(record)] = new = high_passed(record, corner) if corner else record
        except ValueError as error:
            errors.append(f"{record.meta['path']}, {record.component}: {error}")
        else:
            new.meta.update({"baseline": "filtered"} if corner else {})
            new.meta.update({"highpass_from": basis} if basis else {})
    return done


def _warn_of_baselines(records: list[js.io.Record]) -> None:
    files: dict[str, list[js.io.Record]] = {}
    for record in records:
        if record.meta["baseline"] in _UNRELIABLE:
            files.setdefault(record.meta["path"], []).append(record)
    advice = "which spoils PGD, and may spoil PGV and long periods: filter with --highpass auto (highpass=)"
    if len(files) > 12:
        names = ", ".join(Path(path).name for path in list(files)[:100]) + ", ..." * (len(files) > 100)
        message = f"{len(files)} files are raw or their baseline drifts, {advice}. They are {names}"
        return warnings.warn(message, stacklevel=3)
    for path, own in files.items():
        raw = "the record is raw, so " * (own[0].meta["baseline"] == "raw")
        names = ", ".join(record.component for record in own)
        warnings.warn(f"{path}, {names}: {raw}the baseline drifts, {advice}", stacklevel=3)


def _add_sensor(found: Measurements, sensor: js.io.Sensor, components: dict[int, rows.Row]) -> None:
    """Add a sensor's RotD and its row of the flatfile. A sensor whose horizontals are in doubt gets neither."""
    row = None
    if len(sensor.horizontals) == 2:
        percentiles = np.array(found.settings["percentiles"])
        try:
            row = rows.sensor_row(sensor, found.periods, found.settings["damping"], percentiles)
        except ValueError as error:
            paths = " and ".join(dict.fromkeys(record.meta["path"] for record in sensor.records))
            found.errors.append(f"{paths}: no RotD, JMA intensity or row in the flatfile, because {error}")
            return
        found.sensors.append(row)
    elif not sensor.horizontals or any(not record.meta.get("vertical") for record in sensor.unpaired):
        return
    if not sensor.is_copy and sensor.records[0].meta.get("position") != "borehole":
        horizontals = [components[id(record)] for record in sensor.horizontals]
        found.flatfile.append(rows.flatfile_row(horizontals, row, found.periods))


def measure_records(
    records: Iterable[js.io.Record],
    periods: Sequence[float] | np.ndarray | None = None,
    damping: float = 0.05,
    *,
    highpass: float | Literal["auto"] | None = None,
    percentiles: Sequence[float] = (50, 100),
    ductility: float | None = None,
    hysteresis: str = "clough",
    hardening: float = 0.1,
    progress: bool = False,
) -> Measurements:
    """Measure each record, and pair and align a station's components, as ``jaxseis measure`` does.

    Args:
        records: as from `io.read`. One that cannot be measured is named in the result's ``errors``.
        periods: in s (default: 21 from 0.01 to 10, or from 0.1 with a ``ductility``).
        highpass: the corner in Hz of a zero-phase filter with four poles each way, which is applied first.
            ``"auto"`` chooses a corner for each sensor that is raw or drifts, and leaves the others as they are.
        percentiles: those of RotD.
        ductility, hysteresis, hardening: add the yield coefficient of `measures.strength_spectrum`.
        progress: show a progress bar.
    """
    grid = np.array(
        [t for t in PERIODS if ductility is None or t >= 0.1] if periods is None else periods, float
    )
    option(_checks.non_negative if ductility is None else _checks.positive, "periods", grid)
    option(_checks.fraction, "damping", damping)
    option(_checks.checked, "percentiles", percentiles, lambda p: (p >= 0) & (p <= 100), "be from 0 to 100")
    if isinstance(highpass, str) and highpass != "auto":
        raise OptionError("highpass", f"must be a frequency in Hz or 'auto', but is {highpass!r}")
    option(_checks.positive, "highpass", None if isinstance(highpass, str) else highpass)
    if grid.ndim != 1 or not np.size(percentiles):
        raise ValueError("periods and percentiles must each be a list of numbers")
    strength: dict[str, Any] = {}
    if ductility is not None:
        option(_checks.checked, "ductility", ductility, lambda x: x >= 1, "be at least 1")
        option(_checks.fraction, "hardening", hardening)
        strength = {"ductility": ductility, "hysteresis": hysteresis, "hardening": hardening}
    settings = {"damping": damping, "highpass (Hz)": highpass, "periods (s)": grid} | strength
    settings["percentiles"] = np.array(percentiles, float).ravel().tolist()
    found = Measurements(grid, [], [], [], [], [], settings)

    given = _checked(records, found.errors)
    sensors = js.io.sensors(given, copies=True)
    done = _filtered(given, sensors, highpass, found.errors) if highpass else {id(r): r for r in given}
    _warn_of_baselines(list(done.values()))
    with progress_bar(None, "record", progress, total=len(done) + len(sensors)) as bar:
        for (_, n), group in groupby(done.values(), lambda record: (record.dt, len(record.acc))):
            alike, size = list(group), 1 if strength else max(_BATCH // n, 1)
            for batch in (alike[start : start + size] for start in range(0, len(alike), size)):
                try:
                    found.components.extend(rows.component_rows(batch, grid, damping, strength))
                    found.records.extend(batch)
                except ValueError as error:
                    found.errors.extend(f"{r.meta['path']}, {r.component}: {error}" for r in batch)
                bar.update(len(batch))
        components = dict(zip(map(id, found.records), found.components, strict=True))
        for sensor in sensors:
            members = [done.get(id(record)) for record in sensor.records]
            if all(id(record) in components for record in members):
                vertical = None if sensor.vertical is None else done[id(sensor.vertical)]
                horizontals = tuple(done[id(record)] for record in sensor.horizontals)
                _add_sensor(found, replace(sensor, horizontals=horizontals, vertical=vertical), components)
            bar.update()
    return found
