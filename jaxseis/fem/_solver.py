"""The frequency sweep: how it is batched, and how it is differentiated."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _chunks
from jaxseis._compile import jit
from jaxseis._numerics import sparse_jvp, standard_promotion
from jaxseis.fem import _band
from jaxseis.fem._assembly import Geometry, System, assemble, multiply, offsets
from jaxseis.fem._load import load
from jaxseis.fem._mesh import Material

#: The most bytes of factors held at once.
_MEMORY = 400e6


def solve_bytes(nodes: int, rows: int, lanes: int, dtype: Any) -> int:
    """About how much memory the elimination of so many frequencies takes."""
    return nodes * lanes * (8 * (rows + 2) + 40) * np.dtype(dtype).itemsize


def sequential_vmap(
    plain: Callable[..., Any], exact: Callable[..., Any], member_bytes: int
) -> Callable[..., Any]:
    """Wrap ``plain`` so that ``vmap`` on a CPU runs one member at a time, and derivatives come from ``exact``."""
    looped = jax.custom_batching.custom_vmap(plain)

    @looped.def_vmap
    def _(size: int, batched: Any, *args: Any) -> Any:
        return _chunks.map_batched(looped if _chunks.on_cpu() else plain, batched, args, member_bytes)

    wrapped = jax.custom_jvp(lambda *args: looped(*args))
    wrapped.defjvp(partial(sparse_jvp, exact), symbolic_zeros=True)
    return wrapped


def terms(system: System) -> tuple[jax.Array, jax.Array]:
    """Re K, Im K, Re C, Im C and M as stencils ``(nodes, 5, 2, 9, 2)``, and the factor that scaled them."""
    stiffness, mass, dashpot = system
    scale = 1 / stiffness[:, 0, 4, 0].real.mean()
    axes = np.eye(2, dtype=mass.dtype)[:, None]
    dashpot = dashpot[:, :, None, None] * (axes * (np.arange(9) == 4)[:, None])
    parts = stiffness.real, stiffness.imag, dashpot.real, dashpot.imag, mass[:, None, :, None] * axes
    return jnp.stack(parts, 1) * scale, scale


def band(stencil: jax.Array, rows: int) -> tuple[jax.Array, jax.Array]:
    """`terms` as the first two arguments of `_band.solve`."""
    slots, node = rows + 2, jnp.arange(len(stencil))[:, None, None, None]
    column = jnp.arange(2 * slots)
    placed = sum(
        jnp.where(column == 2 * ((node + offset) % slots) + axis, stencil[..., j, axis, None], 0)
        for j, offset in list(enumerate(offsets(rows)))[5:]
        for axis in (0, 1)
    )
    return stencil[..., 4, :], jnp.asarray(placed)


@standard_promotion
def solve_band(matrix: Any, omega: jax.Array, force: jax.Array) -> jax.Array:
    """`_band.solve` for a complex force ``(nodes, 2, loads, f)``."""
    motion = _band.solve(matrix[0], matrix[1], omega, jnp.stack([force.real, force.imag], 1))
    return jax.lax.complex(motion[:, 0], motion[:, 1])


_solve = jax.custom_batching.custom_vmap(solve_band)


@_solve.def_vmap
def _solve_many(size: int, batched: Any, matrix: Any, omega: jax.Array, force: jax.Array) -> Any:
    if any(jax.tree.leaves(batched[:2])):
        one = _solve if _chunks.on_cpu() else solve_band
        needed = solve_bytes(force.shape[-4], matrix[1].shape[-1] // 2, force.shape[-1], omega.dtype)
        return _chunks.map_batched(one, batched, (matrix, omega, force), needed)
    # The rows of a Jacobian differ only in their force, so they share one elimination.
    _, nodes, _, loads, lanes = force.shape
    motion = _solve(matrix, omega, jnp.moveaxis(force, 0, 2).reshape(nodes, 2, size * loads, lanes))
    return jnp.moveaxis(motion.reshape(nodes, 2, size, loads, lanes), 2, 0), True


def solvable(omega: jax.Array) -> jax.Array:
    """At f = 0 the matrix is singular and the load is zero, so any other matrix gives the answer."""
    return jnp.where(omega == 0, 1, omega)


def frequencies_at_once(count: int, nodes: int, rows: int, dtype: Any) -> int:
    """How many of ``count`` frequencies to eliminate at once."""
    fits = _MEMORY / (8 * nodes * (rows + 2) * np.dtype(dtype).itemsize)
    # Wider windows than 32 unknowns by 64 lanes leave the cache, and each pass costs about 8 lanes itself.
    options = [n for n in (1, 8, 16, 32, 64) if n == 1 or n <= min(fits, 64 if rows <= 14 else 32)]
    return min(options, key=lambda n: -(-count // n) * (n + 8))


def total(motion: jax.Array, rigid: jax.Array) -> jax.Array:
    """The motion ``(nodes, 2, f)`` with the rigid translation put back."""
    return motion + rigid * np.array([[1], [0]], np.float32)


def sweep(
    shapes: Geometry,
    materials: tuple[Material, Material],
    omega: jax.Array,
    incident: jax.Array,
    sides: str,
    observe: Callable[[jax.Array, jax.Array], Any],
) -> Any:
    """``observe(motion, rigid)`` of the two arguments of `total`, from one elimination at each frequency.

    The matrix is symmetric, so the adjoint is the same solve. It eliminates again, and stores no factors.
    """
    rows = shapes.mass.shape[1]
    system, edges = assemble(shapes, materials)
    stencil, scale = terms(jax.lax.stop_gradient(system))
    matrix = band(stencil, rows)

    def some(chunk: tuple[jax.Array, jax.Array]) -> Any:
        omega, incident = chunk
        rigid, force = load(system, edges, omega, incident, sides)
        omega = solvable(omega)
        motion = jax.lax.custom_linear_solve(
            partial(multiply, system, rows, omega),
            force,
            lambda _, b: _solve(matrix, omega, scale * b[:, :, None])[:, :, 0],
            symmetric=True,
        )
        return observe(motion, rigid)

    return _chunks.map_chunks(
        some, (omega, incident), frequencies_at_once(len(omega), len(stencil), rows, omega.dtype), -1
    )


@partial(jit, static="sides")
@standard_promotion
def direct(
    shapes: Geometry,
    materials: tuple[Material, Material],
    omega: jax.Array,
    incident: jax.Array,
    nodes: jax.Array,
    sides: str,
) -> jax.Array:
    """The motion ``(len(nodes), 2, f)``, from the full system at each frequency."""
    return sweep(shapes, materials, omega, incident, sides, lambda motion, rigid: total(motion[nodes], rigid))
