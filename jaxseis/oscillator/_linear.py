"""Response histories of linear oscillators."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._checks import EXACT, Values
from jaxseis._compile import jit
from jaxseis._numerics import standard_promotion
from jaxseis.oscillator import _modal

_BLOCK = 16


class Response(NamedTuple):
    """Response histories, each ``(..., *periods.shape, n)``.

    Attributes:
        displacement: relative to the ground, in cm.
        velocity: relative to the ground, in cm/s.
        acceleration: absolute, in gal.
    """

    displacement: jax.Array
    velocity: jax.Array
    acceleration: jax.Array


def grid_shape(periods: Any, damping: Any) -> tuple[int, ...]:
    """The shape of the set of oscillators."""
    try:
        shape = np.broadcast_shapes(periods.shape, damping.shape)
    except ValueError:
        raise ValueError(
            f"damping of shape {damping.shape} does not broadcast against periods of shape {periods.shape}: "
            "for several dampings, pass a column such as damping[:, None]"
        ) from None
    if 0 in shape:
        raise ValueError("periods and damping must each hold at least one value")
    return shape


@jit
@standard_promotion
def _histories(acc: jax.Array, dt: jax.Array, periods: jax.Array, damping: jax.Array) -> Response:
    z = _modal.pole(2 * jnp.pi * dt / periods, damping)
    shape = (*acc.shape[:-1], *z.shape, acc.shape[-1])
    z = z.ravel()
    windows = _modal.blocks(acc, _BLOCK)
    steps = jnp.arange(1, _BLOCK + 1)
    weights = _modal.block_weights(z, steps, _BLOCK)
    decay = jnp.exp(steps.astype(acc.dtype) * z[:, None])

    def next_block(q: jax.Array, forced: jax.Array) -> tuple[jax.Array, jax.Array]:
        return decay[:, -1] * q + forced, q

    forced = jnp.matmul(windows.astype(z.dtype), weights[-1], precision=EXACT)
    starts = jnp.moveaxis(jax.lax.scan(next_block, jnp.zeros_like(forced[0]), forced)[1], 0, -1)

    def history(order: int) -> jax.Array:
        c = _modal.gain(z, order) * dt ** (2 - order)
        free = (c[:, None] * decay)[:, None, :]
        y = jnp.einsum("b...i,jip->...pbj", windows, (c * weights).imag, precision=EXACT)
        y += starts.real[..., None] * free.imag + starts.imag[..., None] * free.real
        y = y.reshape(*y.shape[:-2], y.shape[-2] * _BLOCK)[..., : shape[-1] - 1]
        return jnp.concatenate([jnp.zeros_like(y[..., :1]), y], axis=-1).reshape(shape)

    return Response(*map(history, range(3)))


def response(acc: Values, dt: Values, periods: Values, damping: Values = 0.05) -> Response:
    """The response of linear oscillators that start at rest: ``x'' + 2 h w x' + w^2 x = -acc``.

    The solution is exact for ground acceleration that is linear between samples, at any ratio of period to
    time step. It is differentiable in every argument. For peaks alone, `jaxseis.measures.response_spectrum`
    is far faster, and also finds peaks between the samples.

    Args:
        acc: ground acceleration ``(..., n)`` in gal.
        dt: the time step in s.
        periods: natural periods ``2 pi / w`` in s, above zero.
        damping: ``h``, a fraction in [0, 1) that broadcasts against ``periods``.

    >>> step = response(jnp.ones(101), 0.01, 2.0, damping=0.0)
    >>> round(float(step.acceleration[-1]), 4)  # a sudden load is doubled after half a period
    2.0
    """
    acc = _checks.record(acc)
    periods = _checks.positive("periods", periods, acc.dtype)
    damping = _checks.fraction("damping", damping, acc.dtype)
    grid_shape(periods, damping)
    return _histories(acc, _checks.time_step(dt, acc.dtype), periods, damping)
