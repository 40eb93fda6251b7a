"""The summary picture of a stochastic ensemble."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from jaxseis import stochastic
from jaxseis.plot._style import BLUE, GREY, ORANGE, figure
from jaxseis.site import RationalFilter

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def ensemble(
    model: stochastic.RationalSpectrum,
    acc: ArrayLike,
    dt: float,
    periods: ArrayLike,
    psa: ArrayLike,
    *,
    site: RationalFilter | None = None,
    band: tuple[float, float] = (0.1, 10.0),
    damping: float = 0.05,
    title: str = "",
) -> "Figure":
    """Sample motions with their expected rms, the evolutionary spectrum, and percentiles of the spectra.

    ``acc`` is ``(members, n)`` in gal, of which three are drawn. ``psa`` is ``(members, periods)`` in gal.
    """
    acc, periods, psa = np.atleast_2d(acc)[:3], np.atleast_1d(periods), np.atleast_2d(psa)
    rows = [[f"member {i}", "spectra"] for i in range(len(acc))] + [["power", "spectra"]]
    fig, axes = figure(rows, (12, 6.2), title, width_ratios=(3, 2), height_ratios=[1] * len(acc) + [2])
    samples = np.arange(acc.shape[-1]) * dt
    times = np.linspace(0, samples[-1], 200)
    spread = 2 * np.sqrt(stochastic.mean_square(model, times, site=site, band=band))
    limit = 1.05 * max(np.abs(acc).max(), spread.max(), 1e-9)
    for i, motion in enumerate(acc):
        ax = axes[f"member {i}"]
        ax.fill_between(
            times, -spread, spread, color=ORANGE, alpha=0.25, linewidth=0, label="twice the expected rms"
        )
        ax.plot(samples, motion, color=BLUE, linewidth=0.6)
        ax.set(xlim=(0, times[-1]), ylim=(-limit, limit), ylabel=f"member {i}\n(gal)", xticklabels=[])
    axes["member 0"].legend(loc="upper right", frameon=False)

    ax, freqs = axes["power"], np.linspace(*band, 150)
    power = np.asarray(stochastic.evolutionary_spectrum(model, times, freqs, site=site))
    image = ax.contourf(times, freqs, np.sqrt(power).T, 14, cmap="magma_r")
    fig.colorbar(
        image, ax=ax, location="bottom", aspect=60, label=r"$\sqrt{G(t, f)}$ (gal $\sqrt{\mathrm{s/rad}}$)"
    )
    ax.set(xlabel="time (s)", ylabel="frequency (Hz)")

    ax, order = axes["spectra"], [i for i in np.argsort(periods) if periods[i] > 0]
    periods, psa = periods[order], psa[:, order]
    levels = np.percentile(psa, [2.5, 16, 50, 84, 97.5], axis=0)
    ax.fill_between(periods, levels[0], levels[4], color=BLUE, alpha=0.15, linewidth=0, label="2.5-97.5 %")
    ax.fill_between(periods, levels[1], levels[3], color=BLUE, alpha=0.3, linewidth=0, label="16-84 %")
    ax.plot(periods, psa[:3].T, color=GREY, linewidth=0.6)
    ax.plot(periods, levels[2], ".-", color=BLUE, linewidth=2, label="median")
    ax.set(
        xscale="log", yscale="log", xlabel="period (s)", ylabel=f"PSA at {100 * damping:g} % damping (gal)"
    )
    ax.legend(frameon=False, loc="lower left")
    return fig
