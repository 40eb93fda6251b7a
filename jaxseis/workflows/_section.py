"""A record carried through a section: the response, and the scatter of the intensity along the surface."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

import jaxseis as js
from jaxseis import _checks
from jaxseis._threads import workers
from jaxseis.workflows._common import (
    OptionError,
    PathLike,
    Table,
    fixed_random_streams,
    new_folder,
    option,
    progress_bar,
    save_picture,
    write_json,
)
from jaxseis.workflows._measure_rows import peak_measures, pseudo_acceleration
from jaxseis.workflows._site_inputs import scale_factor

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_PERIODS = np.round(np.geomspace(0.05, 10, 47), 4)
_PEAKS = ("pga (gal)", "pgv (cm/s)", "si (cm/s)")


@dataclass(frozen=True)
class SectionStudy:
    """The result of `section_study`.

    Attributes:
        ground, record: the section, and the record as it was applied.
        response: the result of `fem.ground_response`.
        periods, psa: the 5 % spectra in gal, ``(nodes + 1, periods)``: of each surface node, and then the record's.
        surface: a table by surface node, of its peaks, and of alpha and its coefficient of variation (COV).
        elements: a table by element, of its peak strain and stress, and of its part in the scatter at the target.
        histories: a table by time of the motion of every surface node, or None.
        summary: the size of the mesh, the reference and target nodes, the band, and the convergence.
    """

    ground: js.io.GroundSection
    record: js.io.Record
    response: js.fem.GroundResponse
    periods: np.ndarray
    psa: np.ndarray
    surface: Table
    elements: Table
    histories: Table | None
    summary: dict[str, Any]

    @property
    def spectra(self) -> Table:
        """A table by surface node, with a column for each period of the horizontal PSA."""
        columns = {f"psa {t:g}s (gal)": psa for t, psa in zip(self.periods, self.psa[:-1].T, strict=True)}
        return {name: self.surface[name] for name in ("node", "x (m)")} | columns

    def figure(self, title: str = "") -> "Figure":
        """The peaks along the surface, the strains and stresses, and the strongest motion with its spectrum."""
        peaks = {name.upper().split()[0] + name[name.index(" ") :]: self.surface[name] for name in _PEAKS}
        acc, dt, *_ = self.record
        return js.plot.section_response(
            self.ground.mesh, self.response, acc, dt, peaks, self.periods, self.psa, title=title
        )

    def scatter_figure(self, title: str = "") -> "Figure":
        """The mesh, alpha and its COV along the surface, and the sensitivity map."""
        table = self.surface
        kinds = {name[4:]: cov for name, cov in table.items() if name.startswith("cov ") and cov.any()}
        shown = table["alpha"], {"total": table["cov"]} | kinds, self.elements["sensitivity young"]
        nodes = self.summary["reference"], self.summary["target"]
        sampled = (table["mc cov"], table["mc cov error"]) if "mc cov" in table else None
        return js.plot.section_scatter(
            self.ground.mesh, self.response.material, *shown, *nodes, monte_carlo=sampled, title=title
        )

    def save(self, out: PathLike, *, title: str = "", force: bool = False) -> None:
        """Write the tables and the pictures into the folder ``out``."""
        with new_folder(out, force) as folder:
            for name in ("surface", "spectra", "elements", "histories"):
                if (table := getattr(self, name)) is not None:
                    js.io.write_table(folder / f"{name}.csv", table)
            write_json(folder / "fem.json", "fem", 2, self.summary)
            save_picture(folder / "response.png", lambda: self.figure(title))
            save_picture(folder / "fem.png", lambda: self.scatter_figure(title))


def _band(acc: np.ndarray, dt: float, freqs: np.ndarray) -> tuple[np.ndarray, float, float]:
    """A record's amplitude at the frequencies, its rms within them, and their share of its power."""
    amplitude = np.asarray(js.fem.record_amplitude(acc, dt, freqs))
    square = 2 * np.trapezoid(amplitude.astype(float) ** 2, freqs) / (len(acc) * dt)
    return amplitude, float(np.sqrt(square)), min(float(square / (np.mean(np.square(acc)) or 1)), 1.0)


def _warn_of_lost_peak(acc: np.ndarray, dt: float, highest: float, kept: float) -> None:
    spectrum = np.fft.rfft(acc, 2 * len(acc)) * (np.fft.rfftfreq(2 * len(acc), dt) <= highest)
    if (peak := np.abs(np.fft.irfft(spectrum)).max() / np.abs(acc).max()) < 0.8 or kept < 0.5:
        warnings.warn(
            f"the band up to {highest:g} Hz keeps {100 * kept:.0f} % of the record's power and "
            f"{100 * peak:.0f} % of its peak, so PGA and the short periods are too low: raise max_frequency",
            stacklevel=3,
        )


def _scatter_columns(found: js.fem.Scatter, rms: float) -> Table:
    columns = {"alpha": found.alpha, "rms (gal)": rms * found.alpha, "cov": found.cov}
    columns |= {f"cov {name}": found.cov_by_kind[name] for name in (*js.fem.Material._fields, "incident")}
    if (sampled := found.monte_carlo) is not None:
        columns |= {"mc alpha": sampled.mean, "mc cov": sampled.std / sampled.mean}
        columns["mc cov error"] = sampled.std_error / sampled.mean
    return columns


def _element_columns(
    ground: js.io.GroundSection, response: Any, found: Any, node: int, linear: bool
) -> Table:
    x, z = ground.mesh.centres.T
    columns = {
        "element": np.arange(len(x)),
        "x (m)": x,
        "z (m)": z,
        "vs (m/s)": np.asarray(ground.material.vs),
    }
    columns["share of variance"] = found.share[node]
    columns |= {f"sensitivity {name}": slope[node] for name, slope in found.sensitivity._asdict().items()}
    columns |= {"peak strain (%)": 100 * response.strain, "peak stress (kPa)": response.stress / 1e3}
    if not linear:
        columns |= {
            "compatible vs (m/s)": response.material.vs,
            "compatible damping (%)": 50 / response.material.q,
        }
    return columns


@fixed_random_streams()
def section_study(
    ground: js.io.GroundSection,
    record: js.io.Record,
    curves: js.site.Curves | None = None,
    *,
    reference: str = "surface",
    pga: float | None = None,
    periods: Sequence[float] | np.ndarray | None = None,
    strain_ratio: float = 0.65,
    max_iterations: int = 100,
    pad: int | None = None,
    target: float | None = None,
    frequencies: int = 128,
    monte_carlo: int | None = None,
    seed: int = 0,
    histories: bool = False,
    progress: bool = False,
) -> SectionStudy:
    """Carry a record through a section, and find the scatter of the rms motion, as ``jaxseis fem`` does.

    The scatter is computed about the strain-compatible properties, without iterating on the strains again.

    Args:
        ground, curves: from `io.read_section` and `io.read_section_curves`. Without curves, the soil is linear.
        record: a horizontal motion.
        reference: where it was made: ``"surface"``, at the section's reference node; ``"outcrop"``, of the
            bedrock; or ``"incident"``, for the wave that arrives at the base.
        pga: scale the record to this peak, in gal.
        periods: those of the 5 % spectra, in s (default: 47 from 0.05 to 10).
        strain_ratio, max_iterations, pad: as in `fem.ground_response`.
        target: x in m of the point that the sensitivities are for. The default is that of the largest alpha.
        frequencies: the number of frequencies for alpha. The motions use four times as many, and at least 512.
        monte_carlo, seed: check the first-order COV with this many realizations.
        histories: also give the motion of every surface node as a table.
        progress: show a progress bar.
    """
    mesh, known, dt = ground.mesh, ground.reference, record.dt
    x, grid = mesh.x[:, 0], np.array(_PERIODS if periods is None else periods, float).ravel()
    option(_checks.choice, "reference", reference, ("surface", "outcrop", "incident"))
    option(_checks.positive, "periods", grid)
    for name, value in (("frequencies", frequencies), ("monte_carlo", monte_carlo)):
        if value is not None and not 2 <= value <= 100_000:
            raise OptionError(name, f"must be from 2 to 100,000, but is {value}")
    if not 0 <= seed < 2**31:
        raise OptionError("seed", f"must be from 0 to {2**31 - 1}, but is {seed}")
    if target is not None and not x[0] <= target <= x[-1]:
        raise OptionError(
            "target", f"is {target:g}, outside the section, which runs from {x[0]:g} to {x[-1]:g}"
        )
    if not np.any(record.acc):
        raise ValueError("the record is silent, so it has no transfer coefficient")
    if record.meta.get("position") == "borehole":
        warnings.warn(
            "the record was made in a borehole, but a section takes a surface or an outcrop motion: "
            "find that first with jaxseis site",
            stacklevel=2,
        )

    acc = np.asarray(record.acc, float) * scale_factor(record, pga)
    freqs = np.linspace(0, min(ground.max_frequency, 0.5 / dt), frequencies)
    amplitude, rms, kept = _band(acc, dt, freqs)
    _warn_of_lost_peak(acc, dt, freqs[-1], kept)

    def shake() -> tuple[js.fem.GroundResponse, np.ndarray, Table]:
        response = js.fem.ground_response(
            mesh,
            ground.material,
            acc,
            dt,
            curves,
            max_frequency=ground.max_frequency,
            reference=known if reference == "surface" else reference,
            sides=ground.sides,
            strain_ratio=strain_ratio,
            max_iterations=max_iterations,
            pad=pad,
            frequencies=max(4 * frequencies, 512),
        )
        response = jax.device_get(response)
        if not np.isfinite(response.acc).all():
            raise ValueError(
                "the motion grew without bound on its way down from the surface: lower max_frequency"
            )
        motions = np.vstack([response.acc[:, 0], acc])
        return response, pseudo_acceleration(motions, dt, grid), peak_measures(motions[:-1], dt)

    options = {name: getattr(ground, name) for name in ("incident_cov", "correlation_length", "sides")}
    with workers(1) as submit:
        # The scatter of linear ground under a surface record needs none of the response, and is found meanwhile.
        shaken = submit(shake)
        if reference != "surface":
            amplitude, rms, _ = _band(shaken.result()[0].acc[known, 0], dt, freqs)
        if monte_carlo:
            shaken.result()  # so that its errors come before the long run
        material = ground.material if curves is None else shaken.result()[0].material
        with (
            progress_bar(None, "realization", progress and bool(monte_carlo), total=monte_carlo) as bar,
            jax.enable_x64(False),
        ):
            if monte_carlo:
                options |= {"key": jax.random.key(seed), "count": monte_carlo, "progress": bar.update}
            found = jax.device_get(
                js.fem.scatter(mesh, material, freqs, amplitude, known, ground.cov, **options)
            )
        response, psa, peaks = shaken.result()

    # Where nothing is amplified, the default target lies half the section away from the reference node.
    node = int(found.alpha.argmax()) if found.alpha.max() > 1.01 else (known + len(x) // 2) % len(x)
    node = node if target is None else int(abs(x - target).argmin())
    surface = {"node": np.arange(len(x)), "x (m)": x, "z (m)": mesh.z[:, 0]} | _scatter_columns(found, rms)
    surface |= peaks
    surface["vertical pga (gal)"] = np.abs(response.acc[:, 1]).max(-1)
    table = {"time (s)": np.arange(len(acc)) * dt}
    for axis, name in enumerate(("horizontal", "vertical")):
        table |= {f"{name} {i} (gal)": motion for i, motion in enumerate(response.acc[:, axis])}
    summary: dict[str, Any] = {
        "columns": mesh.shape[0],
        "rows": mesh.shape[1],
        "reference": known,
        "target": node,
    }
    summary |= {"max_frequency": freqs[-1], "frequencies": len(freqs), "power_in_band": kept, "rms": rms}
    summary |= {"sides": ground.sides, "monte_carlo": monte_carlo, "seed": seed, "record_at": reference}
    summary |= {"equivalent_linear": curves is not None, "strain_ratio": strain_ratio}
    summary |= {name: getattr(response, name).item() for name in ("converged", "iterations", "misfit")}
    elements = _element_columns(ground, response, found, node, curves is None)
    return SectionStudy(
        ground,
        record._replace(acc=acc),
        response,
        grid,
        psa,
        surface,
        elements,
        table if histories else None,
        summary,
    )
