"""The picture of a design suite."""

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

import jaxseis as js
from jaxseis._numerics import host_integral
from jaxseis.plot._design import periods_axis, strength_panel
from jaxseis.plot._style import BLUE, GREEN, GREY, ORANGE, RED, figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_TRACES, _MOST_LINES = 6, 64
_HISTORIES = ("acceleration (gal)", "velocity (cm/s)", "displacement (cm)")


def _histories(axes: list[Any], suite: "js.workflows.DesignSuite") -> None:
    """The first components one above another, at one scale in each panel, with their peaks."""
    rows = [(i, m, j) for i, m in enumerate(suite.motions) for j in range(len(m.acc))][:_MOST_TRACES]
    traces = [motion.acc[j].astype(float) for _, motion, j in rows]
    for ax, title in zip(axes, _HISTORIES, strict=True):
        peak = max(np.abs(trace).max() for trace in traces)
        for level, ((_, motion, j), trace) in enumerate(zip(rows, traces, strict=True)):
            colour = RED if not motion.accepted else GREEN if j == 2 else BLUE
            ax.plot(motion.dt * np.arange(len(trace)), 0.52 * trace / peak - level, color=colour, lw=0.6)
            largest = np.abs(trace).max()
            label = f"{largest:.0f}" if largest >= 10 else f"{largest:.2g}"
            ax.text(
                1, 0.14 - level, label, transform=ax.get_yaxis_transform(), ha="right", color=GREY, size=9
            )
        ax.set(xlabel="time (s)", yticks=[], ylim=(0.42 - len(rows), 0.58))
        ax.set_title(f"{title} and its peak", size=10)
        ax.margins(x=0)
        ax.spines["left"].set_visible(False)
        traces = [host_integral(x, m.dt) for x, (_, m, _) in zip(traces, rows, strict=True)]
    names = [f"{i} {motion.labels[j]}" if len(motion.acc) > 1 else str(i) for i, motion, j in rows]
    axes[0].set_yticks(-np.arange(len(rows)), names)
    axes[0].set_ylabel("motion")
    axes[0].tick_params(axis="y", length=0)
    axes[0].grid(False, axis="y")


def _spectra(ax: Any, suite: "js.workflows.DesignSuite") -> None:
    chosen = [(motion, c) for motion in suite.motions[:_MOST_LINES] for c in motion.spectra]
    first, matched = chosen[0][1], suite.settings["method"] in ("wavelet", "fourier")
    lines: dict[str, Any] = {}
    for motion, c in chosen:
        if matched and c.label != "V":
            lines["seeds, scaled"] = ax.plot(c.periods, c.before.T, color="#c4c4c4", lw=0.6, zorder=1)[0]
        name = "failed" if not motion.accepted else "vertical" if c.label == "V" else "motions"
        colour = {"failed": RED, "vertical": GREEN, "motions": BLUE}[name]
        lines[name] = ax.plot(c.periods, c.after.T, color=colour, lw=0.8, alpha=0.8)[0]
    if not matched and len(good := [c.after for m, c in chosen if m.accepted and c.label != "V"]) > 1:
        lines["mean"] = ax.plot(first.periods, np.mean(good, 0).T, color=ORANGE, lw=2)[0]
    for c in (first, *suite.motions[0].spectra[1:][-1:]):
        lines["target"] = ax.plot(c.periods, c.target.T / suite.settings["adjustment"], "k--", lw=1.1)[0]
    ax.axvspan(*first.periods[first.band][[0, -1]], color=BLUE, alpha=0.06, lw=0)
    measure = "PSA" if suite.target.measure == "psa" else "Sa"
    periods_axis(ax, f"{measure if len(first.components) == 1 else first.label} (gal)")
    top = max(c.after.max() for _, c in chosen)
    ax.set(yscale="log", ylim=(max(0.7 * min(c.after.min() for _, c in chosen), top / 300), 1.8 * top))
    ax.margins(x=0)
    ax.legend(lines.values(), lines, frameon=False, loc="lower left", fontsize=9)


def _husid(ax: Any, suite: "js.workflows.DesignSuite") -> None:
    for motion in suite.motions[:_MOST_LINES]:
        for acc, colour, order in (
            (motion.seed, "#c4c4c4", 1),
            (motion.acc, BLUE if motion.accepted else RED, 2),
        ):
            energy = np.cumsum(np.square(acc[:2], dtype=float).sum(0))
            ax.plot(
                motion.dt * np.arange(len(energy)),
                100 * energy / energy[-1],
                color=colour,
                lw=0.8,
                zorder=order,
            )
    ax.set(xlabel="time (s)", ylabel="Arias intensity (%)")
    ax.margins(x=0)


def design_motions(suite: "js.workflows.DesignSuite") -> "Figure":
    """The first motions of a `workflows.design_suite`, and all its spectra beside the target.

    Below the spectra are the required strengths if the suite has them, and otherwise its Husid plots.
    """
    title = f"{suite.target.name}: {suite.accepted.sum()} of {len(suite.motions)} motions accepted"
    title += "" if suite.meets_rules else ", and the code's rules are NOT met"
    title = textwrap.fill(title[0].upper() + title[1:] if " " in suite.target.name else title, 120)
    if sum(len(motion.acc) for motion in suite.motions) > 2:
        mosaic = [[*_HISTORIES, "spectra"], [*_HISTORIES, "below"]]
        fig, ax = figure(mosaic, (12, 5.8), title, width_ratios=(1.25, 1, 1, 1.5), height_ratios=(1.7, 1))
    else:
        mosaic = list(map(list, zip(_HISTORIES, ("spectra", "spectra", "below"), strict=True)))
        fig, ax = figure(mosaic, (12, 6.5), title, width_ratios=(2, 1))
    _histories([ax[name] for name in _HISTORIES], suite)
    _spectra(ax["spectra"], suite)
    if suite.strength is None:
        _husid(ax["below"], suite)
    else:
        levels, result = suite.strength
        values = np.reshape(result.yield_coefficient, (-1, *result.yield_coefficient.shape[-2:]))
        ax["below"].set_title("required strength: median and range", size=10)
        strength_panel(ax["below"], np.asarray(suite.target.periods), levels, values)
    return fig
