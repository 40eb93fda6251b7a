"""A record carried through a soil profile."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

import jaxseis as js
from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis._limits import LARGEST_GROWTH, LARGEST_STRAIN
from jaxseis.workflows._common import PathLike, Table, new_folder, save_picture, write_json
from jaxseis.workflows._measure_rows import peak_measures, pseudo_acceleration
from jaxseis.workflows._site_inputs import (
    CYCLIC_SHARE,
    Column,
    Place,
    Soils,
    input_place,
    output_place,
    scale_factor,
    soil_column,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PERIODS = np.geomspace(0.05, 10, 100)


@dataclass(frozen=True)
class SiteStudy:
    """The result of `site_study`.

    Attributes:
        profile: the layers that were analysed, with their small-strain properties.
        analysis: the result of `site.equivalent_linear`, or None for a linear analysis.
        base, surface, dt: the two motions in gal, and their time step in s.
        output: the motion at ``output_depth``, or None.
        layers, depths, transfer, spectra: tables by layer, by interface, by frequency and by period.
        summary: the ground's period, class and Vs30, the peaks of the motions, and the convergence.
        problem: why the result cannot be used, or None if it can.
    """

    profile: js.site.Profile
    analysis: js.site.EquivalentLinear | None
    base: np.ndarray
    surface: np.ndarray
    dt: float
    output: np.ndarray | None
    layers: Table
    depths: Table
    transfer: Table
    spectra: Table
    summary: dict[str, Any]
    problem: str | None

    def figure(self, title: str = "") -> "Figure":
        """The profile with its peak strain and acceleration, its transfer function, and the motions."""
        strain = np.asarray(self.layers["peak strain (%)"]) / 100
        caution = None
        if self.analysis is not None and strain.max() > LARGEST_STRAIN:
            caution = f"The peak strain is {100 * strain.max():.2g} %, and the method holds up to about 1 %."
        return js.plot.site_response(
            self.profile,
            self.base,
            self.surface,
            self.dt,
            compatible=None if self.analysis is None else self.analysis.profile,
            strain=strain if len(strain) else None,
            pga=self.depths["pga (gal)"],
            spectra=(_PERIODS, pseudo_acceleration(np.stack([self.surface, self.base]), self.dt, _PERIODS)),
            reference=self.summary["reference"],
            title=title,
            warning=f"UNUSABLE: {self.problem}" if self.problem else caution,
        )

    def save(self, out: PathLike, *, title: str = "", force: bool = False) -> None:
        """Write the motions, the tables and the picture into the folder ``out``."""
        with new_folder(out, force) as folder:
            for name in ("base", "surface", "output"):
                if (acc := getattr(self, name)) is not None:
                    js.io.write(folder / f"{name}.csv", js.io.Record(acc, self.dt, name, {}))
            for name in ("layers", "depths", "transfer", "spectra"):
                js.io.write_table(folder / f"{name}.csv", getattr(self, name))
            write_json(folder / "site.json", "site", 2, self.summary)
            save_picture(folder / "site.png", lambda: self.figure(title))


def _layers(column: Column, result: js.site.EquivalentLinear | None, peaks: js.site.PeakResponse) -> Table:
    profile = column.profile
    table = {
        "layer": np.arange(1, len(profile.vs)),
        "top (m)": column.tops[:-1],
        "thickness (m)": profile.thickness,
        "vs (m/s)": profile.vs[:-1],
        "damping (%)": 100 * profile.damping[:-1],
        "peak strain (%)": 100 * np.asarray(peaks.strain),
    }
    if result is not None:
        table["compatible vs (m/s)"] = np.asarray(result.profile.vs)[:-1]
        table["compatible damping (%)"] = 100 * np.asarray(result.profile.damping)[:-1]
    stress = np.asarray(peaks.stress)
    vertical = np.asarray(js.site.vertical_effective_stress(profile, column.water_table))
    return table | {
        "peak stress (kPa)": stress / 1e3,
        "effective stress (kPa)": vertical / 1e3,
        "csr": CYCLIC_SHARE * stress / vertical,
    }


def _problem(result: js.site.EquivalentLinear | None, growth: float) -> str | None:
    if growth > LARGEST_GROWTH or (result is not None and not result.converged and result.misfit <= 1e-3):
        return "the record became amplified noise on its way down. Set or lower --max-frequency"
    if result is not None and not result.converged:
        return (
            f"the strains have not converged in {int(result.iterations)} iterations. Raise --max-iterations"
        )
    return None


def site_study(
    profile: js.site.Profile,
    record: js.io.Record,
    curves: Soils | None = None,
    *,
    water_table: float | None = None,
    reference: str | None = None,
    deconvolve: bool = False,
    input_depth: float | None = None,
    output_depth: float | None = None,
    output_motion: str = "within",
    pga: float | None = None,
    periods: Values | None = None,
    max_frequency: float | None = None,
    max_thickness: float | None = None,
    split_frequency: float | None = None,
    strain_ratio: float = 0.65,
    max_iterations: int = 200,
    pad: int | None = None,
) -> SiteStudy:
    """Carry a record up a soil profile, or down it, as ``jaxseis site`` does. Check the result's ``problem``.

    Args:
        profile: the soil at small strain.
        record: the motion at the base, unless ``deconvolve`` or ``input_depth`` puts it elsewhere.
        curves: the soil of each layer, as from `io.read_soils`. Without any, the analysis is linear.
        water_table: its depth in m, for named soils and the cyclic stress ratio. The default is dry ground.
        reference: the kind of motion at the base, and at ``input_depth``: ``"outcrop"``, ``"within"`` or
            ``"incident"``. The default is within for a borehole record, and outcrop otherwise.
        deconvolve: the record is at the surface, and the motion at the base is sought.
        input_depth: the depth of the record in m.
        output_depth, output_motion: the depth in m and the kind of one more motion to compute.
        pga: scale the record to this peak, in gal.
        periods: of the 5 % spectra, in s. The default is 100 from 0.05 to 10 s.
        max_thickness: split layers that are thicker than this, in m.
        split_frequency: split layers that are thicker than a fifth of the wavelength at this frequency, in Hz.
        max_frequency, strain_ratio, max_iterations, pad: as in `site.equivalent_linear`.
    """
    column = soil_column(profile, curves, water_table, max_thickness, split_frequency)
    source = input_place(record, column, reference, input_depth, deconvolve)
    base = Place((reference or "outcrop") if deconvolve else source.kind, None)
    places = {"base": base, "surface": Place("within", 0.0)}
    if extra := output_place(output_depth, output_motion):
        places["output"] = extra
    acc, dt = np.asarray(record.acc, float) * scale_factor(record, pga), record.dt
    options: dict[str, Any] = {"reference": source.kind, "reference_depth": source.depth}
    options |= {"max_frequency": max_frequency, "pad": pad}
    result = None
    if column.curves is not None:
        limits: dict[str, Any] = {"strain_ratio": strain_ratio, "max_iterations": max_iterations}
        result = js.site.equivalent_linear(column.profile, column.curves, acc, dt, **options, **limits)
    final = column.profile if result is None else result.profile

    def motion_at(place: Place) -> np.ndarray:
        if place == source:
            return acc
        if result is not None and place == places["surface"]:
            return np.asarray(result.acc, float)
        depth = column.tops[-1] if place.depth is None else place.depth
        return np.asarray(js.site.propagate(final, acc, dt, depth=depth, motion=place.kind, **options), float)

    motions = np.stack([motion_at(place) for place in places.values()])
    if not np.isfinite(motions).all():
        raise ValueError("the motion grew without bound on the way down: set or lower --max-frequency")
    peaks = js.site.peak_response(final, acc, dt, **options)
    start = column.tops[-1] if source.depth is None else source.depth
    depths = np.array([column.tops[-1] if place.depth is None else place.depth for place in places.values()])
    largest = np.abs(motions).max(-1)
    problem = _problem(result, source.growth(largest[depths > start].max(initial=0), np.abs(acc).max()))

    measures = peak_measures(motions, dt)
    summary = column.summary() | {"reference": base.kind, "input": source.name}
    summary |= {name: {key: x[i] for key, x in measures.items()} for i, name in enumerate(places)}
    if extra:
        summary["output_at"] = extra.name
    if result is not None:
        summary |= {"converged": result.converged, "iterations": result.iterations, "misfit": result.misfit}
    summary |= {"usable": problem is None, "problem": problem}
    freqs = np.geomspace(0.1, min(25, 0.5 / dt), 512)
    ratio = np.asarray(js.site.transfer_function(final, freqs, reference=base.kind))
    periods = _PERIODS if periods is None else np.ravel(_checks.non_negative("periods", periods, np.float64))
    psa = pseudo_acceleration(motions, dt, periods)
    return SiteStudy(
        column.profile,
        result,
        motions[0],
        motions[1],
        dt,
        motions[2] if extra else None,
        _layers(column, result, peaks),
        {
            "depth (m)": column.tops,
            "pga (gal)": np.asarray(peaks.pga),
            "relative displacement (cm)": np.asarray(peaks.displacement),
        },
        {"frequency (Hz)": freqs, "amplification": np.abs(ratio), "phase (rad)": np.angle(ratio)},
        {"period (s)": periods} | {f"{name} psa (gal)": psa[i] for i, name in enumerate(places)},
        summary,
        problem,
    )
