"""The picture of a soil column."""

from typing import TYPE_CHECKING, Any

import numpy as np

from jaxseis import measures, site
from jaxseis.plot._style import BLUE, GREY, LEGEND, ORANGE, RED, figure
from jaxseis.site import Profile

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _steps(ax: Any, profile: Profile, values: Any, **style: Any) -> None:
    depth = np.concatenate([[0], np.cumsum(profile.thickness)])
    edges = np.append(depth, 1.12 * depth[-1] or 1)[: len(values) + 1]
    ax.stairs(values, edges, orientation="horizontal", baseline=None, linewidth=1.6, **style)


def site_response(
    profile: Profile,
    base: Any,
    surface: Any,
    dt: float,
    *,
    compatible: Profile | None = None,
    strain: Any = None,
    reference: str = "outcrop",
    title: str = "",
) -> "Figure":
    """A profile, its transfer function, and the motions (gal) at its base and surface with their spectra.

    ``compatible`` and ``strain`` are the profile and the strains of `site.equivalent_linear`.
    """
    second = "vs" if strain is None else "strain"
    fig, axes = figure([["vs", second, "time", "time"], ["vs", second, "ratio", "psa"]], (12, 6.2), title)
    freqs = np.geomspace(0.1, min(25, 0.5 / dt), 512)
    for layers, colour, label in ((profile, GREY, "small strain"), (compatible, RED, "strain-compatible")):
        if layers is not None:
            _steps(axes["vs"], layers, layers.vs, color=colour, label=label)
            ratio = site.transfer_function(layers, freqs, reference=reference)
            axes["ratio"].semilogx(freqs, np.abs(ratio), color=colour)
    axes["vs"].set(xlabel="Vs (m/s)", ylabel="depth (m)", xlim=(0, None))
    axes["vs"].set_ylim(axes["vs"].get_ylim()[1], 0)
    axes["vs"].legend(**LEGEND)
    if strain is not None:
        _steps(axes["strain"], profile, 100 * np.asarray(strain), color=RED)
        axes["strain"].set(xlabel="peak strain (%)", xlim=(0, None), ylim=axes["vs"].get_ylim())
    axes["ratio"].set(xlabel="frequency (Hz)", ylabel=f"surface over base ({reference})", ylim=(0, None))

    periods = np.geomspace(0.05, 10, 100)
    spectra = measures.pseudo_acceleration(np.stack([surface, base]), dt, periods)
    for acc, psa, colour, label in zip(
        (surface, base), spectra, (BLUE, ORANGE), ("surface", "base"), strict=True
    ):
        axes["time"].plot(np.arange(len(acc)) * dt, acc, color=colour, linewidth=0.7, label=label)
        axes["psa"].semilogx(periods, psa, color=colour)
    axes["time"].set(xlabel="time (s)", ylabel="acceleration (gal)", xlim=(0, len(base) * dt))
    axes["time"].legend(**LEGEND)
    axes["psa"].set(xlabel="period (s)", ylabel="5 % PSA (gal)", ylim=(0, None))
    return fig
