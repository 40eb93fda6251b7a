"""Pictures of a soil column."""

import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from jaxseis import measures, site
from jaxseis.plot._style import BLUE, COLOURS, GREY, LEGEND, ORANGE, RED, figure
from jaxseis.site import Profile

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _steps(ax: Any, profile: Profile, values: Any, **style: Any) -> None:
    depth = np.append(0, np.cumsum(np.asarray(profile.thickness)))
    edges = np.append(depth, 1.12 * depth[-1] or 1)[: len(values) + 1]
    ax.stairs(np.asarray(values), edges, orientation="horizontal", baseline=None, linewidth=1.6, **style)


def _mark(fig: "Figure", warning: str | None) -> None:
    """Write a warning across the foot of the picture."""
    if warning:
        box = {"facecolor": "#fde6dc", "edgecolor": RED}
        fig.supxlabel(textwrap.fill(warning, 120), color="#a32000", weight="bold", bbox=box, parse_math=False)


def _strain_axis(ax: Any, lowest: float, highest: float) -> None:
    """Strain spans decades where a layer yields, and the method's limit is then drawn."""
    ax.set_xlabel("peak strain (%)")
    if lowest > 0 and highest > 20 * lowest:
        ax.set_xscale("log")
    else:
        ax.set_xlim(0, None)
    if highest > 1:
        ax.axvline(1, color="black", linewidth=0.8, linestyle="--")


def _strong_part(motions: np.ndarray, dt: float) -> tuple[float, float]:
    """The times between which both motions gain all but 1 % of their energy, with a margin."""
    energy = np.cumsum(motions**2, -1)
    share = energy / np.where(energy[:, -1:] > 0, energy[:, -1:], 1)
    first, last = (share < 0.002).sum(-1).min(), (share < 0.992).sum(-1).max()
    margin, n = 0.08 * (last - first) + 1, motions.shape[-1]
    return (max(first - margin, 0) * dt, min(last + margin, n) * dt) if last > first else (0, n * dt)


def site_response(
    profile: Profile,
    base: ArrayLike,
    surface: ArrayLike,
    dt: float,
    *,
    compatible: Profile | None = None,
    strain: ArrayLike | None = None,
    pga: ArrayLike | None = None,
    spectra: tuple[ArrayLike, ArrayLike] | None = None,
    reference: str = "outcrop",
    title: str = "",
    warning: str | None = None,
) -> "Figure":
    """A profile, its transfer function, and the strong part of the motions (gal) at its surface and base.

    ``compatible`` and ``strain`` are the profile and the strains of `site.equivalent_linear`, and ``pga`` is
    that of `site.peak_response`. ``spectra`` holds periods and the 5 % PSA of the surface and of the base, if they
    are already known. ``warning`` is written in red across the foot.
    """
    left = ["vs", *(name for name, values in (("strain", strain), ("pga", pga)) if values is not None)]
    rows = [[*left, "surface", "surface"], [*left, "base", "base"], [*left, "ratio", "psa"]]
    shares = {"width_ratios": [1] * len(left) + [2, 2], "height_ratios": [1, 1, 1.5]}
    fig, axes = figure(rows, (12.5, 6.6), title, **shares)
    freqs = np.geomspace(0.1, min(25, 0.5 / dt), 512)
    for layers, colour, label in ((profile, GREY, "small strain"), (compatible, RED, "strain-compatible")):
        if layers is not None:
            _steps(axes["vs"], layers, layers.vs, color=colour, label=label)
            ratio = site.transfer_function(layers, freqs, reference=reference)
            axes["ratio"].semilogx(freqs, np.abs(ratio), color=colour, label=label)
    axes["vs"].set(xlabel="Vs (m/s)", ylabel="depth (m)", xlim=(0, None))
    depths = axes["vs"].get_ylim()[1], 0
    if strain is not None:
        percent = 100 * np.asarray(strain)
        _steps(axes["strain"], profile, percent, color=RED)
        _strain_axis(axes["strain"], percent.min(), percent.max())
    if pga is not None:
        axes["pga"].plot(pga, np.append(0, np.cumsum(np.asarray(profile.thickness))), color=BLUE, marker=".")
        axes["pga"].set(xlabel="PGA (gal)", xlim=(0, None))
    for name in left:
        axes[name].set_ylim(depths)
        axes[name].tick_params(labelleft=name == "vs")
    axes["ratio"].set(xlabel="frequency (Hz)", ylabel=f"surface over base ({reference})", ylim=(0, None))
    axes["ratio"].legend(**LEGEND)

    motions, periods = np.stack([np.asarray(surface), np.asarray(base)]), np.geomspace(0.05, 10, 100)
    periods, psa = map(np.asarray, spectra or (periods, measures.pseudo_acceleration(motions, dt, periods)))
    peaks = np.abs(motions).max(-1)
    # One scale for both, unless it would flatten one of them.
    limits = 1.1 * np.where(peaks > peaks.max() / 8, peaks.max(), peaks)
    for i, (name, colour) in enumerate((("surface", BLUE), ("base", ORANGE))):
        ax, limit = axes[name], limits[i] or 1
        ax.plot(np.arange(motions.shape[-1]) * dt, motions[i], color=colour, linewidth=0.8)
        ax.set(ylabel=f"{name} (gal)", xlim=_strong_part(motions, dt), ylim=(-limit, limit))
        ax.text(0.99, 0.95, f"PGA {peaks[i]:.4g} gal", transform=ax.transAxes, ha="right", va="top")
        axes["psa"].semilogx(periods, psa[i], color=colour, label=name)
    axes["base"].set_xlabel("time (s)")
    axes["psa"].set(xlabel="period (s)", ylabel="5 % PSA (gal)", ylim=(0, None))
    axes["psa"].legend(**LEGEND)
    _mark(fig, warning)
    return fig


def _percentiles(table: Mapping[str, Any], name: str) -> list[np.ndarray]:
    """The median, and the 16th and 84th percentiles of a quantity, whatever its unit."""
    starts = (f"{name} {part}" for part in ("median", "p16", "p84"))
    return [np.asarray(next(x for key, x in table.items() if key.startswith(start))) for start in starts]


def _causes(axes: Any, scatter: Mapping[str, Any], shown: np.ndarray, layers: Mapping[str, Any]) -> None:
    """The scatter that the soil causes, and the layers that cause it."""
    columns = {name: np.asarray(values)[shown] for name, values in scatter.items()}
    periods, sampled, error = (columns[name] for name in list(columns)[:3])
    axes["std"].fill_between(
        periods, sampled - 2 * error, sampled + 2 * error, color=BLUE, alpha=0.2, linewidth=0
    )
    axes["std"].semilogx(periods, sampled, color=BLUE, label="Monte Carlo, with 2 standard errors")
    if "share" in axes:
        axes["std"].semilogx(periods, columns["first order ln std"], color=RED, label="first order")
        number, top = np.asarray(layers["layer"]), np.asarray(layers["top (m)"])
        bottom = top + np.asarray(layers["thickness (m)"])
        shares = {
            f"{top[number == i].min():.3g}-{bottom[number == i].max():.3g} m": np.sum(
                [x for name, x in columns.items() if name.startswith(f"share of layer {i} ")], 0
            )
            for i in np.unique(number)
        }
        # The shares jump from period to period, so they are averaged over neighbours, weighted by the variance.
        near = (
            np.exp(-0.5 * (np.log(periods[:, None] / periods) / 0.25) ** 2)
            * columns["first order ln std"] ** 2
        )
        near /= np.maximum(near.sum(1, keepdims=True), 1e-30)
        largest = sorted(shares, key=lambda name: -np.abs(shares[name]).mean())[: len(COLOURS) - 1]
        for name in (name for name in shares if name in largest):
            axes["share"].semilogx(periods, 100 * near @ shares[name], label=name)
        axes["share"].set(xlabel="period (s)", ylabel="share of the variance (%), smoothed")
        axes["share"].set_ylim(top=1.2 * axes["share"].get_ylim()[1])
        axes["share"].legend(ncols=3, loc="upper center", columnspacing=0.8, handlelength=1, **LEGEND)
    axes["std"].set(xlabel="period (s)", ylabel="std of ln PSA from the soil")
    axes["std"].set_ylim(0, 1.25 * axes["std"].get_ylim()[1])
    axes["std"].legend(loc="upper left", **LEGEND)


def site_ensemble(
    spectra: Mapping[str, ArrayLike],
    depths: Mapping[str, ArrayLike],
    layers: Mapping[str, ArrayLike],
    scatter: Mapping[str, ArrayLike] | None = None,
    *,
    output: str = "surface",
    title: str = "",
    warning: str | None = None,
) -> "Figure":
    """The medians and the 16-84 % bands of the tables of `workflows.site_ensemble`, with depth and with period.

    ``output`` names the place of the spectra, and ``warning`` is written in red across the foot.
    """
    upper = {"vs": "Vs (m/s)", "pga": "PGA (gal)", "strain": "", "stress": "peak stress (kPa)"}
    upper |= {"csr": "cyclic stress ratio", "relative displacement": "rel. displacement (cm)"}
    lower = ["psa", "amplification"]
    if scatter is not None:
        lower += ["std", "share"] if "first order ln std" in scatter else ["std"]
    fig, axes = figure([np.repeat(list(upper), 2), np.repeat(lower, 12 // len(lower))], (13, 7.6), title)
    interfaces = np.asarray(depths["depth (m)"])
    for name, label in upper.items():
        ax, at_interfaces = axes[name], name in ("pga", "relative displacement")
        values = _percentiles(depths if at_interfaces else layers, name)
        median, low, high = values if at_interfaces else np.repeat(values, 2, 1)
        z = interfaces if at_interfaces else np.repeat(interfaces, 2)[1:-1]
        ax.fill_betweenx(z, low, high, color=BLUE, alpha=0.2, linewidth=0, label="16-84 %")
        ax.plot(median, z, color=BLUE, label="median")
        ax.set(ylim=(interfaces[-1], 0), xlabel=label)
        ax.tick_params(labelleft=name == "vs")
        if name == "strain":
            _strain_axis(ax, low.min(), high.max())
        else:
            ax.set_xlim(0, None)
    axes["vs"].set_ylabel("depth (m)")
    axes["vs"].legend(**LEGEND)
    shown = np.asarray(spectra["period (s)"]) > 0
    periods = np.asarray(spectra["period (s)"])[shown]
    # Set beforehand, since there is nothing to scale by where every analysis has failed.
    span = (periods.min() / 1.1, periods.max() * 1.1) if len(periods) else (0.1, 10)
    for name in lower:
        axes[name].set_xlim(span)
    lines = (
        ("psa", "input psa", ORANGE, "input"),
        ("psa", "psa", BLUE, output),
        (*["amplification"] * 2, BLUE, ""),
    )
    for place, name, colour, label in lines:
        median, low, high = (x[shown] for x in _percentiles(spectra, name))
        axes[place].fill_between(periods, low, high, color=colour, alpha=0.2, linewidth=0)
        axes[place].plot(periods, median, color=colour, label=label)
    axes["psa"].set(xlabel="period (s)", ylabel="5 % PSA (gal)", xscale="log", ylim=(0, None))
    axes["psa"].legend(**LEGEND)
    axes["amplification"].axhline(1, color=GREY, linewidth=0.8)
    axes["amplification"].set(
        xlabel="period (s)", ylabel=f"PSA, {output} over input", xscale="log", ylim=(0, None)
    )
    if scatter is not None:
        _causes(axes, scatter, shown, layers)
    _mark(fig, warning)
    return fig
