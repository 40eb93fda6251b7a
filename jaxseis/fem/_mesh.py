"""The grid of quadrilaterals, its material, and their checks."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks

#: An element's corners, anticlockwise from its top left, as steps (across, down) in the grid.
CORNERS = ((0, 0), (0, 1), (1, 1), (1, 0))

#: The fewest elements in a shear wavelength, down and across, before a solve warns.
_FEWEST_DOWN, _FEWEST_ACROSS = 8, 4


class Mesh(NamedTuple):
    """A grid of quadrilaterals with a level base and vertical sides.

    Nodes and elements are numbered from 0, down each column and then to the right.

    Attributes:
        x: the nodes' distance to the right in m, ``(columns + 1, rows + 1)``.
        z: their elevation in m, of the same shape. Row 0 is the ground surface.
    """

    x: Any
    z: Any

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of columns and of rows of elements."""
        across, down = np.shape(self.x)
        return across - 1, down - 1

    @property
    def nodes(self) -> Any:
        """``(x, z)`` of each node, ``(nodes, 2)``."""
        return _checks.array_module(self).stack([self.x, self.z], -1).reshape(-1, 2)

    @property
    def elements(self) -> np.ndarray:
        """The four nodes of each element, anticlockwise from its top left, ``(elements, 4)``."""
        return corners(np.arange(np.size(self.x)).reshape(np.shape(self.x))).reshape(-1, 4)

    @property
    def centres(self) -> Any:
        """``(x, z)`` of each element, ``(elements, 2)``."""
        return self.nodes[self.elements].mean(1)

    @property
    def surface(self) -> np.ndarray:
        """The surface nodes, left to right."""
        return np.arange(0, np.size(self.x), self.shape[1] + 1)

    @property
    def base(self) -> np.ndarray:
        """The base nodes, left to right."""
        return self.surface + self.shape[1]


class Material(NamedTuple):
    """The ground's properties: one value for each element, or one for all.

    Attributes:
        young: Young's modulus in Pa.
        poisson: Poisson's ratio, below 0.5.
        density: kg/m3.
        q: the quality factor in the complex modulus ``E (1 + i / Q)``, which is ``1 / (2 damping)``.
            ``inf`` gives no damping.
    """

    young: Any
    poisson: Any
    density: Any
    q: Any

    @property
    def vs(self) -> Any:
        """The shear-wave velocity in m/s."""
        young, poisson, density, _ = map(_checks.array_module(self).asarray, self)
        return (young / (2 * (1 + poisson) * density)) ** 0.5


def corners(grid: Any) -> Any:
    """A value at each node as the values at each element's `CORNERS`, ``(columns, rows, 4)``."""
    columns, rows = grid.shape[0] - 1, grid.shape[1] - 1
    parts = [grid[i : i + columns, j : j + rows] for i, j in CORNERS]
    return _checks.array_module(grid).stack(parts, -1)


def known(values: Any) -> Any:
    """A pytree's values on the host, also while ``grad`` runs outside ``jit``. None where they are traced."""
    leaves, structure = jax.tree.flatten(values)
    leaves = [x.to_concrete_value() if isinstance(x, jax.core.Tracer) else x for x in leaves]
    return None if any(x is None for x in leaves) else jax.tree.unflatten(structure, map(np.asarray, leaves))


def _defects(x: Any, z: Any) -> tuple[Any, Any]:
    """Which elements are inverted or concave, and whether the base or a side is out of line."""
    cx, cz = corners(x), corners(z)
    ahead, behind = np.array([1, 2, 3, 0]), np.array([3, 0, 1, 2])
    area = (cx[..., ahead] - cx) * (cz[..., behind] - cz) - (cz[..., ahead] - cz) * (cx[..., behind] - cx)
    strays = sum(abs(line - line[0]).max() for line in (z[:, -1], x[0], x[-1]))
    return (area <= 0).any(-1).ravel(), strays > 1e-4 * (z[0, 0] - z[0, -1])


def checked_mesh(mesh: Mesh, dtype: Any) -> Mesh:
    """The mesh as floats, moved to the origin so that map coordinates survive float32."""
    if not isinstance(mesh, Mesh):
        raise ValueError(f"mesh must be a fem.Mesh, but is a {type(mesh).__name__}")
    wide = dtype if _checks.traced(mesh) else np.float64
    x, z = (_checks.finite(f"mesh.{name}", value, wide) for name, value in mesh._asdict().items())
    if x.shape != z.shape or x.ndim != 2 or min(x.shape) < 2:
        raise ValueError(
            f"mesh.x and mesh.z must both have shape (columns + 1, rows + 1), but have {x.shape} and {z.shape}"
        )
    if _checks.traced(mesh):
        x, z = jnp.asarray(x) - x[0, 0], jnp.asarray(z) - z[0, 0]
        inverted, askew = _defects(x, z)
        return Mesh(x * jnp.where(inverted.any() | askew, jnp.nan, 1).astype(dtype), z)
    x, z = np.asarray(x), np.asarray(z)
    inverted, askew = _defects(x, z)
    if inverted.any():
        element = int(inverted.argmax())
        at = Mesh(x, z).centres[element]
        raise ValueError(
            f"element {element}, at x = {at[0]:g} m and z = {at[1]:g} m, is inverted or concave: "
            "x must grow along axis 0, and the elevation z must fall along axis 1"
        )
    if askew:
        raise ValueError("the mesh must have a level base and vertical sides, where its dashpots act")
    return Mesh((x - x[0, 0]).astype(dtype), (z - z[0, 0]).astype(dtype))


def checked_material(material: Material, mesh: Mesh, dtype: Any) -> Material:
    """The material as floats, with one value for each element."""
    if not isinstance(material, Material):
        raise ValueError(f"material must be a fem.Material, but is a {type(material).__name__}")
    xp = _checks.array_module(material.q)
    q = xp.asarray(material.q)
    fields = Material(
        _checks.positive("young", material.young, dtype),
        _checks.checked(
            "Poisson's ratio", material.poisson, lambda v: (v > -1) & (v < 0.5), "lie in (-1, 0.5)", dtype
        ),
        _checks.positive("density", material.density, dtype),
        _checks.checked("q", xp.where(q == np.inf, 1e15, q), lambda v: v > 0, "be positive", dtype),
    )
    count = mesh.shape[0] * mesh.shape[1]
    for name, value in fields._asdict().items():
        if value.shape not in ((), (count,)):
            raise ValueError(
                f"{name} has shape {value.shape}, but the mesh has {count} elements: give one value for each, "
                "and batch materials with jax.vmap"
            )
    return Material(*(_checks.array_module(v).broadcast_to(v, (count,)) for v in fields))


def sizes(mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
    """The longer of each element's two sides, and the longer of its top and bottom, in m."""
    points = mesh.nodes[mesh.elements]
    edges = np.linalg.norm(points - np.roll(points, -1, 1), axis=-1)
    return edges[:, ::2].max(1), edges[:, 1::2].max(1)


def warn_if_coarse(mesh: Mesh, material: Material, frequency: float | None) -> None:
    """Warn where known elements are too large for shear waves of this frequency."""
    model = known((mesh, material))
    if model is None or frequency is None:
        return
    height, width = sizes(model[0])
    limits = model[1].vs / np.maximum(_FEWEST_DOWN * height, _FEWEST_ACROSS * width)
    worst = int(limits.argmin())
    if frequency > 1.001 * limits[worst]:
        _checks.warn(
            f"the mesh is too coarse for {frequency:.3g} Hz: element {worst} ({width[worst]:.3g} m wide, "
            f"{height[worst]:.3g} m high) resolves shear waves up to {limits[worst]:.3g} Hz. "
            "Refine the mesh, or lower the highest frequency"
        )
