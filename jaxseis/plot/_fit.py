"""Fits beside their data."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxseis.empirical import AttenuationFit
from jaxseis.plot._style import BLUE, COLOURS, GREY, ORANGE, figure
from jaxseis.stochastic import Comparison, RecordFit, mean_square

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def record_fit(
    fit: RecordFit, comparison: Comparison, dt: float, *, band: tuple[float, float] | None = None
) -> "Figure":
    """A record beside its model: one motion, the growth of the energy, the response spectrum and its residual.

    Args:
        fit: `stochastic.fit` of one record.
        comparison: `stochastic.compare` of that record and model.
        dt: The record's time step in s.
        band: The band of the fit, if it was not the default.
    """
    mosaic = [["record"] * 3, ["motion"] * 3, ["energy", "psa", "residual"]]
    fig, axes = figure(mosaic, (11, 7), height_ratios=[1, 1, 2])
    acc, motion, onset = np.asarray(comparison.acc), np.asarray(comparison.motion), float(fit.onset)
    times, since = dt * np.arange(len(acc)), np.linspace(0, 8 * float(fit.model.peak_time), 400)
    power = np.asarray(mean_square(fit.model, since, band=band or (0.1, 10.0)))
    energy = np.cumsum(acc.astype(float) ** 2) * dt
    first, last = np.interp([0.002, 0.99], energy / energy[-1], times)
    span = min(first, onset) - since[-1] / 20, max(last, onset + since[-1])
    top = 1.1 * max(np.abs(acc).max(), np.abs(motion).max())
    series = {
        "record": (times, acc, "k", "the record, within the band"),
        "motion": (onset + dt * np.arange(len(motion)), motion, BLUE, "one motion of the model"),
    }
    for name, (x, y, colour, label) in series.items():
        axes[name].plot(x, y, color=colour, linewidth=0.5, label=label)
        axes[name].plot(onset + since, 2 * np.sqrt(power), color=ORANGE, label="twice the model's rms")
        axes[name].plot(onset + since, -2 * np.sqrt(power), color=ORANGE)
        axes[name].set(xlim=span, ylim=(-top, top), ylabel="gal")
        axes[name].legend(loc="upper right", ncols=2, frameon=False)
    axes["motion"].set_xlabel("time (s)")

    axes["energy"].plot(times, energy / energy[-1], "k", label="record")
    axes["energy"].plot(onset + since, np.cumsum(power) / power.sum(), color=BLUE, label="model")
    axes["energy"].set(xlim=span, xlabel="time (s)", ylabel="share of Arias intensity")
    periods, own = np.asarray(comparison.periods), np.asarray(comparison.record.psa)
    low, median, high = np.asarray(comparison.motions.psa)
    axes["psa"].loglog(periods, own, "k.-", label="record")
    axes["psa"].plot(periods, median, color=BLUE, label="median motion")
    axes["psa"].fill_between(periods, low, high, color=BLUE, alpha=0.2, linewidth=0, label="16-84 %")
    axes["psa"].set(xlabel="period (s)", ylabel="pseudo-acceleration, 5 % (gal)")
    axes["residual"].semilogx(periods, np.log(own / median), "k.-")
    axes["residual"].fill_between(
        periods, *np.log([low / median, high / median]), color=BLUE, alpha=0.2, linewidth=0
    )
    axes["residual"].axhline(0, color=BLUE)
    axes["residual"].set(xlabel="period (s)", ylabel="ln(record / median motion)")
    for name in ("energy", "psa"):
        axes[name].legend(frameon=False)
    return fig


def _curves(ax: Any, fit: AttenuationFit, ground: Any, rows: np.ndarray, label: str) -> None:
    """One class's records and its law, coloured by magnitude."""
    from matplotlib import colormaps, colors

    magnitude, distance, value = (np.asarray(x) for x in fit.records[:3])
    scale, palette = colors.Normalize(magnitude.min(), magnitude.max()), colormaps["viridis"]
    ax.scatter(
        distance[rows],
        value[rows],
        12,
        palette(scale(magnitude[rows])),
        alpha=0.7,
        linewidths=0,
        rasterized=True,
    )
    grid = distance.min() + np.ptp(distance) * np.linspace(0, 1, 200) ** 3
    typical = {name: np.median(np.asarray(x)[rows]) for name, x in fit.records.predictors.items()}
    for m in np.unique(np.linspace(magnitude[rows].min(), magnitude[rows].max(), 3).round(1)):
        law = np.broadcast_to(fit.predict(m, grid, ground, **typical), grid.shape)
        ax.plot(grid, law, color=palette(scale(m)), label=f"M {m:.1f}")
    ax.set(yscale="log", xlabel="distance (km)")
    ax.set_ylabel(label, parse_math=False)
    ax.set_title("" if ground is None else f"ground {ground}", parse_math=False)
    ax.legend(frameon=False)


def attenuation_fit(fit: AttenuationFit, label: str = "value") -> "Figure":
    """The records and the law for each of the first six ground classes, above the residuals of all.

    With event terms, these are shown against magnitude, and the within-event residuals against distance.
    ``label`` names the fitted value.
    """
    classes, records = fit.classes[:6] or (None,), fit.records
    count = len(classes)
    mosaic = [[str(i // 2) for i in range(2 * count)], ["magnitude"] * count + ["distance"] * count]
    fig, axes = figure(mosaic, (max(9, 3.6 * count), 7), height_ratios=[1.5, 1])
    magnitude, distance, residuals = (
        np.asarray(x) for x in (records.magnitude, records.distance, fit.residuals)
    )
    ground = np.zeros(len(residuals), int) if records.ground is None else np.asarray(records.ground)
    for i, name in enumerate(classes):
        _curves(axes[str(i)], fit, name, ground == i, label)
        axes[str(i)].set_ylim(float(np.min(records.value)) / 1.5, float(np.max(records.value)) * 1.5)
    for ax in (axes["distance"], *(axes[str(i)] for i in range(count))):
        ax.set_xscale("symlog", linthresh=1, linscale=0.3)
        ax.set_xlim(0.8 * distance.min(), 1.2 * distance.max())
    dots = {
        "s": 10,
        "c": np.array(COLOURS)[np.minimum(ground, 6)],
        "alpha": 0.6,
        "linewidths": 0,
        "rasterized": True,
    }
    axes["magnitude"].scatter(magnitude, residuals, **dots)
    axes["magnitude"].set(xlabel="magnitude", ylabel="log10(record / law)")
    axes["distance"].set(xlabel="distance (km)", ylabel="log10(record / law)")
    if fit.event_terms is not None:
        terms, (events, first) = np.asarray(fit.event_terms), np.unique(records.event, return_index=True)
        axes["magnitude"].scatter(magnitude[first], terms[events], 22, "k", marker="D", label="event terms")
        axes["magnitude"].legend(frameon=False)
        axes["distance"].set_ylabel("within-event residual")
        residuals = residuals - terms[np.asarray(records.event)]
    axes["distance"].scatter(distance, residuals, **dots)
    for i, name in enumerate(fit.classes[:6]):
        axes["distance"].scatter([], [], 14, COLOURS[i], label=f"ground {name}".replace("$", r"\$"))
    if fit.classes:
        axes["distance"].legend(frameon=False, ncols=3)
    for name in ("magnitude", "distance"):
        axes[name].axhline(0, color=GREY, linewidth=1)
    return fig


def residuals(summary: Mapping[str, Any], records: Mapping[str, Any], title: str = "") -> "Figure":
    """A model's bias and scatter by measure, and one measure's residuals by magnitude and distance.

    The tables are those of `workflows.flatfile_residuals`. The measure drawn is that nearest to PSA at 1 s.
    """
    fig, axes = figure([["bias", "scatter"], ["between", "within"]], (11, 7), title)
    names, places = list(summary["measure"]), np.arange(len(summary["measure"]))
    axes["bias"].errorbar(places, summary["bias"], 2 * np.asarray(summary["std. error"]), fmt="o", color=BLUE)
    axes["bias"].set(ylabel="bias in ln, with two standard errors")
    for name, colour in (("tau", ORANGE), ("phi", BLUE)):
        axes["scatter"].plot(places, summary[name], "o", color=colour, label=name)
        if None not in (modelled := list(summary[f"model {name}"])):
            axes["scatter"].plot(
                places, modelled, "_", color=colour, markersize=14, label=f"the model's {name}"
            )
    axes["scatter"].set(ylabel="standard deviation of ln", ylim=(0, None))
    axes["scatter"].legend(frameon=False, ncols=2, loc="lower right")
    step = 1 + len(names) // 25
    for name in ("bias", "scatter"):
        axes[name].set_xticks(places[::step], names[::step], rotation=60, ha="right", parse_math=False)

    shown = names[int(np.argmin([abs(np.log(t)) if (t or 0) > 0 else 99 for t in summary["period (s)"]]))]
    chosen = {name: np.asarray(x)[np.asarray(records["measure"]) == shown] for name, x in records.items()}
    first = np.unique(chosen["event"], return_index=True)[1]
    axes["between"].plot(chosen["magnitude"][first], chosen["event term"][first], "o", color=ORANGE)
    axes["between"].set(xlabel="magnitude", ylabel=f"event term of {shown}")
    axes["within"].plot(
        np.maximum(chosen["distance (km)"], 0.1), chosen["within-event"], ".", color=BLUE, alpha=0.4
    )
    axes["within"].set(xscale="log", xlabel="distance (km)", ylabel=f"within-event residual of {shown}")
    for name in ("bias", "between", "within"):
        axes[name].axhline(0, color=GREY, linewidth=1)
    return fig
