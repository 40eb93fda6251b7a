"""Records beside their spectra."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxseis.plot._style import COLOURS, figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _label(record: Any) -> str:
    name = record.meta.get("station") or Path(record.meta.get("path", "")).name
    # The default font has no letters for many scripts.
    return "".join(letter for letter in f"{name} {record.component}" if ord(letter) < 0x500).strip()


def records(
    records: Sequence[Any],
    periods: Any,
    psa: Any,
    *,
    damping: float = 0.05,
    strength: tuple[Any, Any, float] | None = None,
) -> "Figure":
    """Each record's acceleration on one scale, beside their response spectra.

    Args:
        records: a few `jaxseis.io.Record`.
        periods: ``(k,)``, in s.
        psa: a row ``(k,)`` in gal for each record.
        damping: that of ``psa``, for the axis label.
        strength: ``(periods, yield coefficients, ductility)``, with a row for each record, for a second panel.
    """
    panels = ["psa"] if strength is None else ["psa", "strength"]
    mosaic = [[str(i // len(panels)), panels[i // len(records)]] for i in range(len(records) * len(panels))]
    height = max(3.2 * len(panels) + 0.8, 0.95 * len(records) + 0.6)
    fig, axes = figure(mosaic, (11, height), width_ratios=[1.4, 1])
    top = 1.15 * max(np.abs(record.acc).max() for record in records) or 1
    end = max(len(record.acc) * record.dt for record in records)
    for i, record in enumerate(records):
        colour, line = COLOURS[i % len(COLOURS)], "-" if i < len(COLOURS) else "--"
        ax = axes[str(i)]
        ax.plot(record.dt * np.arange(len(record.acc)), record.acc, color=colour, linewidth=0.5)
        ax.set(xlim=(0, end), ylim=(-top, top), ylabel="gal")
        ax.tick_params(labelbottom=i == len(records) - 1)
        text = f"{_label(record)}, peak {np.abs(record.acc).max():.4g} gal"
        ax.text(0.99, 0.97, text, transform=ax.transAxes, ha="right", va="top", size=9, parse_math=False)
        axes["psa"].plot(periods, psa[i], line, color=colour, linewidth=1.3)
        if strength is not None:
            order = np.argsort(strength[0])
            points = (np.asarray(values)[order] for values in (strength[0], strength[1][i]))
            axes["strength"].plot(*points, line, color=colour, marker=".", linewidth=1.3)
    axes[str(len(records) - 1)].set_xlabel("time (s)")
    axes["psa"].set_ylabel(f"pseudo-acceleration at {100 * damping:g} % damping (gal)")
    if strength is not None:
        axes["strength"].set_ylabel(f"yield coefficient for a ductility of {strength[2]:g}")
    for name in panels:
        axes[name].set(xscale="log", yscale="log" if np.any(psa) else "linear", xlabel="period (s)")
    return fig
