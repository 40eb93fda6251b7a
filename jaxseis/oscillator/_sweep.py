"""The fast pass over a record that peak searches share.

The record is cut into blocks. The exact state passes from block to block through one small matrix product, and
within a block each output follows a real two-pole recurrence, unrolled so that it stays in registers. The
recurrence alone is ill-conditioned at long periods; restarting it in every block bounds its error.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxseis._checks import EXACT
from jaxseis.oscillator import _modal


class Recurrence(NamedTuple):
    """Coefficients that give an output from a block's starting state and samples."""

    first: tuple[jax.Array, ...]
    second: tuple[jax.Array, ...]
    feedback: tuple[jax.Array, jax.Array]
    taps: tuple[jax.Array, ...]

    def outputs(self, real: jax.Array, imag: jax.Array, samples: Sequence[jax.Array]) -> list[jax.Array]:
        """One output for each step between the samples."""
        y = [_dot(self.first, [real, imag, *samples[:2]]), _dot(self.second, [real, imag, *samples[:3]])]
        for j in range(2, len(samples) - 1):
            forced = _dot(self.taps, [samples[j + 1 - lag] for lag in range(len(self.taps))])
            y.append(forced + self.feedback[1] * y[-2] + self.feedback[0] * y[-1])
        return y


def _dot(weights: Sequence[jax.Array], values: Sequence[jax.Array]) -> jax.Array:
    terms = [weight * value for weight, value in zip(weights, values, strict=True)]
    return sum(terms[1:], terms[0])


def recurrence(z: jax.Array, order: int, part: jax.Array | None) -> Recurrence:
    """The recurrence for the response ``part`` of the way through each step, or at its end for ``None``."""
    decay, w0, w1 = _modal.advance(z)
    ahead, d0, d1 = (decay, w0, w1) if part is None else _modal.advance(z, part)
    c = _modal.gain(z, order)
    free, d0, d1 = c * ahead, (c * d0).imag, (c * d1).imag
    later = free * decay
    kick = w0 + decay * w1
    h = (d1, d0 + (free * w1).imag, (free * kick).imag, (later * kick).imag)  # the impulse response

    # At long periods the stiffness is the small difference 1 - a1 - a2, so a2 takes up the rounding of a1.
    # The barrier keeps the compiler from simplifying that away.
    stiffness = jnp.expm1(z.real) ** 2 + 4 * jnp.exp(z.real) * jnp.sin(z.imag / 2) ** 2
    a1 = 2 * decay.real
    a2 = jax.lax.optimization_barrier(1 - a1) - stiffness
    taps = (h[0], h[1] - a1 * h[0], h[2] - a1 * h[1] - a2 * h[0], h[3] - a1 * h[2] - a2 * h[1])
    first = (free.imag, free.real, d0, d1)
    second = (later.imag, later.real, (free * w0).imag, h[1], h[0])
    return Recurrence(first, second, (a1, a2), taps[: 3 if part is None else 4])


class BlockStep(NamedTuple):
    """The exact step of the state over a whole block, in real arithmetic."""

    decay: jax.Array
    weights: jax.Array

    def __call__(self, state: jax.Array, window: jax.Array) -> jax.Array:
        """From ``state`` ``(..., 2, oscillators)``, under the samples ``window`` ``(..., length + 1)``."""
        forced = jnp.matmul(window, self.weights, precision=EXACT).reshape(state.shape)
        return state * self.decay[0] + jnp.flip(state, -2) * self.decay[1] + forced


def block_step(z: jax.Array, length: int) -> BlockStep:
    """The step over ``length`` steps."""
    e = jnp.exp(length * z)
    weights = _modal.block_weights(z, jnp.array(length), length)
    decay = jnp.stack([jnp.stack([e.real, e.real]), jnp.stack([-e.imag, e.imag])])
    return BlockStep(decay, jnp.concatenate([weights.real, weights.imag], axis=-1))


def window(acc: jax.Array, length: int, block: jax.Array) -> jax.Array:
    """The samples of one block of ``length`` steps, with zeros beyond the end. The record itself is never copied."""
    start, size = block * length, length + 1
    held = min(size, acc.shape[-1])
    early = jnp.minimum(start, acc.shape[-1] - held)
    samples = jax.lax.dynamic_slice_in_dim(acc, early, held, axis=-1)
    padded = jnp.pad(samples, [(0, 0)] * (acc.ndim - 1) + [(0, size)])
    return jax.lax.dynamic_slice_in_dim(padded, start - early, size, axis=-1)


def sweep(samples_of: Callable, steps: jax.Array, z: jax.Array, visit: Callable, found: Any) -> Any:
    """Fold ``found = visit(found, block, state, samples)`` over the blocks of the first ``steps`` steps.

    ``samples_of(block)`` gives a block's samples, of which the last starts the next block.
    """
    first = samples_of(jnp.int32(0))
    length = first.shape[-1] - 1
    step = block_step(z, length)

    def body(block: jax.Array, carry: tuple[jax.Array, Any]) -> tuple[jax.Array, Any]:
        state, found = carry
        held = jax.lax.optimization_barrier(samples_of(block))
        samples = [held[..., j : j + 1] for j in range(length + 1)]
        return step(state, held), visit(found, block, state, samples)

    rest = jnp.zeros((*first.shape[:-1], 2, z.size), first.dtype)
    return jax.lax.fori_loop(0, -(-steps // length), body, (rest, found))[1]


def bits_type(dtype: Any) -> jnp.dtype:
    """The integer type as wide as a float type."""
    return jnp.dtype(f"int{8 * jnp.dtype(dtype).itemsize}")


def largest(outputs: Sequence[jax.Array], live: jax.Array, locate: bool) -> jax.Array:
    """The bits of the largest magnitude among the first ``live`` outputs, of which there are at most 64.

    Magnitudes order as their bit patterns do, with NaN on top. One mask drops the sign and the outputs beyond
    the record's end. With ``locate``, the lowest seven bits hold the output's `position` and `sign` instead.
    A spectrum takes a quarter less time than with the floats' own maximum.
    """
    kind = bits_type(outputs[0].dtype)
    keep = jnp.iinfo(kind).max - (127 if locate else 0)
    masks = jnp.where(jnp.arange(len(outputs)) < live[..., None], jnp.array(keep, kind), 0)
    masks = jax.lax.optimization_barrier(masks)
    best, top = jnp.zeros((), kind), jnp.array(8 * kind.itemsize - 1, kind)
    for j, y in enumerate(outputs):
        bits = jax.lax.bitcast_convert_type(y, kind)
        tag = jax.lax.shift_right_logical(bits, top) | 2 * j
        best = jnp.maximum(best, bits & masks[..., j] | tag if locate else bits & masks[..., j])
    return best


def position(bits: jax.Array) -> jax.Array:
    """The located output's position in its block."""
    return (bits >> 1 & 63).astype(jnp.int32)


def sign(bits: jax.Array) -> jax.Array:
    """The located output's sign: 0 for a silent record, and NaN for NaN."""
    return jnp.sign(magnitude(bits & ~127)) * (1 - 2 * (bits & 1)).astype(magnitude(bits).dtype)


def magnitude(bits: jax.Array) -> jax.Array:
    """The float that ``bits`` stand for."""
    return jax.lax.bitcast_convert_type(bits, jnp.dtype(f"float{8 * bits.dtype.itemsize}"))
