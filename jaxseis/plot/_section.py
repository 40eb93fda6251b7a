"""Pictures of a section."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxseis.fem import Material, Mesh
from jaxseis.plot._style import BLUE, LEGEND, figure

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
    axes["alpha"].legend(**LEGEND)
    axes["cov"].plot(x, total, color="black", linewidth=2, label=name)
    for name, curve in parts:
        axes["cov"].plot(x, curve, linewidth=1.2, label=name)
    axes["cov"].set(ylabel=r"COV of $\alpha$", ylim=(0, 1.25 * axes["cov"].get_ylim()[1]))
    axes["cov"].legend(ncols=len(cov), loc="upper center", **LEGEND)
    axes["map"].set(xlabel="x (m)", xlim=(x[0], x[-1]))
    return fig
