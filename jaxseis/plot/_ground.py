"""Pictures of a soil column and of a section."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxseis import measures, site
from jaxseis.fem import Material, Mesh
from jaxseis.plot._style import BLUE, GREY, ORANGE, RED, figure
from jaxseis.site import Profile

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEGEND = {"frameon": False, "fontsize": "small"}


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
    axes["vs"].legend(**_LEGEND)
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
    axes["time"].legend(**_LEGEND)
    axes["psa"].set(xlabel="period (s)", ylabel="5 % PSA (gal)", ylim=(0, None))
    return fig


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
    title: str = "",
) -> "Figure":
    """The mesh, the mean and the COV of alpha along the surface, and a sensitivity map.

    ``cov`` holds curves by name; the first is the total, which also gives the band around the mean.
    ``sensitivity`` is ``d ln(alpha) / d ln(E)`` of each element, for the surface node ``target``.
    """
    fig, axes = figure([["mesh"], ["alpha"], ["cov"], ["map"]], (10, 9.5), title, sharex=True)
    x, marks = np.asarray(mesh.x)[:, 0], {"A": reference, "B": target}
    _paint(axes["mesh"], mesh, material.vs, "Vs (m/s)", {"A (record)": reference, "B": target})
    _paint(axes["map"], mesh, sensitivity, r"$\partial \ln \alpha_B / \partial \ln E$", marks)
    (name, total), *parts = cov.items()
    alpha, total = np.asarray(alpha), np.asarray(total)
    axes["alpha"].fill_between(x, alpha * (1 - total), alpha * (1 + total), alpha=0.25, label="one std")
    axes["alpha"].plot(x, alpha, color=BLUE, label="mean")
    axes["alpha"].set_ylabel(r"transfer coefficient $\alpha$")
    axes["alpha"].legend(**_LEGEND)
    axes["cov"].plot(x, total, color="black", linewidth=2, label=name)
    for name, curve in parts:
        axes["cov"].plot(x, curve, linewidth=1.2, label=name)
    axes["cov"].set(ylabel=r"COV of $\alpha$", ylim=(0, 1.25 * axes["cov"].get_ylim()[1]))
    axes["cov"].legend(ncols=len(cov), loc="upper center", **_LEGEND)
    axes["map"].set(xlabel="x (m)", xlim=(x[0], x[-1]))
    return fig
