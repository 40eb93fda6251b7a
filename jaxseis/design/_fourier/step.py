"""One step of spectral matching: the peaks known so far, and the Gauss-Newton step."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis.design._fourier.penalty import Penalty
from jaxseis.design._fourier.rest import matmul

_BLOCK = 16
KEPT = 4  # peaks of each oscillator
_SWAY = 0.5  # the penalty on displacement below the band, beside that on one period's misfit


class ActivePeaks(NamedTuple):
    """Known peaks ``(kept, oscillators)``: over its target, each is ``rows @ exp(gain) + offsets``."""

    rows: jax.Array
    offsets: jax.Array
    times: jax.Array

    def levels(self, gain: jax.Array) -> jax.Array:
        return matmul(self.rows, jnp.exp(gain)) + self.offsets

    def adding(
        self, gain: jax.Array, rows: jax.Array, ratio: jax.Array, time: jax.Array, turn: jax.Array
    ) -> "ActivePeaks":
        """With each new peak in the place of the same one (within a radian), or else of the lowest."""
        value = matmul(rows, jnp.exp(gain))
        rank = jnp.where(jnp.abs(self.times - time) * turn < 1, -jnp.inf, self.levels(gain))
        slot = jnp.arange(KEPT)[:, None] == jnp.argmin(rank, axis=0)
        return ActivePeaks(
            jnp.where(slot[..., None], rows * jnp.sign(value)[:, None], self.rows),
            jnp.where(slot, ratio - jnp.abs(value), self.offsets),
            jnp.where(slot, time, self.times),
        )


def _solve(matrix: jax.Array, vector: jax.Array) -> jax.Array:
    """A positive definite system, by elimination in small blocks.

    LAPACK spreads a system of this size over threads that spin, which is tens of times slower on a busy machine.
    """
    size = len(vector)
    scale = jax.lax.rsqrt(jnp.diag(matrix))
    extra = -size % _BLOCK
    padded = jnp.pad(scale[:, None] * matrix * scale, (0, extra)) + jnp.diag(jnp.arange(size + extra) >= size)

    def eliminate(k: jax.Array, table: jax.Array) -> jax.Array:
        rows = jax.lax.dynamic_slice_in_dim(table, k * _BLOCK, _BLOCK)
        columns = jax.lax.dynamic_slice_in_dim(table, k * _BLOCK, _BLOCK, axis=1)
        rows = matmul(jnp.linalg.inv(jax.lax.dynamic_slice_in_dim(columns, k * _BLOCK, _BLOCK)), rows)
        return jax.lax.dynamic_update_slice_in_dim(table - matmul(columns, rows), rows, k * _BLOCK, 0)

    def solve(_: Any, right: jax.Array) -> jax.Array:
        table = jnp.column_stack([padded, jnp.pad(scale * right, (0, extra))])
        return scale * jax.lax.fori_loop(0, len(padded) // _BLOCK, eliminate, table)[:size, -1]

    return jax.lax.custom_linear_solve(partial(matmul, matrix), vector, solve, symmetric=True)


def newton(
    gain: jax.Array,
    active: ActivePeaks,
    matched: np.ndarray,
    weight: jax.Array,
    penalty: Penalty,
    trust: jax.Array,
) -> jax.Array:
    """The log gain after one damped Gauss-Newton step in the relative change of the gain.

    The peaks of an oscillator that is not ``matched`` are only pushed down.
    """
    c, levels = jnp.exp(gain), active.levels(gain)
    root = jnp.sqrt(weight) * (
        (levels > 1) | matched & (jnp.arange(KEPT)[:, None] == jnp.argmax(levels, axis=0))
    )
    metric, sway, sway_offset, stiffness = penalty
    scale = jnp.sqrt(_SWAY * weight.min())
    rows = jnp.concatenate([(active.rows * root[..., None]).reshape(-1, len(c)), scale * sway])
    misses = jnp.concatenate([((levels - 1) * root).ravel(), scale * (matmul(sway, c) + sway_offset)])
    slope = c * (matmul(misses, rows) + matmul(metric, c - 1)) + stiffness * gain
    # A knot that is being pushed down takes its slope as a barrier, so that it does not hold up the others.
    diagonal = stiffness + trust + jnp.maximum(slope, 0)
    curvature = c[:, None] * (matmul(rows.T, rows) + metric) * c + jnp.diag(diagonal)
    change = -_solve(curvature, slope)
    stepped = jnp.clip(gain + jnp.log1p(change / jnp.maximum(-change.min() / 0.7, 1)), -6, 6)
    return jnp.where(jnp.isfinite(stepped).all(), stepped, gain)
