"""Pictures of a section."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxseis._checks import Values
from jaxseis.fem import GroundResponse, Material, Mesh
from jaxseis.plot._style import BLUE, COLOURS, GREY, LEGEND, ORANGE, figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _paint(ax: Any, mesh: Mesh, values: Any, label: str, marks: Mapping[str, int]) -> None:
    """Colour the elements. Values of both signs get a scale that is white at 0."""
    from matplotlib.colors import LinearSegmentedColormap

    values = np.reshape(np.asarray(values), mesh.shape)
    limit = np.abs(values).max()
    earth = LinearSegmentedColormap.from_list("earth", ["#fff6d5", "#f2c06b", "#b07a4a"])
    colours = {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit} if values.min() < 0 else {"cmap": earth}
    lines = {"edgecolors": (0, 0, 0, 0.25), "linewidth": 0.3 if mesh.shape[0] < 150 else 0}
    ax.grid(False)
    cells = ax.pcolormesh(mesh.x, mesh.z, values, antialiased=True, **colours, **lines)
    ax.figure.colorbar(cells, ax=ax, label=label, pad=0.01, aspect=10)
    for name, node in marks.items():
        place = mesh.x[node, 0], mesh.z[node, 0]
        ax.plot(*place, "v", color="black", markersize=6, clip_on=False)
        ax.annotate(name, place, xytext=(5, 3), textcoords="offset points")
    low, high = np.min(mesh.z), np.max(mesh.z)
    ax.set(ylabel="z (m)", ylim=(low, high + 0.14 * (high - low)))


def section(
    mesh: Mesh, values: Any, label: str = "", *, marks: Mapping[str, int] | None = None, title: str = ""
) -> "Figure":
    """The mesh, coloured by a value for each element. ``marks`` names surface nodes, as in ``{"A": 8}``."""
    fig, axes = figure([["mesh"]], (10, 2.9), title)
    _paint(axes["mesh"], mesh, values, label, marks or {})
    axes["mesh"].set_xlabel("x (m)")
    return fig


def section_scatter(
    mesh: Mesh,
    material: Material,
    alpha: Any,
    cov: Mapping[str, Any],
    sensitivity: Any,
    reference: int,
    target: int,
    *,
    monte_carlo: tuple[Values, Values] | None = None,
    title: str = "",
) -> "Figure":
    """The mesh, the mean and the COV of alpha along the surface, and a sensitivity map.

    ``cov`` holds curves by name; the first is the total, which also gives the band around the mean.
    ``sensitivity`` is ``d ln(alpha) / d ln(E)`` of each element, for the surface node ``target``.
    ``monte_carlo`` is a sampled COV and its standard error, drawn as bars of two standard errors.
    """
    fig, axes = figure([["mesh"], ["alpha"], ["cov"], ["map"]], (10, 9.5), title, sharex=True)
    x, marks = np.asarray(mesh.x)[:, 0], {"A": reference, "B": target}
    _paint(axes["mesh"], mesh, material.vs, "Vs (m/s)", {"A": reference, "B": target})
    _paint(axes["map"], mesh, sensitivity, "d ln(alpha at B) / d ln(E)", marks)
    (name, total), *parts = cov.items()
    alpha, total = np.asarray(alpha), np.asarray(total)
    axes["alpha"].fill_between(x, alpha * (1 - total), alpha * (1 + total), alpha=0.25, label="one std")
    axes["alpha"].plot(x, alpha, color=BLUE, label="mean")
    axes["alpha"].set_ylabel("transfer coefficient alpha")
    axes["alpha"].legend(**LEGEND)
    axes["cov"].plot(x, total, color="black", linewidth=2, label=name)
    for name, curve in parts:
        axes["cov"].plot(x, curve, linewidth=1.2, label=name)
    if monte_carlo is not None:
        sampled, error = (np.asarray(values)[:: len(x) // 60 + 1] for values in monte_carlo)
        label = "Monte Carlo, two standard errors"
        axes["cov"].errorbar(
            x[:: len(x) // 60 + 1], sampled, 2 * error, fmt=".", color=GREY, lw=0.8, label=label
        )
    axes["cov"].set(ylabel="COV of alpha", ylim=(0, 1.25 * axes["cov"].get_ylim()[1]))
    axes["cov"].legend(ncols=len(cov) + 1, loc="upper center", **LEGEND)
    axes["map"].set(xlabel="x (m)", xlim=(x[0], x[-1]))
    return fig


def section_response(
    mesh: Mesh,
    response: GroundResponse,
    acc: Values,
    dt: float,
    surface: Mapping[str, Values],
    periods: Values,
    psa: Values,
    *,
    title: str = "",
) -> "Figure":
    """The measures along the surface, the peak strain and stress of each element, and motions with their spectra.

    Args:
        mesh, response: the mesh, and the result of `fem.ground_response` for the record ``acc``, in gal.
        surface: measures by heading, with a value for each surface node. The node where the last one is
            largest is drawn.
        periods, psa: the 5 % spectra ``(nodes + 1, periods)`` in gal, with the record's last.
    """
    mosaic = [["surface", "time"], ["strain", "time"], ["stress", "psa"]]
    fig, axes = figure(mosaic, (13, 7.5), title, width_ratios=(1.9, 1))
    x, spectra = np.asarray(mesh.x)[:, 0], np.asarray(psa)
    node = int(np.argmax(np.asarray(list(surface.values())[-1])))
    for heading, values in surface.items():
        values = np.asarray(values)
        axes["surface"].plot(x, values / (values.max() or 1), label=f"{heading}, largest {values.max():.3g}")
    axes["surface"].set(ylabel="share of the largest", ylim=(0, 1.05), xlim=(x[0], x[-1]))
    axes["surface"].legend(ncols=len(surface), loc="lower center", **LEGEND)
    _paint(axes["strain"], mesh, 100 * np.asarray(response.strain), "peak shear strain (%)", {"": node})
    _paint(axes["stress"], mesh, np.asarray(response.stress) / 1e3, "peak shear stress (kPa)", {})
    axes["stress"].set_xlabel("x (m)")

    motions = np.asarray(response.acc)[node, 0], np.asarray(acc)
    times, energy = np.arange(len(motions[0])) * dt, np.cumsum(motions[0].astype(float) ** 2)
    first, last = times[np.searchsorted(energy, np.array([0.001, 0.99]) * energy[-1])]
    gap, labels = (
        1.05 * sum(np.abs(motion).max() for motion in motions),
        (f"surface, x = {x[node]:.4g} m", "record"),
    )
    for i, (motion, colour) in enumerate(zip(motions, (BLUE, ORANGE), strict=True)):
        label = f"{labels[i]}: {np.abs(motion).max():.0f} gal"
        axes["time"].plot(times, motion - i * gap, color=colour, linewidth=0.7, label=label)
    axes["time"].set(xlabel="time (s)", yticks=[], ylabel="acceleration", xlim=(first - 1, last + 1))
    axes["time"].legend(loc="upper right", **LEGEND)
    axes["psa"].fill_between(
        periods, spectra[:-1].min(0), spectra[:-1].max(0), color=COLOURS[5], alpha=0.3, label="all nodes"
    )
    for spectrum, colour in ((spectra[node], BLUE), (spectra[-1], ORANGE)):
        axes["psa"].semilogx(periods, spectrum, color=colour)
    axes["psa"].set(xlabel="period (s)", ylabel="5 % PSA (gal)", ylim=(0, None))
    axes["psa"].legend(**LEGEND)
    if not response.converged:
        axes["time"].set_title("NOT CONVERGED: do not use this result", color="red", fontweight="bold")
    return fig
