"""Elementary functions whose derivatives stay finite at zero."""

import jax
import jax.numpy as jnp


def safe_sqrt(x: jax.Array) -> jax.Array:
    """``sqrt(x)``, with a derivative of 0 at 0. NaN stays NaN."""
    zero = x == 0
    return jnp.where(zero, 0, jnp.sqrt(jnp.where(zero, 1, x)))


def safe_abs(z: jax.Array) -> jax.Array:
    """The modulus of a complex array, with a derivative of 0 at 0."""
    zero = z == 0
    return jnp.where(zero, 0, jnp.abs(jnp.where(zero, 1, z)))


def safe_divide(x: jax.Array, y: jax.Array) -> jax.Array:
    """``x / y``, and 0 where ``y`` is 0."""
    zero = y == 0
    return jnp.where(zero, 0, x / jnp.where(zero, 1, y))


def peak(x: jax.Array) -> jax.Array:
    """The largest magnitude along the last axis. NaN stays NaN, which XLA's maximum of a long array skips."""
    return jnp.abs(x).max(axis=-1) + jax.lax.stop_gradient(0 * x.sum(axis=-1))
