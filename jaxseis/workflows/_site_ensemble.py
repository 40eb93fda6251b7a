"""Site response over many records and random profiles."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

import jaxseis as js
from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis._compile import jit
from jaxseis._threads import cores, workers
from jaxseis.workflows import _site_statistics as statistics
from jaxseis.workflows._common import (
    OptionError,
    PathLike,
    Table,
    fixed_random_streams,
    new_folder,
    option,
    save_picture,
    write_json,
)
from jaxseis.workflows._site_analyses import Method, Motion, analyse_all, start_slopes
from jaxseis.workflows._site_inputs import (
    Column,
    Place,
    Soils,
    input_place,
    output_place,
    record_name,
    scale_factor,
    soil_column,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: PGA, and 25 round periods a decade from 0.04 to 10 s.
_DECADE = np.array([*range(10, 17), 18, 20, 22, 25, 28, 30, 33, 36, *range(40, 81, 5), 90])
_PERIODS = np.concatenate([[0], _DECADE[_DECADE >= 40] / 1000, _DECADE / 100, _DECADE / 10, [10]])

_CURVE_CORRELATION = -0.5

#: The first-order scatter is pooled over at most this many records.
_FIRST_ORDER_RECORDS = 16


@dataclass(frozen=True)
class SiteEnsemble:
    """The result of `site_ensemble`. Statistics are over the analyses whose status is ``"ok"``.

    Attributes:
        profile: the layers that were analysed, before they were varied.
        realizations: the profiles as one batch.
        psa: the 5 % spectrum of every analysis in gal, ``(records, realizations, periods)``. NaN if it failed.
        analyses: a table with the status, the PGA and the largest strain of every analysis.
        spectra: by period, the median and the scatter of the output's spectrum and of its ratio to the input's.
        depths: the median and the scatter of PGA and relative displacement at each interface.
        layers: the same for Vs, strain, stress and cyclic stress ratio at the middle of each layer.
        scatter: by period, the scatter of ln PSA that the soil causes, from the realizations and to first
            order, with each given layer's share of the first-order variance. None without realizations.
        summary: the ground's period, class and Vs30, the settings, and the counts of analyses.
        problem: why the statistics cannot be used, or None if they can.
    """

    profile: js.site.Profile
    realizations: js.site.Profile
    psa: np.ndarray
    analyses: Table
    spectra: Table
    depths: Table
    layers: Table
    scatter: Table | None
    summary: dict[str, Any]
    problem: str | None

    def figure(self, title: str = "") -> "Figure":
        """The medians and the scatter with depth and with period."""
        notes = [f"UNUSABLE: {self.problem}."] if self.problem else []
        if not self.problem and self.summary["failed"]:
            notes.append("{failed} of {analyses} analyses failed and are left out.".format(**self.summary))
        if self.summary["large_strain"]:
            notes.append("{large_strain} of {analyses} analyses exceed 1 % strain.".format(**self.summary))
        tables = self.spectra, self.depths, self.layers, self.scatter
        return js.plot.site_ensemble(
            *tables, output=self.summary["output"], title=title, warning=" ".join(notes)
        )

    def save(self, out: PathLike, *, title: str = "", force: bool = False) -> None:
        """Write the tables, the spectrum of every analysis and the picture into the folder ``out``."""
        count, layers = self.realizations.thickness.shape
        profiles = {
            "realization": np.repeat(np.arange(count), layers + 1),
            "top (m)": np.tile(self.depths["depth (m)"], count),
            "vs (m/s)": self.realizations.vs.ravel(),
            "density (kg/m3)": self.realizations.density.ravel(),
        }
        with new_folder(out, force) as folder:
            for name in ("spectra", "depths", "layers", "scatter", "analyses"):
                if (table := getattr(self, name)) is not None:
                    js.io.write_table(folder / f"{name}.csv", table)
            if self.scatter is not None:
                js.io.write_table(folder / "realizations.csv", profiles)
            np.save(folder / "psa.npy", self.psa)
            write_json(folder / "site.json", "site-ensemble", 1, self.summary)
            save_picture(folder / "site.png", lambda: self.figure(title))


@partial(jit, static="count layering curve_model")
def _realize(count: int, layering: bool, curve_model: str | None, key: jax.Array, given: Any) -> Any:
    def one(i: jax.Array) -> Any:
        profile, curves, origin, scatter, truncate = given
        keys = jax.random.split(jax.random.fold_in(key, i), 3)
        if curve_model is not None:
            settings = {"correlation": _CURVE_CORRELATION, "origin": origin, "truncate": truncate}
            curves = js.site.random_curves(keys[2], curves, model=curve_model, **settings)
        if layering:
            profile, origin = js.site.random_layering(keys[1], profile)
            curves = jax.tree.map(lambda x, origin=origin: x[origin], curves)
        return js.site.random_velocities(keys[0], profile, scatter, origin=origin, truncate=truncate), curves

    return jax.vmap(one)(jax.lax.iota(np.uint32, count))


def _length(record: js.io.Record, column: Column, source: Place, pad: float | None) -> int:
    """The samples of a record with its padding."""
    n, (thickness, vs, density, _) = len(record.acc), column.profile
    if pad is not None:
        return n + int(np.ceil(pad / record.dt - 1e-9))
    if source.kind == "within" or source.depth is not None:
        return 2 * n
    # Waves that escape into the half-space damp the column as a dashpot does: in series with its spring if
    # the rock is stiff, and against its mass if the rock is soft. Six time constants leave 0.25 %.
    rock = density[-1] * vs[-1]
    decay = rock * np.sum(thickness / (density * vs**2)[:-1]) + np.sum(thickness * density[:-1]) / rock / 2
    silence = 6 * decay / record.dt
    if column.curves is not None:
        # A softened column rings for longer, which counts from the end of the strong motion.
        strong = np.flatnonzero(np.abs(record.acc) > 0.1 * np.abs(record.acc).max())[-1]
        silence = max(silence, strong + 4 * silence - n)
    return n + int(np.clip(silence, n // 16, n))


def _records(records: Sequence[js.io.Record] | js.io.Run) -> Sequence[js.io.Record]:
    """A run's members become records, each horizontal component on its own."""
    if isinstance(records, js.io.Run):
        run = records
        if run.settings.get("site") or run.settings.get("profile"):
            _checks.warn(
                "the run's motions already include a site's response, so this study would count it twice"
            )
        if run.acc.ndim == 2:
            return [js.io.Record(acc, run.dt, f"member {i}", {}) for i, acc in enumerate(run.acc)]
        return [
            js.io.Record(acc, run.dt, f"member {i} H{j + 1}", {})
            for i, member in enumerate(run.acc)
            for j, acc in enumerate(member[:2])
        ]
    if isinstance(records, js.io.Record) or not len(records):
        raise ValueError("records must be a list of one or more records, or a run")
    return records


@fixed_random_streams()
def site_ensemble(
    profile: js.site.Profile,
    records: Sequence[js.io.Record] | js.io.Run,
    curves: Soils | None = None,
    *,
    realizations: int | None = None,
    seed: int = 0,
    site_class: str | None = None,
    vs_scatter: float | None = None,
    vary_layering: bool = False,
    vary_curves: str | None = None,
    truncate: float | None = None,
    first_order: bool = True,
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
    pad_seconds: float | None = None,
    progress: bool = False,
) -> SiteEnsemble:
    """Carry every record through every realization of a profile, as ``jaxseis site --realizations`` does.

    The records may differ in length and time step. The output is the surface motion, the motion at
    ``output_depth``, or with ``deconvolve`` that of the base. A failed analysis is counted, warned of and left
    out of the statistics; if more than a tenth fail, the result's ``problem`` says so. The keywords that are
    not listed here are those of `site_study`.

    Args:
        realizations: the number of random profiles. By default the given profile alone is analysed.
        seed: of the realizations. Realization i does not depend on their number.
        site_class: the class of `site.toro` that sets the scatter of Vs. By default it follows from Vs30.
        vs_scatter: the standard deviation of ln Vs, in place of the class's.
        vary_layering: also randomize the layer boundaries (`site.random_layering`). Unless a split is given,
            the layers are split for 25 Hz.
        vary_curves: also randomize the curves, with the model ``"darendeli"`` or ``"spid"`` of `site.vary_curves`.
        truncate: clip the random numbers at this many standard deviations.
        first_order: also find the scatter from the derivatives at the given profile, for up to 16 records.
            It leaves out the layering and the truncation.
        periods: of the 5 % spectra, in s. The default is 0 (PGA) and 25 a decade from 0.04 to 10 s.
        pad_seconds: the least length in s of zeros after each record. The default lets the column come to rest.
        progress: show a progress bar on a terminal.
    """
    random = {"site_class": site_class, "vs_scatter": vs_scatter, "vary_layering": vary_layering or None}
    for name, value in (random | {"vary_curves": vary_curves, "truncate": truncate}).items():
        if realizations is None and value is not None:
            raise OptionError(
                name, "has no effect without random profiles: give --realizations (realizations=)"
            )
    count = option(_checks.count, "realizations", realizations) or 1
    option(_checks.positive, "truncate", truncate)
    option(_checks.non_negative, "pad_seconds", pad_seconds)
    option(_checks.choice, "vary_curves", vary_curves, ("darendeli", "spid"))
    option(
        _checks.checked,
        "vs_scatter",
        vs_scatter,
        lambda s: (s >= 0) & (s <= 2),
        "lie between 0 and 2 (20 % is about 0.2)",
    )
    if not 0 <= option(_checks.count, "seed", seed, 0) < 2**32:
        raise OptionError("seed", f"must be below {2**32}, but is {seed}")
    if vary_layering and max_thickness is None and split_frequency is None:
        split_frequency = 25.0
    column = soil_column(profile, curves, water_table, max_thickness, split_frequency)
    if not len(column.origin):
        raise ValueError("the profile has no layer above its half-space")
    if vary_curves and column.curves is None:
        raise OptionError("vary_curves", "needs a profile with curves, but this analysis is linear")
    target = Place(reference or "outcrop", None) if deconvolve else Place("within", 0.0)
    target = output_place(output_depth, output_motion) or target
    method = Method(target, max_frequency, strain_ratio, max_iterations)
    periods = np.ravel(
        _PERIODS if periods is None else option(_checks.non_negative, "periods", periods, float)
    )
    motions, names = list[Motion](), list[str]()
    for record in _records(records):
        names.append(record_name(record) or f"record {len(names) + 1}")
        _checks.time_step(record.dt)
        if np.ndim(record.acc) != 1 or not np.any(_checks.record(record.acc, names[-1])):
            raise ValueError(f"{names[-1]} must be one row of samples that are not all zero")
        source = input_place(record, column, reference, input_depth, deconvolve)
        motions.append(
            Motion(record, scale_factor(record, pga), source, _length(record, column, source, pad_seconds))
        )

    table = None if column.curves is None else js.site.layer_curves(column.profile, column.curves)
    summary: dict[str, Any] = column.summary() | {
        "input": sorted({motion.source.name for motion in motions}),
        "output": target.name,
    }
    summary |= {"method": "linear" if table is None else "equivalent-linear", "records": names}
    summary["realizations"] = realizations
    if realizations is None:
        profiles, tables = jax.tree.map(lambda x: np.asarray(x)[None], (column.profile, table))
    else:
        try:
            scatter = js.site.toro(float(summary["vs30"]) if site_class is None else site_class)
        except ValueError as error:
            raise OptionError("site_class", str(error).removeprefix("site_class ")) from None
        scatter = scatter if vs_scatter is None else scatter._replace(ln_std=vs_scatter)
        summary |= {"seed": seed, "velocity_scatter": scatter, "vary_layering": vary_layering}
        summary |= {"vary_curves": vary_curves, "truncate": truncate}
        given = column.profile, table, column.origin, scatter, truncate
        key = jax.random.key(np.uint32(seed))
        profiles, tables = jax.device_get(_realize(count, vary_layering, vary_curves, key, given))

    slopes = None
    with workers(cores()) as submit:
        if realizations is not None and first_order:
            some = motions[:: -(-len(motions) // _FIRST_ORDER_RECORDS)]
            slopes = start_slopes(
                submit, (column.profile, table, column.origin), vary_curves, some, method, periods
            )
        results = analyse_all(submit, profiles, tables, motions, method, periods, progress)
        derivatives = None if slopes is None else slopes.result()

    status = statistics.statuses(results, motions, target, column.tops[-1])
    usable = status == statistics.USABLE
    summary |= statistics.report(status, results, names, realizations is None)
    by_period = None
    if realizations is not None:
        sampled, doubt = statistics.scatter_between_realizations(results["psa"], usable)
        by_period = {
            "period (s)": periods,
            "monte carlo ln std": sampled,
            "monte carlo standard error": doubt,
        }
        if derivatives is not None and len(derivatives) < len(some):
            _checks.warn(
                f"the first-order scatter leaves out {len(some) - len(derivatives)} of {len(some)} records, under "
                "which the given profile does not converge"
            )
        if derivatives:
            covariance = np.asarray(js.site.velocity_correlation(profile, scatter)) * np.square(
                scatter.ln_std
            )
            std, shares = statistics.first_order(np.array(derivatives, float), covariance, _CURVE_CORRELATION)
            by_period |= {"first order ln std": std} | shares
    psa = np.where(usable[..., None], results["psa"], np.nan)
    by_place = statistics.by_place(column, profiles, results, usable, periods)
    analyses = statistics.by_analysis(status, results, names)
    return SiteEnsemble(
        column.profile, profiles, psa, analyses, *by_place, by_period, summary, summary["problem"]
    )
