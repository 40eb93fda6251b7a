"""A mesh from a ground surface and layer boundaries."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis.fem._mesh import Material, Mesh

_MOST_ELEMENTS, _MOST_ROWS = 200_000, 200

#: Where a layer thins out, its rows keep this share of their greatest height.
_THINNEST = 0.05


class Layer(NamedTuple):
    """A layer of a section, for `mesh_section`.

    Attributes:
        bottom: its lower boundary in m: one elevation, or points ``[[x, z], ...]`` from left to right.
        vs: m/s.
        poisson, density, q: as in `Material`.
    """

    bottom: Any
    vs: float
    poisson: float
    density: float
    q: float


def _polyline(name: str, value: Any) -> np.ndarray:
    points = _checks.finite(name, _checks.static(name, value), np.float64)
    if points.ndim != 2 or points.shape[1] != 2 or len(points) < 2:
        raise ValueError(f"{name} must be two or more points [[x, z], ...], but has shape {points.shape}")
    if (back := np.diff(points[:, 0]) <= 0).any():
        raise ValueError(
            f"{name} must run from left to right, but does not after x = {points[back.argmax(), 0]:g}: "
            "give a vertical face a slight slope"
        )
    return points


def _bottom(name: str, value: Any, above: np.ndarray) -> np.ndarray:
    """A boundary over the whole width. Beyond an end that lies on the boundary above, it follows that."""
    left, right = above[[0, -1], 0]
    points = _polyline(name, [[left, value], [right, value]] if np.isscalar(value) else value)
    margin = 1e-4 * (right - left)
    for (x, z), short in ((points[0], points[0, 0] > left), (points[-1], points[-1, 0] < right)):
        if short and abs(z - np.interp(x, *above.T)) > margin:
            raise ValueError(
                f"{name} ends at x = {x:g}, z = {z:g}: take it to the side of the section ({left:g} to "
                f"{right:g}), or end it on the boundary above, at z = {np.interp(x, *above.T):g}"
            )
    x = np.unique(np.clip(np.concatenate([above[:, 0], points[:, 0]]), left, right))
    top = np.interp(x, *above.T)
    z = np.where((x < points[0, 0]) | (x > points[-1, 0]), top, np.interp(x, *points.T))
    if (z - top).max() > margin:
        worst = (z - top).argmax()
        raise ValueError(
            f"{name} crosses the boundary above it: at x = {x[worst]:g} it lies at z = {z[worst]:g}, over "
            f"{top[worst]:g}. z is elevation, so it is negative below a surface at 0"
        )
    if (top - z).max() <= 1e-9 * (right - left):
        raise ValueError(f"{name} lies on the boundary above it everywhere: the thickness must be positive")
    return np.stack([x, np.minimum(z, top)], 1)


def _check_properties(number: int, layer: Layer) -> None:
    rules = {
        "vs": (lambda v: 0 < v < np.inf, "be positive"),
        "poisson": (lambda v: -1 < v < 0.5, "lie below 0.5 (and above -1)"),
        "density": (lambda v: 0 < v < np.inf, "be positive"),
        "q": (lambda v: v > 0, "be positive"),
    }
    for name, (ok, rule) in rules.items():
        value = _checks.scalar(name, _checks.static(name, getattr(layer, name)))
        if not ok(value):
            raise ValueError(f"{name} of layer {number} must {rule}, but is {value:g}")


def _limit(columns: float, rows: float) -> None:
    if columns * rows > _MOST_ELEMENTS or rows > _MOST_ROWS:
        raise ValueError(
            f"the mesh would have {columns:.0f} x {rows:.0f} elements, and the limits are {_MOST_ELEMENTS:,} in "
            f"all and {_MOST_ROWS} rows: lower max_frequency, or check that lengths are in m and vs in m/s"
        )


def _columns(x: np.ndarray, z: np.ndarray, width: float, rows: float) -> np.ndarray:
    """The x of each line of nodes: at the boundaries' corners, and no further apart than ``width``."""
    run = np.concatenate([[0], np.cumsum(np.hypot(np.diff(x), np.diff(z)).max(0))])
    _limit(run[-1] / width, rows)
    turn = np.abs(np.diff(np.arctan2(np.diff(z), np.diff(x)))).max(0, initial=0)
    kept = [0]
    for i in range(1, len(x) - 1):
        room = min(run[i] - run[kept[-1]], run[-1] - run[i]) / width
        # The many slight corners of a digitised curve are left to the even spacing.
        if (turn[i - 1] > 0.2 and room > 0.05) or (
            turn[i - 1] > 1e-9 and run[i] - run[i - 1] > width and room > 0.5
        ):
            kept.append(i)
    stops = run[[*kept, -1]]
    counts = np.ceil(np.diff(stops) / width - 1e-9).astype(int)
    steps = [np.linspace(a, b, n, endpoint=False) for a, b, n in zip(stops, stops[1:], counts, strict=False)]
    return np.interp(np.concatenate([*steps, stops[-1:]]), run, x)


def fill(x: np.ndarray, z: np.ndarray, rows: Sequence[int], layers: Sequence[Layer]) -> tuple[Mesh, Material]:
    """Put ``rows`` of elements between the boundaries ``z``, which are ``(layers + 1, len(x))``."""
    floors = _THINNEST * -np.diff(z, axis=0).min(1)
    floors = floors * min(1, (z[0] - z[-1]).min() / (2 * floors.sum()))
    lines = [z[0]]
    for i, floor in enumerate(floors):
        lines.append(np.clip(z[i + 1], z[-1] + floors[i + 1 :].sum(), lines[-1] - floor))
    levels = [np.linspace(a, b, n, endpoint=False) for a, b, n in zip(lines, lines[1:], rows, strict=False)]
    elevation = np.concatenate([*levels, z[-1:]]).T
    mesh = Mesh(np.broadcast_to(x[:, None], elevation.shape).copy(), elevation)
    # An element takes the layer that its centre lies in, so the rows of a missing layer join its neighbour.
    centre = mesh.centres[:, 1].reshape(mesh.shape)
    index = (centre < (z[1:-1, 1:, None] + z[1:-1, :-1, None]) / 2).sum(0).ravel()
    vs, poisson, density, q = np.array([layer[1:] for layer in layers], float)[index].T
    return mesh, Material(2 * (1 + poisson) * density * vs**2, poisson, density, q)


def mesh_section(
    surface: Values,
    layers: Sequence[Layer],
    max_frequency: float,
    *,
    elements_per_wavelength: float = 10,
    width: float | None = None,
) -> tuple[Mesh, Material]:
    """Mesh a section, with elements no larger than ``Vs / (max_frequency * elements_per_wavelength)``.

    Rows follow the boundaries, and the softest layer sets the width of the columns. A layer may thin out
    to nothing, as at the edge of a basin: end its bottom on the boundary above. This runs on the host,
    outside ``jit``.

    Args:
        surface: the ground surface ``[[x, z], ...]`` in m, from left to right. z is elevation.
        layers: from the top down. The last one's bottom is the base, and must be level.
        max_frequency: Hz.
        elements_per_wavelength: of a shear wave at that frequency.
        width: the greatest width of an element in m, in place of the rule above.

    >>> layers = [Layer(-10, 150, 0.4, 1400, 10), Layer([[0, -30], [60, -30]], 450, 0.35, 1800, 20)]
    >>> mesh, material = mesh_section([[0, 0], [60, 0]], layers, max_frequency=5)
    >>> mesh.shape
    (20, 7)
    """
    settings = {"max_frequency": max_frequency, "elements_per_wavelength": elements_per_wavelength}
    for name, value in (settings | ({} if width is None else {"width": width})).items():
        _checks.scalar(name, _checks.positive(name, _checks.static(name, value)))
    if not layers or not all(isinstance(layer, Layer) for layer in layers):
        raise ValueError("layers must be a list of one or more fem.Layer")
    lines = [_polyline("the surface", surface)]
    for number, layer in enumerate(layers, 1):
        _check_properties(number, layer)
        lines.append(_bottom(f"the bottom of layer {number}", layer.bottom, lines[-1]))
    x = lines[-1][:, 0]
    z = np.array([np.interp(x, *line.T) for line in lines])
    if np.ptp(z[-1]) > 1e-9 * np.ptp(z) or (z[0] - z[-1]).min() <= 0:
        raise ValueError(
            f"the bottom of layer {len(layers)} is the base, so it must be level and below the whole surface: "
            "add a layer of rock beneath it"
        )
    size = np.array([layer.vs for layer in layers], float) / (max_frequency * elements_per_wavelength)
    rows = np.ceil(-np.diff(z, axis=0).min(1) / size - 1e-9)
    columns = _columns(x, z, size.min() if width is None else width, rows.sum())
    return fill(columns, np.array([np.interp(columns, x, line) for line in z]), list(map(int, rows)), layers)
