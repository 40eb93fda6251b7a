"""The intensity along an uncertain section, from a record at one point."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

import jaxseis as js
from jaxseis.workflows._common import (
    OptionError,
    PathLike,
    Table,
    new_folder,
    progress_bar,
    save_picture,
    write_json,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class SectionStudy:
    """The result of `section_study`.

    Attributes:
        ground: the section that was studied.
        surface: a table by surface node, of alpha and its coefficient of variation (COV).
        elements: a table by element, of its share of the variance and the sensitivities at the target.
        histories: a table by time of the motion of every surface node, or None.
        summary: the size of the mesh, the reference and target nodes, and the band.
    """

    ground: js.io.GroundSection
    surface: Table
    elements: Table
    histories: Table | None
    summary: dict[str, Any]

    def figure(self, title: str = "") -> "Figure":
        """The mesh, alpha and its COV along the surface, and the sensitivity map."""
        table, (mesh, material, *_) = self.surface, self.ground
        kinds = {name[4:]: cov for name, cov in table.items() if name.startswith("cov ") and cov.any()}
        curves = (
            {"total": table["cov"]} | kinds | ({"Monte Carlo": table["mc cov"]} if "mc cov" in table else {})
        )
        shown = table["alpha"], curves, self.elements["sensitivity young"]
        nodes = self.summary["reference"], self.summary["target"]
        return js.plot.section_scatter(mesh, material, *shown, *nodes, title=title)

    def save(self, out: PathLike, *, title: str = "", force: bool = False) -> None:
        """Write the tables and the picture into the folder ``out``."""
        with new_folder(out, force) as folder:
            for name in ("surface", "elements", "histories"):
                if getattr(self, name) is not None:
                    js.io.write_table(folder / f"{name}.csv", getattr(self, name))
            write_json(folder / "fem.json", "fem", 1, self.summary)
            save_picture(folder / "fem.png", lambda: self.figure(title))


def _histories(ground: Any, record: Any) -> Table:
    options = {"max_frequency": ground.max_frequency, "reference": ground.reference, "sides": ground.sides}
    motion = np.asarray(js.fem.propagate(ground.mesh, ground.material, record.acc, record.dt, **options))
    columns = {"time (s)": np.arange(len(record.acc)) * record.dt}
    for axis, name in enumerate(("horizontal", "vertical")):
        columns |= {f"{name} {node} (gal)": acc for node, acc in enumerate(motion[:, axis])}
    return columns


def section_study(
    ground: js.io.GroundSection,
    record: js.io.Record,
    *,
    target: float | None = None,
    frequencies: int = 128,
    monte_carlo: int | None = None,
    seed: int = 0,
    histories: bool = False,
    progress: bool = False,
) -> SectionStudy:
    """Find the rms motion along a section and its scatter, as ``jaxseis fem`` does.

    Args:
        ground: the section, from `io.read_section`.
        record: the horizontal motion at the section's reference node.
        target: x in m of the point that the sensitivities are for. The default is that of the largest alpha.
        frequencies: the number of frequencies that are solved.
        monte_carlo, seed: check the first-order COV with this many realizations.
        histories: also find the motion of every surface node.
        progress: show a progress bar.
    """
    mesh, reference, acc, dt = ground.mesh, ground.reference, record.acc, record.dt
    x = mesh.x[:, 0]
    for name, value in (("frequencies", frequencies), ("monte_carlo", monte_carlo)):
        if value is not None and not 2 <= value <= 100_000:
            raise OptionError(name, f"must be from 2 to 100,000, but is {value}")
    if not 0 <= seed < 2**31:
        raise OptionError("seed", f"must be from 0 to {2**31 - 1}, but is {seed}")
    if target is not None and not x[0] <= target <= x[-1]:
        raise OptionError(
            "target", f"is {target:g}, outside the section, which runs from {x[0]:g} to {x[-1]:g}"
        )

    freqs = np.linspace(0, min(ground.max_frequency, 0.5 / dt), frequencies)
    amplitude = js.fem.record_amplitude(acc, dt, freqs)
    square = 2 * np.trapezoid(np.asarray(amplitude, float) ** 2, freqs) / (len(acc) * dt)
    rms, kept = float(np.sqrt(square)), min(float(square / (np.mean(np.square(acc)) or 1)), 1.0)
    options = {name: getattr(ground, name) for name in ("incident_cov", "correlation_length", "sides")}
    with progress_bar(None, "realization", progress and bool(monte_carlo), total=monte_carlo) as bar:
        if monte_carlo:
            options |= {"key": jax.random.key(seed), "count": monte_carlo, "progress": bar.update}
        found = js.fem.scatter(mesh, ground.material, freqs, amplitude, reference, ground.cov, **options)
    found = jax.device_get(found)
    if kept < 0.5:
        warnings.warn(
            f"only {100 * kept:.0f} % of the record's power lies in the band: raise max_frequency",
            stacklevel=2,
        )

    alpha = found.alpha
    # Where nothing is amplified, the default target lies half the section away from the record.
    node = int(alpha.argmax()) if alpha.max() > 1.01 else (reference + len(x) // 2) % len(x)
    node = node if target is None else int(abs(x - target).argmin())
    surface = {"node": np.arange(len(x)), "x (m)": x, "z (m)": mesh.z[:, 0], "alpha": alpha}
    surface |= {"rms (gal)": rms * alpha, "cov": found.cov}
    surface |= {f"cov {name}": found.cov_by_kind[name] for name in (*js.fem.Material._fields, "incident")}
    if (sampled := found.monte_carlo) is not None:
        error = sampled.std_error / sampled.mean
        surface |= {"mc alpha": sampled.mean, "mc cov": np.asarray(sampled.cov), "mc cov error": error}
    elements = {
        "element": np.arange(len(mesh.centres)),
        "x (m)": mesh.centres[:, 0],
        "z (m)": mesh.centres[:, 1],
    }
    elements |= {"vs (m/s)": np.asarray(ground.material.vs), "share of variance": found.share[node]}
    elements |= {f"sensitivity {name}": slope[node] for name, slope in found.sensitivity._asdict().items()}
    summary = {"columns": mesh.shape[0], "rows": mesh.shape[1], "reference": reference, "target": node}
    band = {"max_frequency": freqs[-1], "frequencies": len(freqs), "power_in_band": kept, "rms": rms}
    settings = {"sides": ground.sides, "monte_carlo": monte_carlo, "seed": seed}
    motions = _histories(ground, record) if histories else None
    return SectionStudy(ground, surface, elements, motions, summary | band | settings)
