"""Records, with their velocity and displacement, beside their spectra."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

import jaxseis as js
from jaxseis.plot._style import COLOURS, figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_HISTORIES = {"acc": "acceleration (gal)", "velocity": "velocity (cm/s)", "displacement": "displacement (cm)"}
_ROTD_LINES = ("-", "--", ":", "-.")


def _label(record: "js.io.Record") -> str:
    name = record.meta.get("station") or Path(record.meta.get("path", "")).name
    # The default font has no letters for many scripts.
    return "".join(letter for letter in f"{name[:24]} {record.component}" if ord(letter) < 0x500).strip()


def _note(record: "js.io.Record") -> str:
    """What a reader must know before trusting the displacement."""
    if "highpass" in record.meta:
        return f"high-pass {record.meta['highpass']:g} Hz"
    stated = record.meta.get("pgd")
    if stated and abs(np.abs(record.displacement).max() / stated - 1) > 0.1:
        return f"the header's peak is {stated:.4g}"
    return {"raw": "raw: not reliable", "drifting": "drifts: not reliable"}.get(
        record.meta.get("baseline", ""), ""
    )


def _histories(axes: Mapping[str, "Axes"], records: Sequence["js.io.Record"], name: str) -> None:
    """One quantity of every record, on one scale."""
    histories = [np.asarray(getattr(record, name)) for record in records]
    top = 1.35 * max(np.abs(history).max() for history in histories) or 1
    # The zeros before a filtered record count as negative time.
    times = [r.dt * np.arange(len(r.acc)) - r.meta.get("padding", 0) for r in records]
    margins = [2 / 3 * record.meta.get("padding", 0) for record in records]
    span = (
        min(t[0] + m for t, m in zip(times, margins, strict=True)),
        max(t[-1] - m for t, m in zip(times, margins, strict=True)),
    )
    for i, (record, time, history) in enumerate(zip(records, times, histories, strict=True)):
        ax = axes[f"{name}{i}"]
        ax.plot(time, history, color=COLOURS[i % len(COLOURS)], linewidth=0.5 if name == "acc" else 0.8)
        ax.set(xlim=span, ylim=(-top, top))
        ax.tick_params(labelbottom=i == len(records) - 1, labelsize=8)
        left = {"acc": _label(record), "displacement": _note(record)}.get(name, "")
        for x, side, text in ((0.02, "left", left), (0.99, "right", f"peak {np.abs(history).max():.4g}")):
            ax.text(x, 0.99, text, transform=ax.transAxes, ha=side, va="top", size=8, parse_math=False)
    axes[f"{name}0"].set_title(_HISTORIES[name], size=10)
    axes[f"{name}{len(records) - 1}"].set_xlabel("time (s)")


def records(
    records: Sequence["js.io.Record"],
    periods: ArrayLike,
    psa: ArrayLike,
    *,
    damping: float = 0.05,
    strength: tuple[ArrayLike, ArrayLike, float] | None = None,
    rotd: Mapping[str, ArrayLike] | None = None,
) -> "Figure":
    """Each record's acceleration, velocity and displacement, beside their response spectra.

    Args:
        records: a few `jaxseis.io.Record`.
        periods: ``(k,)``, in s.
        psa: a row ``(k,)`` in gal for each record.
        damping: that of ``psa``, for the axis label.
        strength: ``(periods, yield coefficients, ductility)``, with a row for each record, for a second panel.
        rotd: further spectra ``(k,)`` in gal by their labels, such as ``"RotD50"``, which are drawn in black.
    """
    panels, psa = ["psa"] if strength is None else ["psa", "strength"], np.asarray(psa)
    mosaic = [
        [*(f"{name}{i // len(panels)}" for name in _HISTORIES), panels[i // len(records)]]
        for i in range(len(records) * len(panels))
    ]
    height = max(3.2 * len(panels) + 0.8, 1.05 * len(records) + 0.8)
    fig, axes = figure(mosaic, (13, height), width_ratios=[1, 1, 1, 1.25])
    for name in _HISTORIES:
        _histories(axes, records, name)
    for i, record in enumerate(records):
        style = {
            "color": COLOURS[i % len(COLOURS)],
            "linestyle": "-" if i < len(COLOURS) else "--",
            "linewidth": 1.1,
        }
        axes["psa"].plot(periods, psa[i], label=_label(record).replace("$", ""), **style)
        if strength is not None:
            order = np.argsort(np.asarray(strength[0]))
            axes["strength"].plot(
                np.asarray(strength[0])[order], np.asarray(strength[1])[i, order], marker=".", **style
            )
    for i, (label, values) in enumerate((rotd or {}).items()):
        line = _ROTD_LINES[i % len(_ROTD_LINES)]
        axes["psa"].plot(periods, values, line, color="black", linewidth=1.3, label=label.replace("$", ""))
    axes["psa"].set_title(f"pseudo-acceleration at {100 * damping:g} % damping (gal)", size=10)
    axes["psa"].legend(fontsize=8, frameon=False, loc="lower left")
    if strength is not None:
        axes["strength"].set_title(f"yield coefficient for a ductility of {strength[2]:g}", size=10)
    for name in panels:
        axes[name].set(xscale="log", yscale="log" if np.any(psa) else "linear", xlabel="period (s)")
    return fig
