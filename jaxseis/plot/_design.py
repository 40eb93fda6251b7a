"""Pictures of ruptures, design motions and hysteresis."""

from typing import TYPE_CHECKING, Any

import numpy as np

import jaxseis as js
from jaxseis.plot._style import BLUE, COLOURS, GREY, RED, figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LINES = 64


def periods_axis(ax: Any, label: str) -> None:
    from matplotlib.ticker import LogLocator, NullFormatter

    ax.set(xscale="log", xlabel="period (s)", ylabel=label)
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.xaxis.set_major_formatter("{x:g}")


def strength_panel(ax: Any, periods: np.ndarray, levels: np.ndarray, values: np.ndarray) -> None:
    """The median and the range of yield coefficients ``(motions, ductilities, periods)``."""
    spread = np.percentile(values, [0, 50, 100], 0).swapaxes(0, 1)
    for level, (low, median, high) in zip(levels, spread, strict=True):
        (line,) = ax.plot(periods, median, label=f"ductility {level:g}")
        ax.fill_between(periods, low, high, color=line.get_color(), alpha=0.25, lw=0)
    periods_axis(ax, "yield coefficient")
    ax.legend(frameon=False, fontsize=9, loc="upper right")


def design_suite(
    result: Any,
    dt: float,
    periods: Any,
    target: Any,
    *,
    seeds: Any = None,
    strength: tuple[Any, Any] | None = None,
    title: str = "",
) -> "Figure":
    """The spectra and the misfit of matched motions, and the histories of the first that converged.

    Args:
        result: of `design.match`. Motions that did not converge are drawn in red.
        dt: the time step in s.
        periods: in s.
        target: in gal, ``(periods,)`` or ``(dampings, periods)``.
        seeds: the motions before matching.
        strength: ductilities, and their `measures.strength_spectrum` ``(motions, ductilities, periods)``.
        title: of the figure.
    """
    right = ["spectra", "misfit", "strength" if strength else "misfit"]
    fig, ax = figure(list(map(list, zip(("acc", "vel", "dis"), right, strict=True))), (11, 7.5), title)
    order = np.argsort(np.ravel(periods))
    periods, target = np.ravel(periods)[order], np.atleast_2d(target)[:, order]
    good = np.ravel(result.converged)
    spectra = np.reshape(result.spectrum, (len(good), *target.shape))[..., order]
    for chosen, colour, label in ((good, BLUE, "converged"), (~good, RED, "not converged")):
        shown = spectra[chosen][:_MOST_LINES]
        for name, values in (("spectra", shown), ("misfit", 100 * (shown / target - 1))):
            lines = (
                ax[name].plot(periods, values.reshape(-1, len(periods)).T, color=colour, lw=0.7, alpha=0.6)
                if chosen.any()
                else []
            )
            for line in lines[:1]:
                line.set_label(f"{label} ({chosen.sum()})")
    ax["spectra"].plot(periods, target.T, "k--", lw=1)[0].set_label("target")
    ax["spectra"].set_ylim(bottom=0)
    ax["spectra"].legend(frameon=False)
    periods_axis(ax["spectra"], "response (gal)")
    periods_axis(ax["misfit"], "misfit (%)")
    if strength:
        levels = np.ravel(strength[0])
        values = np.reshape(strength[1].yield_coefficient, (len(good), len(levels), -1))[..., order]
        strength_panel(ax["strength"], periods, levels, values)

    member = int(np.argmax(good))
    acc = np.reshape(result.acc, (len(good), -1))[member]
    time = dt * np.arange(len(acc))
    if seeds is not None:
        seed = np.reshape(seeds, (-1, len(acc)))[min(member, np.size(seeds) // len(acc) - 1)]
        scaled = seed * np.abs(acc).max() / np.abs(seed).max()
        ax["acc"].plot(time, scaled, color=GREY, lw=0.6, alpha=0.7, label="unmatched, scaled")
    for name, values, label in (
        ("acc", acc, "acceleration (gal)"),
        ("vel", js.signal.velocity(acc, dt), "velocity (cm/s)"),
        ("dis", js.signal.displacement(acc, dt), "displacement (cm)"),
    ):
        ax[name].plot(time, values, color=BLUE, lw=0.8, label=f"motion {member}")
        ax[name].set(xlabel="time (s)", ylabel=label, xlim=(0, time[-1]))
    ax["acc"].legend(frameon=False, loc="upper right")
    return fig


def rupture(fault: Any, station: Any, *, highest: float = 5.0) -> "Figure":
    """A `phase.Fault` in plan, its train of impulses at a station, and the group delay up to ``highest`` Hz."""
    fig, ax = figure([["map", "train"], ["map", "delay"]], (10.5, 5), width_ratios=(1, 1.5))
    fault = fault.checked()
    train = js.phase.impulses(fault, station, refinement=8)
    sizes = [s.cells[0] * s.cells[1] * (8 * s.cells[2] - 7) for s in fault.segments]
    parts = (np.split(np.asarray(x), np.cumsum(sizes)[:-1]) for x in train)
    for i, (segment, times, weights) in enumerate(zip(fault.segments, *parts, strict=True)):
        colour = COLOURS[i % len(COLOURS)]
        along, down = segment.length * np.array([0, 1, 1, 0]), segment.width * np.array([0, 0, 1, 1])
        ax["map"].fill(*segment.locate(along, down)[:2], color=colour, alpha=0.4, label=f"segment {i + 1}")
        ax["map"].plot(*segment.locate(*segment.hypocentre)[:2], "*", color=colour, ms=13, mec="k", mew=0.5)
        ax["train"].vlines(times, 0, weights, color=colour, lw=0.9)
    ax["map"].plot(*np.asarray(station), "k^", label="station")
    ax["map"].set(xlabel="east (km)", ylabel="north (km)", aspect="equal", adjustable="datalim")
    ax["map"].legend(frameon=False)
    ax["train"].set(xlabel="time (s)", ylabel="weight", ylim=(0, None))
    freqs = np.linspace(0, highest, 1001)
    ax["delay"].plot(freqs, js.phase.group_delay(train, freqs), color=GREY, lw=0.6, label="exact")
    ax["delay"].plot(freqs, js.phase.group_delay(train, freqs, smooth=True), color=BLUE, lw=1, label="smooth")
    first, last = float(train.times.min()), float(train.times.max())
    margin = last - first + 0.1
    ax["delay"].set(xlabel="frequency (Hz)", ylabel="group delay (s)", ylim=(first - margin, last + margin))
    ax["delay"].legend(frameon=False, ncols=2, loc="upper right")
    return fig


def hysteresis(response: Any, dt: float, *, labels: list[str] | None = None) -> "Figure":
    """The displacement histories and the loops of an `oscillator.inelastic_response`, a label for each."""
    fig, ax = figure([["history", "loop"]], (10.5, 3.8), width_ratios=(1.6, 1))
    n = response.force.shape[-1]
    displacement, force = np.reshape(response.displacement, (-1, n)).T, np.reshape(response.force, (-1, n)).T
    lines = ax["history"].plot(dt * np.arange(n), displacement, lw=0.9)
    ax["loop"].plot(displacement, force, lw=0.8)
    ax["history"].set(xlabel="time (s)", ylabel="displacement (cm)")
    ax["loop"].set(xlabel="displacement (cm)", ylabel="force / weight")
    if labels:
        ax["history"].legend(lines, labels, frameon=False)
    return fig
