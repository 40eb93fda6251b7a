"""Percentiles, over horizontal directions, of the peak displacement of linear oscillators.

A point of the orbit can only raise a direction's peak to its own radius. So blocks are rotated from the
farthest inwards, until none is left that reaches the percentile. The result equals a full rotation's.
"""

from collections.abc import Iterator
from functools import partial, reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis._chunks import any_member, chunk_size, map_chunks
from jaxseis._numerics import ANGLES, standard_promotion
from jaxseis.oscillator import _instant, _modal, _substeps, _sweep
from jaxseis.oscillator._substeps import Substeps

_BLOCK = 32

#: How many channels a CPU rotates at once. A channel needs about six passes, and a group waits for its slowest.
_TOGETHER = 8

#: XLA does not vectorise a reduction along the first axis, so this many parts of one are written out.
_UNROLLED = 16


def _orbit(recurrence: _sweep.Recurrence, state: jax.Array, samples: list[jax.Array]) -> Iterator[tuple]:
    """The points ``(x, y)`` of one block."""
    parts = (recurrence.outputs(state[i, 0], state[i, 1], [sample[i] for sample in samples]) for i in (0, 1))
    return zip(*parts, strict=True)


class _Survey(NamedTuple):
    """For each block and channel, the bits of the orbit's largest squared radius, and the starting state."""

    radii: jax.Array
    states: jax.Array


def _survey(windows: jax.Array, z: jax.Array, steps: jax.Array, recurrence: _sweep.Recurrence) -> _Survey:
    def visit(found: _Survey, block: jax.Array, state: jax.Array, samples: list[jax.Array]) -> _Survey:
        squares = [x * x + y * y for x, y in _orbit(recurrence, state, samples)]
        radius = _sweep.largest(squares, steps - block * _BLOCK, False)
        put = partial(jax.lax.dynamic_update_index_in_dim, index=block, axis=0)
        return _Survey(put(found.radii, radius), put(found.states, state))

    radii = jnp.zeros((len(windows), z.size), _sweep.bits_type(windows.dtype))
    states = jnp.zeros((len(windows), 2, 2, z.size), windows.dtype)
    return _sweep.sweep(lambda block: windows[block], steps, z, visit, _Survey(radii, states))


def _largest_below(radii: jax.Array, limit: jax.Array) -> jax.Array:
    """The largest of ``radii`` ``(blocks, channels)`` under each channel's ``limit``, or 0."""
    parts = radii.reshape(_UNROLLED, -1, radii.shape[-1])
    return reduce(jnp.maximum, [jnp.where(part < limit, part, 0) for part in parts]).max(axis=0)


def _search(
    pair: jax.Array, z: jax.Array, steps: jax.Array, substeps: Substeps, ranks: jax.Array, locate: bool
) -> tuple[jax.Array, jax.Array, jax.Array]:
    """``(bits, step, part)``, each ``(angles, oscillators)``, exact from the lowest of ``ranks`` upwards."""
    windows = _modal.blocks(pair, _BLOCK)
    padded = np.pad(ANGLES, (0, -ANGLES.size % 8), mode="edge")
    cos, tan = (jnp.asarray(f(padded), pair.dtype) for f in (np.cos, np.tan))
    low = 2 ** len(windows).bit_length() - 1

    def rotated(channels: jax.Array, recurrence: _sweep.Recurrence, survey: _Survey) -> tuple[jax.Array, ...]:
        recurrence, radii = jax.tree.map(lambda x: x[..., channels], (recurrence, survey.radii))
        # A block's number rides in the low bits of its radius, rounded up, so that no two are equal.
        radii = (radii | low) - jnp.arange(len(windows), dtype=radii.dtype)[:, None]
        radii = jnp.pad(radii, [(0, -len(radii) % _UNROLLED), (0, 0)])

        def unfinished(carry: tuple) -> jax.Array:
            bits, _, farthest = carry
            reach = jnp.sqrt(_sweep.magnitude(jnp.where(farthest > low, farthest | low, 0)))
            peak = _sweep.magnitude(bits) * cos
            short = ~(peak >= reach[:, None]) & ~jnp.isnan(peak) & (np.arange(cos.size) < ANGLES.size)
            counts = reduce(jnp.add, [short[:, i : i + 8].astype(jnp.int32) for i in range(0, cos.size, 8)])
            # Further passes do a finished member no harm, so a batch needs no mask for it.
            return any_member(jnp.any(counts.sum(axis=-1) > ranks.min()))

        def rotate(carry: tuple) -> tuple:
            best, step, farthest = carry
            block = (low - (farthest & low)).astype(jnp.int32) * (farthest > 0)
            state, window = survey.states[block, :, :, channels], windows[block]
            orbit = _orbit(recurrence, jnp.moveaxis(state, 0, -1), list(window.T))
            # The factor cos is applied to the peaks alone, which saves one operation in four.
            turned = [x[:, None] + y[:, None] * tan for x, y in orbit]
            bits = jnp.maximum(best, _sweep.largest(turned, (steps - block * _BLOCK)[:, None], locate))
            if locate:
                bits = jax.lax.optimization_barrier(bits)  # On JAX 0.12, a gradient gains 20 %.
                step = jnp.where(bits > best, block[:, None] * _BLOCK + _sweep.position(bits), step)
            return bits, step, _largest_below(radii, farthest)

        zeros = partial(jnp.zeros, (len(channels), cos.size))
        start = zeros(radii.dtype), zeros(jnp.int32), radii.max(axis=0)
        bits, step, _ = jax.lax.while_loop(unfinished, rotate, start)
        tags = 127 if locate else 0
        peaks = jax.lax.bitcast_convert_type(_sweep.magnitude(bits & ~tags) * cos, bits.dtype)
        return peaks & ~tags | bits & tags, step

    def search(z: jax.Array, part: jax.Array | None) -> tuple[jax.Array, jax.Array]:
        recurrence = _sweep.recurrence(z, _modal.DISPLACEMENT, part)
        survey = _survey(windows, z, steps, recurrence)
        # Channels that need about as many blocks are rotated together, so that few wait for the slowest.
        squares = _sweep.magnitude(survey.radii)
        order = jnp.argsort(jnp.sum(squares > 0.55 * squares.max(axis=0), axis=0))
        size = chunk_size(z.size, _TOGETHER, 2 * cos.nbytes)
        found = map_chunks(partial(rotated, recurrence=recurrence, survey=survey), order, size)
        bits, step = (x[jnp.argsort(order)].T[: ANGLES.size] for x in found)
        return bits, jnp.minimum(step, steps - 1)

    bits, step, part = _substeps.best_substep(search, z, substeps)
    return bits, step, jnp.broadcast_to(part, bits.shape)


def _ranked(bits: jax.Array, ranks: jax.Array) -> jax.Array:
    """``(2 ranks, oscillators)``: the values of those ranks along the first axis, and then of the next ones.

    They are built up bit by bit, which on a CPU is several times as fast as a sort.
    """
    width = 8 * bits.dtype.itemsize - 1
    parts = bits.reshape(12, -1, 1, bits.shape[-1])

    def below(limit: jax.Array) -> jax.Array:
        # Written out in two stages, because XLA does not vectorise a sum along the first axis.
        counts = reduce(jnp.add, [(part < limit).astype(jnp.int32) for part in parts])
        return reduce(jnp.add, counts)

    def refine(i: jax.Array, value: jax.Array) -> jax.Array:
        trial = value | (jnp.ones((), bits.dtype) << (width - 1 - i).astype(bits.dtype))
        return jnp.where(below(trial) <= ranks[:, None], trial, value)

    value = jax.lax.fori_loop(0, width, refine, jnp.zeros((ranks.size, bits.shape[-1]), bits.dtype))
    larger = bits[:, None] > value
    following = jnp.where(larger, bits[:, None], jnp.iinfo(bits.dtype).max).min(axis=0)
    return jnp.concatenate(
        [value, jnp.where(len(bits) - larger.sum(axis=0) > ranks[:, None] + 1, value, following)]
    )


@jax.custom_jvp
@standard_promotion
def ranked_peaks(
    pair: jax.Array, z: jax.Array, steps: jax.Array, substeps: Substeps, ranks: jax.Array
) -> jax.Array:
    """Of the peaks of ``pair`` ``(2, n)`` in all directions, the `_ranked` ones, flattened like `_peaks.peaks`."""
    bits = _search(pair, z, steps, substeps, ranks, False)[0]
    return _sweep.magnitude(_ranked(bits, ranks)).ravel()


@partial(ranked_peaks.defjvp, symbolic_zeros=True)
@standard_promotion
def _ranked_peaks_jvp(primals: tuple, tangents: tuple) -> tuple[jax.Array, jax.Array]:
    pair, z, steps, substeps, ranks = jax.lax.stop_gradient(primals)
    bits, step, part = _search(pair, z, steps, substeps, ranks, True)
    ranked = _ranked(bits, ranks)
    angle = jnp.argmax(bits == ranked[:, None], axis=1)
    step, part = (x[angle, jnp.arange(z.size)][:, None] for x in (step, part))
    step = jnp.repeat(step, 2, axis=1)
    direction = jnp.stack([jnp.asarray(f(ANGLES), part.dtype)[angle] for f in (np.cos, np.sin)], axis=1)

    def at_peaks(pair: jax.Array, z: jax.Array) -> jax.Array:
        y = _instant.response_at(
            jnp.broadcast_to(pair, (len(step), *pair.shape)), z, _modal.DISPLACEMENT, step, part
        )
        return jnp.sum(y * direction, axis=1)

    peak, tangent = _instant.peak_jvp(ranked, at_peaks, primals[:2], tangents[:2])
    return peak.ravel(), tangent.ravel()
