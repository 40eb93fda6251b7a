"""Measures and spectra of a set of records, and their flatfile."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

import jaxseis as js
from jaxseis import _checks
from jaxseis.io.records._sensors import aligned, sensors
from jaxseis.workflows import _measure_rows as rows
from jaxseis.workflows._common import PERIODS, PathLike, json_text, new_folder, option, progress_bar

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Measurements:
    """The result of `measure_records`. Each table is a list of rows.

    Attributes:
        periods: those of the spectra, in s.
        records: the records as they were measured, after the high-pass.
        components: a row for each record, with its spectra as arrays under ``"spectra"``.
        sensors: likewise for each pair of horizontals: RotD, and JMA intensity where there is a vertical.
        flatfile: a row for each sensor on the surface, with the geometric means of its horizontals.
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
        """The first ``count`` components with their spectra."""
        records, damping, strength = self.records[:count], self.settings["damping"], None
        periods = np.geomspace(0.02, 10, 160)
        psa = [js.measures.pseudo_acceleration(record.acc, record.dt, periods, damping) for record in records]
        if "ductility" in self.settings:
            values = [row[rows.SPECTRA]["yield coefficient"] for row in self.components[:count]]
            strength = (self.periods, values, self.settings["ductility"])
        return js.plot.records(records, periods, psa, damping=damping, strength=strength)

    def save(self, out: PathLike, *, force: bool = False) -> None:
        """Write ``measures.csv``, ``spectra.csv``, ``flatfile.csv`` and ``measures.json`` into ``out``."""
        with new_folder(out, force) as folder:
            for name in ("measures", "spectra", "flatfile"):
                js.io.write_table(folder / f"{name}.csv", getattr(self, name))
            (folder / "measures.json").write_text(self.to_json(), encoding="utf-8", errors="replace")


def measure_records(
    records: Iterable[js.io.Record],
    periods: Sequence[float] | np.ndarray | None = None,
    damping: float = 0.05,
    *,
    highpass: float | None = None,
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
    option(_checks.positive, "highpass", highpass)
    strength: dict[str, Any] = {}
    if ductility is not None:
        option(_checks.checked, "ductility", ductility, lambda x: x >= 1, "be at least 1")
        option(_checks.fraction, "hardening", hardening)
        strength = {"ductility": ductility, "hysteresis": hysteresis, "hardening": hardening}
    settings = {"damping": damping, "highpass (Hz)": highpass, "periods (s)": grid} | strength
    found = Measurements(grid, [], [], [], [], [], settings)

    for record in progress_bar(records, "record", progress):
        record = record._replace(meta={"path": ""} | record.meta)
        try:
            record = rows.high_passed(record, highpass) if highpass else record
            found.components.append(rows.component_row(record, grid, damping, strength))
            found.records.append(record)
        except ValueError as error:
            found.errors.append(f"{record.meta['path']}, {record.component}: {error}")
    for horizontals, vertical in progress_bar(sensors(found.records), "sensor", progress):
        members, row = [found.records[i] for i in [*horizontals, vertical] if i is not None], None
        if len(horizontals) == 2:
            try:
                row = rows.sensor_row(members, aligned(members).acc, grid, damping, percentiles)
                found.sensors.append(row)
            except ValueError as error:
                paths = " and ".join(dict.fromkeys(record.meta["path"] for record in members))
                found.errors.append(f"{paths}: no RotD or JMA intensity, because {error}")
        if horizontals and members[0].meta.get("position") != "borehole":
            found.flatfile.append(rows.flatfile_row([found.components[i] for i in horizontals], row, grid))
    return found
