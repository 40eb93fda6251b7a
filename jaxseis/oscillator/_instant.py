"""Each oscillator's response at one instant of its own, which is all that a peak's derivative needs.

Reverse mode through these functions stores no history.
"""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
from jax.custom_derivatives import SymbolicZero

from jaxseis._numerics import sparse_jvp, standard_promotion
from jaxseis._sealed import sealed
from jaxseis.oscillator import _modal, _sweep

_BLOCK = 32


@standard_promotion
def _state(acc: jax.Array, z: jax.Array, step: jax.Array) -> jax.Array:
    """``q(step)``: whole blocks first, then the part of the last one."""
    windows = _modal.blocks(acc, _BLOCK)
    block, within = jnp.divmod(step, _BLOCK)
    over_block = _sweep.block_step(z, _BLOCK)

    # Without the checkpoint, reverse mode would keep the mask of every block.
    @partial(jax.checkpoint, prevent_cse=False)
    def whole(state: jax.Array, item: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, None]:
        return jnp.where(item[0] < block[..., None, :], over_block(state, item[1]), state), None

    rest = jnp.zeros((*step.shape[:-1], 2, z.size), acc.dtype)
    state = jax.lax.scan(whole, rest, (jnp.arange(len(windows)), windows))[0]

    last = jnp.take_along_axis(
        jnp.moveaxis(windows, 0, -2), block[..., None], axis=-2, mode="promise_in_bounds"
    )
    weights = _modal.block_weights(z, jnp.arange(_BLOCK), _BLOCK).transpose(2, 0, 1)
    rows = jnp.arange(z.size)
    forced = [jnp.sum(last * w[rows, within], axis=-1) for w in (weights.real, weights.imag)]
    start = jax.lax.complex(state[..., 0, :], state[..., 1, :])
    return jnp.exp(within.astype(acc.dtype) * z) * start + jax.lax.complex(*forced)


_state_at = jax.custom_jvp(_state)


@partial(_state_at.defjvp, symbolic_zeros=True)
@standard_promotion
def _state_jvp(primals: tuple, tangents: tuple) -> tuple[jax.Array, jax.Array]:
    (acc, z, step), (d_acc, d_z, _) = primals, tangents
    if isinstance(d_z, SymbolicZero):
        q = _state_at(acc, z, step)
        d_q = jnp.zeros_like(q)
    else:
        # Each state is an analytic function of its own pole alone, so one forward pass gives every slope.
        q, slope = jax.jvp(lambda z: _state(acc, z, step), (z,), (jnp.ones_like(z),))
        d_q = slope * d_z
    return q, d_q if isinstance(d_acc, SymbolicZero) else d_q + _state(d_acc, z, step)


def response_at(acc: jax.Array, z: jax.Array, order: int, step: jax.Array, part: jax.Array) -> jax.Array:
    """The response ``(..., oscillators)`` at the times ``step + part``, counted in samples."""
    decay, w0, w1 = _modal.advance(z, part)
    before, after = (jnp.take_along_axis(acc, step + i, axis=-1, mode="promise_in_bounds") for i in (0, 1))
    return (_modal.gain(z, order) * (decay * _state_at(acc, z, step) + w0 * before + w1 * after)).imag


@jax.custom_jvp
def _known(value: jax.Array, recomputed: jax.Array) -> jax.Array:
    """``value``, with the derivatives of ``recomputed``, which is computed only if they need it."""
    return value


known = sealed(_known)
_known.defjvp(lambda primals, tangents: (known(*primals), tangents[1]))


def peak_jvp(
    bits: jax.Array, signed: Callable[..., jax.Array], primals: tuple, tangents: tuple
) -> tuple[jax.Array, jax.Array]:
    """The located peaks ``bits`` and their tangents, where ``signed(*primals)`` is the response at them."""
    sign = _sweep.sign(bits)
    recomputed, tangent = sparse_jvp(lambda *values: sign * signed(*values), primals, tangents)
    return known(_sweep.magnitude(bits) * jnp.abs(sign), recomputed), tangent
