"""The responses of the matched oscillators, a block of samples at a time.

Matching needs several peaks of each oscillator, where a response spectrum needs only the highest. So the state at
the start of every block is kept, and any block's history can be had from it again.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis._checks import EXACT
from jaxseis.oscillator import _modal

BLOCK = 32


class Readings(NamedTuple):
    """Where the response spectrum reads the oscillators within a time step.

    Attributes:
        oscillator: the oscillator of each reading.
        part: how far through the step each reading lies.
        table: ``(oscillators, most readings)``, the readings of each oscillator. A short row repeats its last.
    """

    oscillator: np.ndarray
    part: np.ndarray
    table: np.ndarray


def plan_readings(periods: np.ndarray, matched: np.ndarray, dtype: np.dtype) -> Readings:
    """Ten or more readings a period where ``matched``, as a response spectrum takes them, and else one a step."""
    counts = np.where(matched, np.ceil(10 / periods * (1 - 1e-6)), 1).astype(np.int32)
    first = np.cumsum(counts, dtype=np.int32) - counts
    oscillator = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    part = (np.arange(len(oscillator)) - first[oscillator] + 1) / counts[oscillator]
    table = first[:, None] + np.minimum(np.arange(counts.max(), dtype=np.int32), counts[:, None] - 1)
    return Readings(oscillator, part.astype(dtype), table)


def modes(
    periods: np.ndarray, damping: jax.Array, target: jax.Array, order: int
) -> tuple[jax.Array, jax.Array]:
    """Poles z and gains c, where ``q' = z q + acc`` and ``Im(c q)`` is the response over ``target``."""
    turn = 2 * jnp.pi / jnp.asarray(periods)
    poles = _modal.pole(turn, damping)
    return poles, _modal.gain(poles, order) * turn ** (2 - order) / target


class Filters(NamedTuple):
    """The exact recurrence of each reading, for a complex state p that is kept as its two real parts.

    Attributes:
        step: ``(8, readings)``: the parts of e, u and v in ``p(k + 1) = e p(k) + u a(k) + v a(k + 1)``, and then r
            and s in the response ``Im p(k) + r a(k) + s a(k + 1)``.
        decay: ``(3, readings)``, the real part of ``e^BLOCK``, and its imaginary part with both signs.
        forcing: ``(BLOCK + 1, 2, readings)``, the state that each sample of a block leaves at its end.
    """

    readings: Readings
    step: jax.Array
    decay: jax.Array
    forcing: jax.Array


def make_filters(poles: jax.Array, gains: jax.Array, readings: Readings) -> Filters:
    """The filters of the oscillators from `modes`."""
    z, c = poles[readings.oscillator], gains[readings.oscillator]
    parts = jnp.stack([jnp.ones_like(readings.part), readings.part])
    (e, ahead), (u, r), (v, s) = _modal.advance(jnp.stack([z, z]), parts)
    u, v = c * ahead * u, c * ahead * v
    powers = jnp.exp(np.arange(BLOCK, -1, -1)[:, None] * z)
    forcing = jnp.pad(u * powers[1:], ((0, 1), (0, 0))) + jnp.pad(v * powers[1:], ((1, 0), (0, 0)))
    return Filters(
        readings,
        jnp.stack([e.real, e.imag, u.real, u.imag, v.real, v.imag, (c * r).imag, (c * s).imag]),
        jnp.stack([powers[0].real, -powers[0].imag, powers[0].imag]),
        jnp.stack([forcing.real, forcing.imag], 1),
    )


def _advance(
    step: jax.Array, p: tuple[jax.Array, jax.Array], now: jax.Array, later: jax.Array
) -> tuple[tuple[jax.Array, jax.Array], jax.Array]:
    """The next state, and the response within the step."""
    e0, e1, u0, u1, v0, v1, r, s = step
    real = e0 * p[0] - e1 * p[1] + u0 * now + v0 * later
    imag = e0 * p[1] + e1 * p[0] + u1 * now + v1 * later
    return (real, imag), p[1] + r * now + s * later


class Blocks(NamedTuple):
    """A motion in blocks.

    Attributes:
        samples: ``(blocks, components, BLOCK + 1, 1)``.
        states: ``(blocks, components, 2, readings)``, at the start of each block.
        live: ``(blocks, BLOCK)``, 1 for the steps within the record and 0 for its padding.
    """

    samples: jax.Array
    states: jax.Array
    live: jax.Array


def in_blocks(filters: Filters, acc: jax.Array, length: np.ndarray) -> Blocks:
    """The first ``length`` samples of ``acc``, with the oscillators' states."""
    samples = _modal.blocks(acc, BLOCK)
    real, imag = filters.decay[0], filters.decay[1:]

    def hop(p: jax.Array, forced: jax.Array) -> tuple[jax.Array, jax.Array]:
        return real * p + imag * p[:, ::-1] + forced, p

    forced = jnp.einsum("bci,isr->bcsr", samples, filters.forcing, precision=EXACT)
    states = jax.lax.scan(hop, jnp.zeros_like(forced[0]), forced)[1]
    live = jnp.arange(len(samples) * BLOCK, dtype=np.int32).reshape(-1, BLOCK) < length - 1
    return Blocks(samples[..., None], states, live.astype(acc.dtype))


def block_peaks(filters: Filters, blocks: Blocks, axes: jax.Array | None = None) -> jax.Array:
    """``(axes or 1, blocks, oscillators)``: the largest squared response in each block. It has no derivative.

    The response is that along each of ``axes`` ``(axes, 2, readings)``, or without them the vector's length.
    """
    step, (samples, states, live) = jax.lax.stop_gradient((filters.step, blocks))

    def squares(y: list[jax.Array]) -> list[Any]:
        return (
            [sum(part**2 for part in y)] if axes is None else [(a[0] * y[0] + a[1] * y[1]) ** 2 for a in axes]
        )

    # All blocks advance together. Unrolled, this is twice as fast at best, and 50 times as slow if XLA splits it.
    def advance(carry: tuple[list, list], x: tuple[jax.Array, ...]) -> tuple[tuple[list, list], None]:
        now, later, counts = x
        advanced = [_advance(step, p, now[:, c], later[:, c]) for c, p in enumerate(carry[0])]
        found = squares([y for _, y in advanced])
        tops = [jnp.maximum(top, new * counts[:, None]) for top, new in zip(carry[1], found, strict=True)]
        return ([p for p, _ in advanced], tops), None

    a, start = jnp.moveaxis(samples, 2, 0), [(p[:, 0], p[:, 1]) for p in states.swapaxes(0, 1)]
    zeros = [jnp.zeros_like(start[0][0])] * (1 if axes is None else len(axes))
    tops = jnp.stack(jax.lax.scan(advance, (start, zeros), (a[:-1], a[1:], live.T))[0][1])
    table = filters.readings.table
    return tops if table.shape[1] == 1 else tops[..., table].max(-1)


def histories(filters: Filters, blocks: Blocks, block: jax.Array, reading: jax.Array) -> jax.Array:
    """``(peaks, components, BLOCK, readings)``: the responses of ``reading`` ``(peaks, readings)`` in ``block``."""
    step = filters.step[:, reading[:, None]]
    real, imag = blocks.states[block[:, None], :, :, reading].transpose(3, 0, 2, 1)
    a = jnp.moveaxis(blocks.samples[block], 2, 0)
    y = jax.lax.scan(lambda p, pair: _advance(step, p, *pair), (real, imag), (a[:-1], a[1:]))[1]
    return jnp.moveaxis(y, 0, 2) * blocks.live[block][:, None, :, None]
