"""The linear oscillator as one complex state, solved exactly for ground motion that is linear between samples.

With time counted in samples, ``x'' + 2 h w x' + w^2 x = -a`` becomes ``q' = z q + a``, where the pole is
``z = w dt (-h + i sqrt(1 - h^2))``. Then ``-dt^(2 - r) Im(z^r q) / Im(z)`` is the relative displacement for
``r = 0``, the relative velocity for ``r = 1`` and the absolute acceleration for ``r = 2``.

This form has no ``1 - cos`` in it, so float32 stays accurate at long periods.
"""

import math

import jax
import jax.numpy as jnp

from jaxseis._numerics import standard_promotion

DISPLACEMENT, VELOCITY, ACCELERATION = range(3)


@standard_promotion
def pole(turn: jax.Array, damping: jax.Array) -> jax.Array:
    """The pole ``z`` of each oscillator, where ``turn`` is ``w dt``."""
    return jax.lax.complex(-turn * damping, turn * jnp.sqrt((1 - damping) * (1 + damping)))


@standard_promotion
def gain(z: jax.Array, order: int | jax.Array) -> jax.Array:
    """``c``, where ``dt^(2 - order) Im(c q)`` is the response of that order."""
    return -jnp.where(order == DISPLACEMENT, 1, jnp.where(order == VELOCITY, z, z * z)) / z.imag


def advance(z: jax.Array, part: float | jax.Array = 1.0) -> tuple[jax.Array, jax.Array, jax.Array]:
    """``(e, w0, w1)``, where ``q(k + part) = e q(k) + w0 a(k) + w1 a(k + 1)``."""
    s = z * part
    decay = jnp.exp(s)
    small = s.real**2 + s.imag**2 < 1
    near, far = jnp.where(small, s, 0), jnp.where(small, 1, s)
    # (exp(s) - 1 - s) / s^2 cancels near zero, where its series takes over.
    terms = 10 if z.dtype == jnp.complex64 else 18
    series = jnp.zeros_like(s)
    for k in reversed(range(terms)):
        series = series * near + 1 / math.factorial(k + 2)
    first = jnp.where(small, 1 + near * series, (decay - 1) / far)
    second = jnp.where(small, series, (first - 1) / far)
    # The barrier stops the compiler from copying the series into every expression that uses the result. With
    # the two barriers around the unrolled steps in `_sweep`, it saves 20 % of a gradient, and nothing of a value.
    return jax.lax.optimization_barrier((decay, part * (first - part * second), part * part * second))


def block_weights(z: jax.Array, steps: jax.Array, length: int) -> jax.Array:
    """``K`` of shape ``(*steps.shape, length + 1, oscillators)``: ``q(j) = exp(j z) q(0) + sum K[j, i] a(i)``."""
    _, w0, w1 = advance(z)
    index = jnp.arange(length + 1)[:, None]
    # The barrier saves a quarter of a spectrum's compile time.
    powers = jax.lax.optimization_barrier(jnp.exp(index.astype(z.real.dtype) * z))
    lag = steps[..., None, None] - index

    def delayed(by: jax.Array) -> jax.Array:
        return jnp.where(by >= 0, powers[jnp.maximum(by[..., 0], 0)], 0)

    return w0 * delayed(lag - 1) + jnp.where(index > 0, w1 * delayed(lag), 0)


def blocks(acc: jax.Array, length: int) -> jax.Array:
    """``(blocks, ..., length + 1)``: runs of ``length`` steps, each ending on the sample that starts the next."""
    n = acc.shape[-1]
    count = -(-(n - 1) // length)
    acc = jnp.pad(acc, [(0, 0)] * (acc.ndim - 1) + [(0, count * length + 1 - n)])
    body = acc[..., :-1].reshape(*acc.shape[:-1], count, length)
    return jnp.moveaxis(jnp.concatenate([body, acc[..., length::length, None]], axis=-1), -2, 0)
