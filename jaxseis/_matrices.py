"""Symmetric matrices of curvature, whose rows may have any units."""

import jax
import jax.numpy as jnp

from jaxseis._checks import EXACT
from jaxseis._numerics import standard_promotion


@standard_promotion
def decompose(matrix: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array]:
    """``(values, vectors, scale)`` of the matrix scaled to a unit diagonal, so that units do not matter."""
    diagonal = jnp.abs(jnp.diagonal(matrix))
    scale = jax.lax.rsqrt(jnp.where(diagonal < jnp.finfo(matrix.dtype).tiny, 1, diagonal))
    values, vectors = jnp.linalg.eigh(scale[:, None] * matrix * scale)
    return values, vectors, scale


def flat_below(values: jax.Array) -> jax.Array:
    """The eigenvalue that rounding cannot tell from zero."""
    return 8 * jnp.finfo(values.dtype).eps * jnp.maximum(jnp.abs(values).max(), 1)


@standard_promotion
def inverse(matrix: jax.Array) -> jax.Array:
    """The inverse, with infinite variance along flat directions and NaN where the curvature is negative."""
    values, vectors, scale = decompose(matrix)
    flat = values < flat_below(values)
    columns = scale[:, None] * vectors
    result = jnp.matmul(
        columns * jnp.where(flat, 0, 1 / jnp.where(flat, 1, values)), columns.T, precision=EXACT
    )
    undetermined = jnp.sum(vectors**2 * flat, axis=1) > 1e-4
    result = jnp.where(jnp.diag(undetermined), jnp.inf, result)
    return jnp.where(values[0] >= -100 * flat_below(values), result, jnp.nan)
