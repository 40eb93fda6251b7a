"""Inverse curvature: Newton's step, and standard errors."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from jaxseis._checks import EXACT
from jaxseis._trees import as_floats, flatten


def decompose(matrix: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array]:
    """``(values, vectors, scale)`` of the matrix scaled to a unit diagonal, so that units do not matter."""
    diagonal = jnp.abs(jnp.diagonal(matrix))
    scale = jax.lax.rsqrt(jnp.where(diagonal < jnp.finfo(matrix.dtype).tiny, 1, diagonal))
    values, vectors = jnp.linalg.eigh(scale[:, None] * matrix * scale)
    return values, vectors, scale


def flat_below(values: jax.Array) -> jax.Array:
    """The eigenvalue that rounding cannot tell from zero."""
    return 8 * jnp.finfo(values.dtype).eps * jnp.maximum(jnp.abs(values).max(), 1)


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


def covariance(loss: Callable[[Any], Any], params: Any) -> jax.Array:
    """The inverse Hessian of ``loss`` at its minimum: the covariance, if it is a negative log-likelihood.

    Returns:
        ``(p, p)``, in the order of ``jax.tree.leaves(params)``. A parameter that the loss does not determine
        has an infinite variance, and a point that is no minimum gives NaN.
    """
    x, rebuild = flatten(as_floats(params, "params"))
    return jax.jit(lambda x: inverse(jax.hessian(lambda x: loss(rebuild(x)))(x)))(x)


def standard_errors(loss: Callable[[Any], Any], params: Any) -> Any:
    """The square roots of the diagonal of `covariance`, as a pytree like ``params``.

    ``loss`` must be a negative log-likelihood, summed over independent data, and ``params`` its minimum away
    from any bound. For a sum of squares with unknown scatter, use `least_squares`.

    >>> y = jnp.array([1.0, 2.0, 3.0, 4.0])
    >>> float(standard_errors(lambda mean: jnp.sum((y - mean) ** 2) / 2, 2.5))
    0.5
    """
    _, rebuild = flatten(as_floats(params, "params"))
    return rebuild(jnp.sqrt(jnp.diagonal(covariance(loss, params))))
