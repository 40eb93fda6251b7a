"""A frequency sweep on a reduced basis, which checks its own residual.

The real and imaginary parts of the solutions at a few frequencies span the others closely. The matrices are
projected on them, and the small system is solved everywhere. Wherever that leaves a residual above the
tolerance, the full system is solved instead.
"""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis._checks import EXACT
from jaxseis._compile import jit
from jaxseis._numerics import standard_promotion
from jaxseis.fem._assembly import Geometry, assemble, neighbours
from jaxseis.fem._load import load
from jaxseis.fem._mesh import Material
from jaxseis.fem._solver import band, solvable, solve_band, terms, total

#: The frequencies that are solved in full to make the basis.
SNAPSHOTS = 16

_product = partial(jnp.matmul, precision=EXACT)


def _orthonormal(vectors: jax.Array) -> jax.Array:
    """Gram-Schmidt on the rows, twice over. LAPACK's QR would keep a second core spinning between calls."""

    def add(basis: jax.Array, item: Any) -> Any:
        row, vector = item
        for _ in range(2):
            vector = vector - _product(_product(basis, vector), basis)
            vector = vector * jax.lax.rsqrt(_product(vector, vector))
        return jax.lax.dynamic_update_index_in_dim(basis, vector, row, 0), None

    return jax.lax.scan(add, jnp.zeros_like(vectors), (jnp.arange(len(vectors)), vectors))[0]


def _as_band(dense: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Dense matrices ``(5, n, n)`` as a band whose window holds every unknown."""
    count = dense.shape[-1] // 2
    node = np.arange(count)
    blocks = dense.reshape(5, count, 2, count, 2).swapaxes(0, 1)
    later = (node[:, None] < node)[:, None, None, :, None]
    return blocks[node, :, :, node], (blocks * later).reshape(count, 5, 2, -1)


@partial(jit, static="sides")
@standard_promotion
def reduced(
    shapes: Geometry,
    materials: tuple[Material, Material],
    omega: jax.Array,
    incident: jax.Array,
    nodes: jax.Array,
    tolerance: jax.Array,
    sides: str,
) -> jax.Array:
    """`direct`, to a residual of ``tolerance`` times the incident wave's force. ``omega`` must increase."""
    rows, count = shapes.mass.shape[1], len(omega)
    system, edges = assemble(shapes, materials)
    stencil, scale = terms(system)
    matrix = band(stencil, rows)
    rigid, force = load(system, edges, omega, incident, sides)
    omega = solvable(omega)
    force = (scale * force).reshape(-1, count)

    def exact(index: Any) -> jax.Array:
        return solve_band(matrix, omega[index], force[:, index].reshape(-1, 2, 1, len(index)))[:, :, 0]

    # Modes crowd at high frequencies, and so do the snapshots.
    chosen = np.rint((count - 1) * np.linspace(0.02, 1, SNAPSHOTS) ** 0.7).astype(int)
    snapshots = exact(chosen).reshape(-1, SNAPSHOTS)
    basis = _orthonormal(jnp.concatenate([snapshots.real.T, snapshots.imag.T])).T
    size = basis.shape[1]
    by_node = basis.reshape(-1, 2, size)
    images = jnp.einsum("ntajb,njbr->natr", stencil, neighbours(by_node, rows), precision=EXACT)
    images = images.reshape(-1, 5 * size)
    small = _as_band(_product(basis.T, images).reshape(size, 5, size).swapaxes(0, 1))
    parts = jnp.concatenate([force.real, force.imag], 1)
    projected = _product(basis.T, parts)
    pushed = jax.lax.complex(projected[:, :count], projected[:, count:]).reshape(-1, 2, 1, count)
    weights = solve_band(small, omega, pushed).reshape(size, count)

    scaled = jnp.concatenate([c * weights for c in (1, 1j, 1j * omega, -omega, -(omega**2))])
    misfit = _product(images, jnp.concatenate([scaled.real, scaled.imag], 1)) - parts
    residual = (misfit**2).sum(0).reshape(2, count).sum(0)
    incoming = (jnp.abs(2 * scale * omega * edges.base[:, None] * incident) ** 2).sum(0)
    failed = ~(residual <= tolerance**2 * incoming)
    queue = jnp.argsort(~failed)

    def repair(turn: jax.Array, motion: jax.Array) -> jax.Array:
        index = jax.lax.dynamic_slice_in_dim(queue, turn * SNAPSHOTS, SNAPSHOTS)
        return motion.at[..., index].set(exact(index)[nodes])

    motion = jax.lax.complex(_product(by_node[nodes], weights.real), _product(by_node[nodes], weights.imag))
    return total(jax.lax.fori_loop(0, -(-failed.sum() // SNAPSHOTS), repair, motion), rigid)
