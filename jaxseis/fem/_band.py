"""Symmetric band elimination of many frequencies at once.

The frequencies lie along the last axis and the real and imaginary parts along the first, so every operation
is a vector operation on floats. Only the window of unknowns that the elimination has touched is held: node k
lives in slot ``k mod slots``, and hands its slot on when it is eliminated. Damping makes the imaginary part of
the matrix positive definite, so no pivoting is needed.

This is four to five times as fast as block elimination with LAPACK's batched solver.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from jaxseis._chunks import as_one_kernel


def _times(a: Any, b: Any) -> tuple[jax.Array, jax.Array]:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


def _pair(array: jax.Array, start: jax.Array, axis: int = 0) -> jax.Array:
    return jax.lax.dynamic_slice_in_dim(array, start, 2, axis, allow_negative_indices=False)


def _sweep(step: Callable[..., Any], state: Any, items: Any, reverse: bool = False) -> Any:
    """The outputs of a scan. Each item is fetched a step early, which keeps its slicing out of the kernels."""
    count = len(items[0])
    order = jnp.arange(count)

    def fetch(k: Any) -> Any:
        return [jax.lax.dynamic_index_in_dim(x, k, 0, False, allow_negative_indices=False) for x in items]

    def body(carry: Any, following: jax.Array) -> Any:
        state, output = step(carry[0], *carry[1])
        return (state, fetch(following)), output

    first, following = (count - 1, jnp.roll(order, 1)) if reverse else (0, jnp.roll(order, -1))
    return jax.lax.scan(body, (state, fetch(first)), following, reverse=reverse)[1]


def _evaluate(terms: jax.Array, omega: jax.Array) -> tuple[jax.Array, jax.Array]:
    k_real, k_imag, c_real, c_imag, mass = terms[..., None]
    return k_real - omega * (c_imag + omega * mass), k_imag + omega * c_real


def _subtract(window: Any, keep: jax.Array, row: jax.Array, factor: jax.Array) -> Any:
    """``window * keep - row' factor``: the update by one node's two unknowns."""
    real, imag = window[0] * keep, window[1] * keep
    for axis in (0, 1):
        update = _times(row[:, axis, :, None], factor[:, axis])
        real, imag = real - update[0], imag - update[1]
    return real, imag


def _invert(a: Any, b: Any, d: Any) -> jax.Array:
    """The inverse of ``[[a, b], [b, d]]``, as ``(entry, part, 1, f)``."""
    (p, q), (r, s) = _times(a, d), _times(b, b)
    square = (p - r) ** 2 + (q - s) ** 2
    over = (p - r) / square, (s - q) / square
    entries = jnp.stack([*_times(d, over), *_times((-b[0], -b[1]), over), *_times(a, over)])
    return entries.reshape(3, 2, 1, -1)


def _apply(inverse: jax.Array, rows: jax.Array) -> jax.Array:
    first = _times(inverse[:2].swapaxes(0, 1), rows[:, :1])
    second = _times(inverse[1:].swapaxes(0, 1), rows[:, 1:])
    return jnp.stack([first[0] + second[0], first[1] + second[1]])


def solve(pivots: jax.Array, rows: jax.Array, omega: jax.Array, force: jax.Array) -> jax.Array:
    """Solve ``(K + iwC - w^2 M) u = force``, with two unknowns at each node.

    Args:
        pivots: ``(nodes, 5, 2, 2)``, each node's own block of Re K, Im K, Re C, Im C and M, of order 1.
        rows: ``(nodes, 5, 2, 2 * slots)``, its blocks with the ``slots`` nodes after it, each in its slot.
        omega: ``(f,)``.
        force: ``(nodes, 2, 2, loads, f)``, by real and imaginary part and then by axis.
    """
    width, (loads, lanes), dtype = rows.shape[-1], force.shape[-2:], omega.dtype
    starts = 2 * jnp.arange(len(rows)) % width
    keeps = (jnp.arange(width) // 2 != starts[:, None] // 2).astype(dtype)

    def eliminate(state: Any, start: Any, keep: Any, pivot: Any, own: Any, pushed: Any) -> Any:
        window, side, kept, row, factor, moved = state
        window = _subtract(window, (kept[:, None] * kept)[..., None], row, factor)
        side = _subtract(side, kept[:, None, None], row, moved)
        fill = jnp.stack([_pair(part, start) for part in window])
        block = [_pair(x, start, 1) + y for x, y in zip(fill, _evaluate(pivot, omega), strict=True)]
        inverse = _invert(*([part[i, j] for part in block] for i, j in ((0, 0), (0, 1), (1, 1))))
        row = jnp.stack([x * keep[:, None] + y for x, y in zip(fill, _evaluate(own, omega), strict=True)])
        factor = _apply(inverse, row)
        moved = _apply(inverse, jnp.stack([_pair(x, start) + y for x, y in zip(side, pushed, strict=True)]))
        return (window, side, keep, row, factor, moved), (factor, moved)

    def substitute(later: jax.Array, start: Any, factor: Any, moved: Any) -> Any:
        motion = moved - jnp.stack(_times(factor[:, :, :, None], later)).sum(2)
        return jax.lax.dynamic_update_slice_in_dim(later, motion, start, 1), motion

    def zeros(*shape: int) -> jax.Array:
        return jnp.zeros((*shape, lanes), dtype)

    windows = (zeros(width, width),) * 2, (zeros(width, loads),) * 2
    state = *windows, keeps[0], zeros(2, 2, width), zeros(2, 2, width), zeros(2, 2, loads)
    # As one kernel, a whole solve takes about a quarter less time.
    factors, moved = as_one_kernel(lambda: _sweep(eliminate, state, (starts, keeps, pivots, rows, force)))
    return _sweep(substitute, zeros(2, width, loads), (starts, factors, moved), reverse=True)
