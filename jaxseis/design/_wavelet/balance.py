"""Keeping the balance and the low correlation of a pair's components.

One filter for both weighs the frequencies anew, and wavelets along the peaks polarise the motion. Either can change
which component is the stronger, so after every step the two are mixed back toward the seed's proportions.
"""

import jax
import jax.numpy as jnp

from jaxseis.design._wavelet.step import matmul

_SLACK = 1.1  # the factor by which the ratio of the components' rms amplitudes may change
_LOW = 0.1  # a correlation that is allowed even if the seed's is lower
_TINY = 1e-6  # keeps a silent component, or two that are alike, from dividing by zero


def covariance(acc: jax.Array) -> jax.Array:
    """Of the components, scaled to a trace of 1."""
    return matmul(acc, acc.T) / jnp.sum(acc**2)


def _sizes_and_correlation(matrix: jax.Array) -> tuple[jax.Array, jax.Array]:
    sizes = jnp.sqrt(jnp.diagonal(matrix) + _TINY)
    return sizes, matrix[0, 1] / sizes.prod()


def balanced(acc: jax.Array, seed: jax.Array) -> jax.Array:
    """``acc`` with nearly the balance of the `covariance` ``seed``, and no more than its correlation."""
    if len(acc) == 1:
        return acc
    (sizes, correlation), (own_sizes, own) = map(_sizes_and_correlation, (covariance(acc), seed))
    own_ratio, most = own_sizes[0] / own_sizes[1], jnp.maximum(jnp.abs(own), _LOW)
    ratio = jnp.clip(sizes[0] / sizes[1], own_ratio / _SLACK, own_ratio * _SLACK)
    wanted = jnp.stack([ratio, jnp.ones_like(ratio)]) / jnp.sqrt(1 + ratio**2)
    # The sum and the difference of two components of one size are uncorrelated, and their sizes set the correlation.
    signs = jnp.array([1, -1], acc.dtype)
    plus, minus = jnp.sqrt((1 + signs * jnp.clip(correlation, -most, most)) / (1 + signs * correlation))
    mixing = (plus + minus * jnp.outer(signs, signs)) / 2
    return matmul(wanted[:, None] * mixing / sizes, acc)
