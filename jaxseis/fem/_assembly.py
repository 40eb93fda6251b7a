"""Element matrices, and their sum ``K + iwC - w^2 M`` as a nine-point stencil."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis._checks import EXACT
from jaxseis._numerics import standard_promotion
from jaxseis.fem._mesh import CORNERS, Material, Mesh, corners

_SIGNS = np.array([(2 * i - 1, 1 - 2 * j) for i, j in CORNERS])
_FACTORS = 1 + _SIGNS[:, None] * _SIGNS / np.sqrt(3)
#: The shape functions ``(point, node)`` at the four Gauss points, and their slopes ``(point, node, axis)``.
_SHAPE = _FACTORS.prod(-1) / 4
_SLOPE = _SIGNS * _FACTORS[..., ::-1] / 4


class Geometry(NamedTuple):
    """What the solve needs of a mesh. Elements are ``(columns, rows, ...)``.

    Attributes:
        bulk, shear: the stiffness for Lame's constants of 1, ``(..., node, axis, node, axis)``.
        mass: the consistent mass for a density of 1, ``(..., node, node)``.
        widths: of the bottom elements.
        heights: of the elements on the two sides, ``(rows, 2)``.
    """

    bulk: jax.Array
    shear: jax.Array
    mass: jax.Array
    widths: jax.Array
    heights: jax.Array


@standard_promotion
def geometry(mesh: Mesh) -> Geometry:
    """Bilinear isoparametric elements in plane strain, with 2 x 2 Gauss points."""
    x, z = jnp.asarray(mesh.x), jnp.asarray(mesh.z)
    shape, slope = _SHAPE.astype(x.dtype), _SLOPE.astype(x.dtype)
    dx, dz = (
        jnp.einsum("crn,pna->crpa", c - c[..., :1], slope, precision=EXACT) for c in map(corners, (x, z))
    )
    area = dx[..., 0] * dz[..., 1] - dx[..., 1] * dz[..., 0]
    along_x = slope[..., 0] * dz[..., 1:] - slope[..., 1] * dz[..., :1]
    along_z = slope[..., 1] * dx[..., :1] - slope[..., 0] * dx[..., 1:]
    gradient = jnp.stack([along_x, along_z], -1)
    bulk = jnp.einsum("crpia,crpjb->criajb", gradient, gradient / area[..., None, None], precision=EXACT)
    trace = bulk[..., :1, :, :1] + bulk[..., 1:, :, 1:]
    shear = bulk.swapaxes(-3, -1) + trace * np.eye(2, dtype=x.dtype)[:, None]
    mass = jnp.einsum("crp,pij->crij", area, shape[:, :, None] * shape[:, None], precision=EXACT)
    return Geometry(bulk, shear, mass, jnp.diff(x[:, -1]), -jnp.diff(z[np.array([0, -1])]).T)


def shear_strains(mesh: Mesh, motion: jax.Array) -> jax.Array:
    """``e_xx - e_zz`` and ``gamma_xz`` at the centre of each element, ``(2, elements, f)``, from ``(nodes, 2, f)``."""

    def diagonals(grid: jax.Array) -> tuple[jax.Array, jax.Array]:
        return grid[:-1, :-1] - grid[1:, 1:], grid[:-1, 1:] - grid[1:, :-1]

    (x0, x1), (z0, z1) = (diagonals(jnp.asarray(grid)[..., None, None]) for grid in mesh)
    first, second = diagonals(motion.reshape(*mesh.x.shape, *motion.shape[1:]))
    area = x0 * z1 - x1 * z0
    along_x, along_z = (first * z1 - second * z0) / area, (second * x0 - first * x1) / area
    strains = along_x[:, :, 0] - along_z[:, :, 1], along_z[:, :, 0] + along_x[:, :, 1]
    return jnp.stack(strains).reshape(2, -1, motion.shape[-1])


class System(NamedTuple):
    """The matrices, by node and by its nine `neighbours`.

    Attributes:
        stiffness: complex, ``(nodes, 2, 9, 2)``.
        mass: ``(nodes, 9)``, the same for both axes.
        dashpot: complex and diagonal, ``(nodes, 2)``.
    """

    stiffness: jax.Array
    mass: jax.Array
    dashpot: jax.Array


class Edges(NamedTuple):
    """What the load needs of the boundaries. The last axis of a side's array is (left, right).

    Attributes:
        base: the horizontal dashpot at each base node.
        side: the horizontal dashpot at each side node, ``(rows + 1, 2)``.
        modulus, density, height: of the elements on the sides, ``(rows, 2)``.
    """

    base: jax.Array
    side: jax.Array
    modulus: jax.Array
    density: jax.Array
    height: jax.Array


def offsets(rows: int) -> list[int]:
    """The steps in node number to the nine neighbours. The fifth is the node itself."""
    return [i * (rows + 1) + j for i in (-1, 0, 1) for j in (-1, 0, 1)]


def neighbours(values: jax.Array, rows: int) -> jax.Array:
    """``(nodes, ...)`` to ``(nodes, 9, ...)``. A neighbour beyond the mesh meets a zero in the stencil."""
    reach = rows + 2
    padded = jnp.pad(values, [(reach, reach)] + [(0, 0)] * (values.ndim - 1))
    return jnp.stack([padded[reach + k : reach + k + len(values)] for k in offsets(rows)], 1)


def _stencil(blocks: jax.Array) -> jax.Array:
    """Sum element blocks ``(columns, rows, 4, 4, ...)`` into ``(nodes, 9, ...)``."""
    columns, rows = blocks.shape[:2]
    rest = [(0, 0)] * (blocks.ndim - 4)
    parts: list = [0] * 9
    for a, (i, j) in enumerate(CORNERS):
        for b, (k, m) in enumerate(CORNERS):
            parts[3 * (k - i + 1) + m - j + 1] += jnp.pad(blocks[:, :, a, b], [(i, 1 - i), (j, 1 - j), *rest])
    return jnp.stack(parts, 2).reshape((columns + 1) * (rows + 1), 9, *blocks.shape[4:])


def to_nodes(values: jax.Array) -> jax.Array:
    """Half of each edge's value to each of its two nodes, along axis 0."""
    rest = [(0, 0)] * (values.ndim - 1)
    return (jnp.pad(values, [(0, 1), *rest]) + jnp.pad(values, [(1, 0), *rest])) / 2


def _constants(material: Material, shape: tuple[int, ...]) -> tuple[jax.Array, jax.Array, jax.Array]:
    """The complex shear modulus, Lame's first constant over it, and the density."""
    young, poisson, density, q = (value.reshape(shape) for value in material)
    shear = young / (2 * (1 + poisson))
    return jax.lax.complex(shear, shear / q), 2 * poisson / (1 - 2 * poisson), density


@standard_promotion
def assemble(shapes: Geometry, materials: tuple[Material, Material]) -> tuple[System, Edges]:
    """The matrices of the first material, with Lysmer's dashpots on the base and the sides.

    The dashpots have the complex impedance of the second material's outermost elements.
    """
    modulus, ratio, density = _constants(materials[0], shapes.mass.shape[:2])
    each = (..., None, None, None, None)
    blocks = modulus[each] * (ratio[each] * shapes.bulk + shapes.shear)
    stiffness = _stencil(blocks.swapaxes(3, 4)).swapaxes(1, 2)
    mass = _stencil(density[..., None, None] * shapes.mass)

    modulus, ratio, density = _constants(materials[1], shapes.mass.shape[:2])
    sides = np.array([0, -1])
    below = jnp.sqrt(density[:, -1] * modulus[:, -1]) * shapes.widths
    beside = jnp.sqrt(density[sides] * modulus[sides]).T * shapes.heights
    base = to_nodes(jnp.stack([below, below * jnp.sqrt(ratio[:, -1] + 2)], -1))
    side = to_nodes(jnp.stack([beside * jnp.sqrt(ratio[sides].T + 2), beside], -1))
    edges = Edges(base[:, 0], side[..., 0], modulus[sides].T, density[sides].T, shapes.heights)
    return System(stiffness, mass, on_edges(base, side)), edges


def on_edges(base: jax.Array, side: jax.Array) -> jax.Array:
    """Values on the base ``(columns + 1, ...)`` and the sides ``(rows + 1, 2, ...)``, as ``(nodes, ...)``."""
    columns, rows, rest = len(base) - 1, len(side) - 1, [(0, 0)] * (base.ndim - 1)
    grid = jnp.pad(base[:, None], [(0, 0), (rows, 0), *rest])
    grid = grid.at[0].add(side[:, 0]).at[columns].add(side[:, 1])
    return grid.reshape(-1, *base.shape[1:])


@standard_promotion
def multiply(system: System, rows: int, omega: jax.Array, motion: jax.Array) -> jax.Array:
    """``(K + iwC - w^2 M) u`` for a motion ``(nodes, 2, frequencies)``."""
    around = neighbours(motion, rows)
    elastic = jnp.einsum("najb,njbf->naf", system.stiffness, around, precision=EXACT)
    inertial = jnp.einsum("nj,njaf->naf", system.mass.astype(around.dtype), around, precision=EXACT)
    return elastic + 1j * omega * system.dashpot[..., None] * motion - omega**2 * inertial
