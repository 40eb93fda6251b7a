"""The look that all pictures share. matplotlib loads when the first picture is made."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BLUE, ORANGE, GREEN, RED, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#7f7f7f"
COLOURS = (BLUE, ORANGE, GREEN, RED, "#cc79a7", "#56b4e9", GREY)
LEGEND = {"frameon": False, "fontsize": "small"}


def figure(mosaic: Any, size: tuple[float, float], title: str = "", **layout: Any) -> tuple["Figure", Any]:
    """A figure outside pyplot, and its axes by name. ``mosaic`` and ``layout`` go to ``subplot_mosaic``."""
    try:
        from jaxseis.plot._picture import Picture
    except ImportError as error:
        raise ImportError("pictures need matplotlib: install it, or jaxseis with the 'plot' extra") from error
    fig = Picture(figsize=size, dpi=110, layout="constrained")
    axes = fig.subplot_mosaic(mosaic, **layout)
    for ax in axes.values():
        ax.set_prop_cycle(color=COLOURS)
        ax.grid(alpha=0.25, linewidth=0.6)
        ax.set_axisbelow(True)
        ax.spines[["top", "right"]].set_visible(False)
    if title:
        fig.suptitle(title, parse_math=False)
    return fig, axes
