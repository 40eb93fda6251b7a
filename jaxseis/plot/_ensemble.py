"""The summary pictures of simulated ensembles."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from jaxseis import gmm, stochastic
from jaxseis._numerics import host_integral
from jaxseis.plot._style import BLUE, GREY, ORANGE, figure
from jaxseis.site import RationalFilter

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _draw_spectra(ax: Any, periods: np.ndarray, psa: np.ndarray, label: str) -> tuple[np.ndarray, np.ndarray]:
    """Draw percentiles and three members. Returns the positive periods in order, and their spectra."""
    order = [i for i in np.argsort(periods) if periods[i] > 0]
    periods, psa = periods[order], psa[:, order]
    levels = np.percentile(psa, [2.5, 16, 50, 84, 97.5], axis=0)
    ax.fill_between(periods, levels[0], levels[4], color=BLUE, alpha=0.15, linewidth=0, label="2.5-97.5 %")
    ax.fill_between(periods, levels[1], levels[3], color=BLUE, alpha=0.3, linewidth=0, label="16-84 %")
    ax.plot(periods, psa[:3].T, color=GREY, linewidth=0.6)
    ax.plot(periods, levels[2], ".-", color=BLUE, linewidth=2, label="median")
    ax.set(xscale="log", yscale="log", xlabel="period (s)", ylabel=label)
    ax.legend(frameon=False, loc="lower left")
    return periods, psa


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
        image,
        ax=ax,
        location="bottom",
        aspect=60,
        label="square root of the evolutionary spectrum (gal √(s/rad))",
    )
    ax.set(xlabel="time (s)", ylabel="frequency (Hz)")

    _draw_spectra(axes["spectra"], periods, psa, f"PSA at {100 * damping:g} % damping (gal)")
    return fig


def suite(
    acc: ArrayLike,
    dt: float,
    periods: ArrayLike,
    psa: ArrayLike,
    *,
    model: tuple[ArrayLike, gmm.Prediction | gmm.ConditionalSpectrum] | None = None,
    model_label: str = "model",
    label: str = "PSA (gal)",
    title: str = "",
) -> "Figure":
    """Three motions with their velocity and displacement, and an ensemble's median and sigma under a model's.

    Args:
        acc: in gal. Three members ``(members, n)`` are drawn, or the first of ``(members, components, n)``.
        dt: s.
        periods, psa: the ensemble's spectra ``(members, periods)``, in gal.
        model: periods, and a ground-motion model's distribution at them.
        model_label, label: the names of the model, and of the spectra's axis.
    """
    acc, periods, psa = np.atleast_2d(acc), np.atleast_1d(periods), np.atleast_2d(psa)
    names = (
        ["horizontal 1", "horizontal 2", "vertical"] if acc.ndim == 3 else [f"member {i}" for i in range(3)]
    )
    shown = np.asarray(acc[0] if acc.ndim == 3 else acc[:3], float)
    kinds = ("acceleration (gal)", "velocity (cm/s)", "displacement (cm)")
    rows = [[f"{i} {kind}" for kind in kinds for _ in range(2)] for i in range(len(shown))]
    rows.append(["spectra"] * 4 + ["sigma"] * 2)
    fig, axes = figure(rows, (12, 8), title, height_ratios=[1] * len(shown) + [3.5])
    times, energy = np.arange(shown.shape[-1]) * dt, np.cumsum(shown**2, axis=-1)
    end = min(times[-1], 1.5 * times[(energy >= 0.999 * energy[:, -1:]).argmax(axis=-1)].max() + 100 * dt)
    for kind in kinds:
        for i, motion in enumerate(shown):
            ax, limit = axes[f"{i} {kind}"], 1.05 * max(np.abs(shown).max(), 1e-9)
            ax.plot(times, motion, color=BLUE, linewidth=0.6)
            ax.set(xlim=(0, end), ylim=(-limit, limit), ylabel=names[i] if kind == kinds[0] else "")
            ax.set_title(kind if i == 0 else "", fontsize="medium")
            ax.set_xlabel("time (s)" if i == len(shown) - 1 else "")
            ax.tick_params(labelbottom=i == len(shown) - 1)
        shown = host_integral(shown, dt)

    if model is not None:
        grid, median, sigma = np.asarray(model[0]), np.asarray(model[1].median), np.asarray(model[1].sigma)
        style: dict[str, Any] = {"color": ORANGE, "zorder": 3}
        axes["spectra"].plot(grid, median, linewidth=2, label=f"{model_label}: median", **style)
        for sign, name in ((1, f"{model_label}: 16 and 84 %"), (-1, None)):
            axes["spectra"].plot(grid, median * np.exp(sign * sigma), "--", label=name, **style)
        axes["sigma"].plot(grid, sigma, linewidth=2, label=model_label, **style)
    periods, psa = _draw_spectra(axes["spectra"], periods, psa, label)
    axes["sigma"].plot(periods, np.log(psa + 1e-30).std(axis=0), ".-", color=BLUE, label="ensemble")
    axes["sigma"].set(xscale="log", xlabel="period (s)", ylabel="standard deviation of ln PSA")
    axes["sigma"].set_ylim(0, 1.2 * axes["sigma"].get_ylim()[1])
    axes["sigma"].legend(frameon=False, loc="best")
    return fig
