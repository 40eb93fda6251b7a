"""A finished design suite: its tables, and the folder that it is saved as."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import jaxseis as js
from jaxseis import _checks
from jaxseis._numerics import host_integral
from jaxseis.workflows._common import (
    EXTENSIONS,
    PathLike,
    Table,
    new_folder,
    option,
    save_picture,
    write_json,
)
from jaxseis.workflows._design._acceptance import duration
from jaxseis.workflows._design._motion import Motion
from jaxseis.workflows._design._records import resampled
from jaxseis.workflows._design._report import report

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OWN_FILE = re.compile(
    r"motion-\d+(-H1|-H2|-V)?(-unconverged|-failed)?\.(AT2|csv|txt)|(strength|rules|candidates|spectra-vertical)\.csv"
)
_CHECK_COLUMNS = {
    "onset": ("before onset (%)", 100),
    "drift": ("drift (%)", 100),
    "lopsided": ("peak ratio", 1),
    "beyond": ("beyond band", 1),
    "correlation": ("correlation", 1),
}


def side_by_side(motions: Sequence[Motion]) -> tuple[np.ndarray, float]:
    """The motions ``(count, components, n)`` at the finest of their time steps, padded with zeros."""
    dt = min(motion.dt for motion in motions)
    rows = [resampled(motion.acc, motion.dt, dt) for motion in motions]
    n = max(row.shape[-1] for row in rows)
    padded = [np.pad(row, [(0, 0), (0, n - row.shape[-1])]) for row in rows]
    return np.array(padded, _checks.float_dtype()), dt


def _fit_row(member: int, motion: Motion, index: int) -> dict[str, Any]:
    acc, dt = motion.acc[index], motion.dt
    rms, worst = next(c for c in motion.spectra if index in c.components).misfit
    velocity = host_integral(acc, dt)
    row: dict[str, Any] = {"member": member} | (
        {"component": motion.labels[index]} if len(motion.acc) > 1 else {}
    )
    row |= {
        "converged": "yes" if motion.converged else "NO",
        "rms misfit (%)": 100 * rms,
        "worst misfit (%)": 100 * worst,
        "pga (gal)": float(np.abs(acc).max()),
        "pgv (cm/s)": float(np.abs(velocity).max()),
        "pgd (cm)": float(np.abs(host_integral(velocity, dt)).max()),
        "d5-95 (s)": duration(acc, dt),
        "unmatched d5-95 (s)": duration(motion.seed[index], dt),
        "accepted": "yes" if motion.accepted else "NO",
        "failed checks": " ".join(motion.failures),
    }
    for name, (heading, unit) in _CHECK_COLUMNS.items():
        if values := [
            check.value for check in motion.checks if check.name == name and index in check.components
        ]:
            row[heading] = unit * max(values)
    return row | {
        "scale factor": float(motion.factors[index]),
        "onset (s)": motion.onset,
        "dt (s)": dt,
        "samples": len(acc),
        "seed": motion.name,
    }


@dataclass(frozen=True)
class DesignSuite:
    """The result of `design_suite`.

    Attributes:
        acc: all motions in gal, accepted or not: ``(count, n)``, or ``(count, components, n)`` with the vertical
            last. Records that differ are brought to the finest time step, and padded with zeros.
        dt: the time step of ``acc`` in s.
        motions: each member with its own time step and length. It has ``name``, ``acc`` and ``seed``
            ``(components, n)``, ``dt``, ``onset``, ``factors``, ``spectra``, ``checks``, ``failures`` and ``accepted``.
        target: the horizontal target. Misfits are measured against it, multiplied by ``settings["adjustment"]``.
        rules: a table of the code's rules and their outcomes, or None.
        candidates: a table of the records that the best were picked from, or None.
        strength: the ductilities, and the `measures.strength_spectrum` ``(count, horizontals, ductilities,
            periods)``, or None.
        notes: what was done to the seeds and to the suite.
        warnings: what failed, why, and what can be done about it.
        settings: the method, the limits of the checks, the ``seed``, the first sample's time ``start``, and so on.
    """

    acc: np.ndarray
    dt: float
    motions: tuple[Motion, ...]
    target: js.design.Target
    rules: Table | None
    candidates: Table | None
    strength: tuple[np.ndarray, js.measures.StrengthSpectrum] | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    settings: dict[str, Any]

    @property
    def accepted(self) -> np.ndarray:
        """Whether each motion converged and passed every check."""
        return np.array([motion.accepted for motion in self.motions])

    @property
    def converged(self) -> np.ndarray:
        """Whether each motion is within the target's tolerance. One that was not matched counts as converged."""
        return np.array([motion.converged for motion in self.motions])

    @property
    def meets_rules(self) -> bool:
        """Whether none of the code's rules failed. It is true where no code was given."""
        return self.rules is None or "FAIL" not in self.rules["result"]

    @property
    def fit(self) -> Table:
        """A table with a row for each component of each motion: its misfit, peaks, durations and checks."""
        rows = [_fit_row(i, m, index) for i, m in enumerate(self.motions) for index in range(len(m.acc))]
        return {heading: [row[heading] for row in rows] for heading in rows[0]}

    def spectra(self, vertical: bool = False) -> Table:
        """A table of the target and each motion's horizontal or vertical spectra, by damping and period."""
        chosen = [
            (i, c) for i, m in enumerate(self.motions) for c in m.spectra if (c.label == "V") == vertical
        ]
        if not chosen:
            raise ValueError("the suite has no vertical component")
        first, single = chosen[0][1], len(self.motions[0].acc) == 1
        periods = first.periods[first.band]
        table = {
            "damping": np.repeat(first.damping, len(periods)),
            "period (s)": np.tile(periods, len(first.damping)),
            "target (gal)": first.target[:, first.band].ravel() / self.settings["adjustment"],
        }
        for i, c in chosen:
            table[f"{self.target.measure if single else c.label} {i} (gal)"] = c.after[:, c.band].ravel()
        return table

    def figure(self) -> "Figure":
        """The first motions' histories, and all spectra beside the target."""
        return js.plot.design_motions(self)

    def report(self, title: str = "Design motions") -> str:
        """A self-contained HTML page of the inputs, the rules and every motion."""
        return report(self, title)

    def _strength_table(self) -> Table | None:
        if self.strength is None:
            return None
        levels, result = self.strength
        member, component, level, period = np.indices(result.converged.shape).reshape(4, -1)
        table = {"member": member} | (
            {"component": [f"H{i + 1}" for i in component]} if component.any() else {}
        )
        table |= {"ductility": levels[level], "period (s)": np.asarray(self.target.periods)[period]}
        return table | {
            name: getattr(result, name).ravel() for name in ("yield_coefficient", "converged", "misfit")
        }

    def _write_motions(self, folder: Path, extension: str, event: str) -> None:
        digits = len(str(len(self.motions) - 1))
        for i, motion in enumerate(self.motions):
            member, single = f"motion-{i:0{digits}d}", len(motion.acc) == 1
            flag = "" if motion.accepted else "-failed" if motion.converged else "-unconverged"
            for label, acc in zip(motion.labels, motion.acc, strict=True):
                component = "acc" if single else label.replace("V", "UP")
                record = js.io.Record(acc, motion.dt, component, {"event": event, "station": member + flag})
                js.io.write(folder / f"{member}{'' if single else '-' + label}{flag}.{extension}", record)

    def save(self, out: PathLike, *, format: str = "at2", name: str = "design", force: bool = False) -> None:
        """Write the suite into the folder ``out``, with a file for each component unless ``format`` is ``"none"``.

        ``format`` may be ``"at2"``, ``"csv"`` or ``"opensees"``. ``name`` is the event in those files, and the
        title of the report. The file of a motion that is not accepted ends in ``-failed`` or ``-unconverged``.
        """
        option(_checks.choice, "format", format, (*EXTENSIONS, "none"))
        replaces = Path(out, "design.json").exists()
        tables = {"fit": self.fit, "spectra": self.spectra(), "strength": self._strength_table()}
        tables |= {"rules": self.rules, "candidates": self.candidates}
        tables["spectra-vertical"] = self.spectra(vertical=True) if len(self.motions[0].acc) == 3 else None
        outcome = {
            "dt": self.dt,
            "n": self.acc.shape[-1],
            "count": len(self.acc),
            "converged": self.converged,
        }
        outcome |= {"accepted": self.accepted, "onsets": [motion.onset for motion in self.motions]}
        outcome |= {"seeds": [m.name for m in self.motions], "notes": self.notes, "warnings": self.warnings}
        with new_folder(out, force) as folder:
            np.save(folder / "acc.npy", self.acc)
            for stem, table in tables.items():
                if table is not None:
                    js.io.write_table(folder / f"{stem}.csv", table)
            write_json(folder / "design.json", "design", 2, outcome | self.settings)
            if format != "none":
                self._write_motions(folder, EXTENSIONS[format], name)
            (folder / "report.html").write_text(self.report(name), encoding="utf-8", errors="replace")
            save_picture(folder / "summary.png", self.figure)
            fresh = {file.name for file in folder.iterdir()}
        # The files of an earlier suite that this one did not replace would pass for its own.
        for path in Path(out).iterdir():
            if replaces and path.name not in fresh and _OWN_FILE.fullmatch(path.name):
                path.unlink()
