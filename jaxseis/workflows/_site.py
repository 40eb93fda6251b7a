"""A record carried through a soil profile."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

import jaxseis as js
from jaxseis.workflows._common import OptionError, PathLike, Table, new_folder, save_picture, write_json

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class SiteStudy:
    """The result of `site_study`.

    Attributes:
        profile: the layers that were analysed, with their small-strain properties.
        analysis: the result of `site.equivalent_linear`, or None for a linear analysis.
        base, surface, dt: the two motions in gal, and their time step in s.
        layers, transfer, spectra: tables by layer, by frequency and by period.
        summary: the ground's period, class and Vs30, the peaks of both motions, and the convergence.
    """

    profile: js.site.Profile
    analysis: js.site.EquivalentLinear | None
    base: np.ndarray
    surface: np.ndarray
    dt: float
    layers: Table
    transfer: Table
    spectra: Table
    summary: dict[str, Any]

    def figure(self, title: str = "") -> "Figure":
        """The profile, its transfer function, and both motions with their spectra."""
        found = self.analysis
        strained: Any = {} if found is None else {"compatible": found.profile, "strain": found.strain}
        shown = self.profile, self.base, self.surface, self.dt
        return js.plot.site_response(*shown, reference=self.summary["reference"], title=title, **strained)

    def save(self, out: PathLike, *, title: str = "", force: bool = False) -> None:
        """Write the motions, the tables and the picture into the folder ``out``."""
        with new_folder(out, force) as folder:
            for name in ("base", "surface"):
                js.io.write(folder / f"{name}.csv", js.io.Record(getattr(self, name), self.dt, name, {}))
            for name in ("layers", "transfer", "spectra"):
                js.io.write_table(folder / f"{name}.csv", getattr(self, name))
            write_json(folder / "site.json", "site", 1, self.summary)
            save_picture(folder / "site.png", lambda: self.figure(title))


def _layers(profile: Any, result: Any) -> Table:
    columns = {
        "layer": np.arange(1, len(profile.vs)),
        "top (m)": np.cumsum(profile.thickness) - profile.thickness,
        "thickness (m)": profile.thickness,
        "vs (m/s)": profile.vs[:-1],
        "damping (%)": 100 * np.asarray(profile.damping)[:-1],
    }
    if result is not None:
        columns["peak strain (%)"] = 100 * np.asarray(result.strain)
        columns["compatible vs (m/s)"] = np.asarray(result.profile.vs)[:-1]
        columns["compatible damping (%)"] = 100 * np.asarray(result.profile.damping)[:-1]
    return columns


def site_study(
    profile: js.site.Profile,
    record: js.io.Record,
    curves: Sequence[js.site.Curves | js.site.HardinDrnevich | None] | None = None,
    *,
    reference: str = "outcrop",
    deconvolve: bool = False,
    pga: float | None = None,
    max_frequency: float | None = None,
    max_thickness: float | None = None,
    strain_ratio: float = 0.65,
    max_iterations: int = 100,
    pad: int | None = None,
) -> SiteStudy:
    """Carry a record up a soil profile, or down it, as ``jaxseis site`` does.

    Args:
        curves: those of each layer, as from `io.read_curves`. Without any, the analysis is linear.
        reference: the kind of motion at the base: ``"outcrop"``, ``"within"`` or ``"incident"``.
        deconvolve: the record is at the surface, and the motion at the base is sought.
        pga: scale the record to this peak, in gal.
        max_thickness: split layers that are thicker than this, in m.
        max_frequency, strain_ratio, max_iterations, pad: as in `site.equivalent_linear`.
    """
    soils: Any = [None] * len(profile.thickness) if curves is None else curves
    if max_thickness is not None:
        profile, origin = js.site.split_layers(profile, max_thickness)
        soils = [soils[i] for i in origin]
    acc, dt, result = record.acc, record.dt, None
    options: dict[str, Any] = {"max_frequency": max_frequency, "pad": pad}
    if pga is not None:
        if not 0 < pga < np.inf or not acc.any():
            raise OptionError("pga", f"must be positive and the record not silent, but it is {pga:g}")
        acc = acc * (pga / abs(acc).max())
    if any(soils):
        place = {"reference": "within", "reference_depth": 0.0} if deconvolve else {"reference": reference}
        limits = {"strain_ratio": strain_ratio, "max_iterations": max_iterations}
        result = js.site.equivalent_linear(profile, soils, acc, dt, **(options | place | limits))
    final = profile if result is None else result.profile
    carry: Any = js.site.deconvolve if deconvolve else js.site.propagate
    found = np.asarray(carry(final, acc, dt, reference=reference, **options), float)
    if not np.isfinite(found).all():
        raise ValueError("the motion grew without bound on the way down: set or lower --max-frequency")
    both = np.stack([found, acc] if deconvolve else [acc, found])

    peaks = {
        "pga (gal)": js.measures.pga(both),
        "pgv (cm/s)": js.measures.pgv(both, dt),
        "si (cm/s)": js.measures.spectrum_intensity(both, dt),
    }
    summary: Table = {
        "ground_period": js.site.ground_period(profile),
        "ground_class": js.site.ground_class(profile),
    }
    summary |= {"vs30": js.site.vs30(profile), "reference": reference}
    summary |= {name: {key: x[i] for key, x in peaks.items()} for i, name in enumerate(("base", "surface"))}
    if result is not None:
        summary |= {"converged": result.converged, "iterations": result.iterations, "misfit": result.misfit}
    freqs, periods = np.geomspace(0.1, min(25, 0.5 / dt), 512), np.geomspace(0.05, 10, 100)
    ratio = js.site.transfer_function(final, freqs, reference=reference)
    transfer = {"frequency (Hz)": freqs, "amplification": np.abs(ratio), "phase (rad)": np.angle(ratio)}
    psa = np.asarray(js.measures.pseudo_acceleration(both, dt, periods))
    spectra = {"period (s)": periods, "base psa (gal)": psa[0], "surface psa (gal)": psa[1]}
    return SiteStudy(
        profile, result, both[0], both[1], dt, _layers(profile, result), transfer, spectra, summary
    )
