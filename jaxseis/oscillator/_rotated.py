"""Percentiles, over horizontal directions, of the peak displacement of linear oscillators.

A point of the orbit can only raise a direction's peak to its own radius. So blocks are rotated from the
farthest inwards, until none is left that reaches the percentile. The result equals a full rotation's.
"""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis._numerics import ANGLES, standard_promotion
from jaxseis.oscillator import _instant, _modal, _substeps, _sweep
from jaxseis.oscillator._substeps import Substeps

_BLOCK = 32


def _search(
    pair: jax.Array, z: jax.Array, steps: jax.Array, substeps: Substeps, ranks: jax.Array, locate: bool
) -> tuple[jax.Array, jax.Array, jax.Array]:
    """``(bits, step, part)``, each ``(oscillators, angles)``, exact from the lowest of ``ranks`` upwards."""
    windows = _modal.blocks(pair, _BLOCK)
    padded = np.pad(ANGLES, (0, -ANGLES.size % 8), mode="edge")
    cos, sin = (jnp.asarray(f(padded), pair.dtype) for f in (np.cos, np.sin))
    kind = _sweep.bits_type(pair.dtype)

    def search(z: jax.Array, part: jax.Array | None) -> tuple[jax.Array, jax.Array]:
        recurrence = _sweep.recurrence(z, _modal.DISPLACEMENT, part)
        channels = jnp.arange(z.size)

        def orbit(state: jax.Array, samples: list[jax.Array]) -> list[list[jax.Array]]:
            return [
                recurrence.outputs(state[i, 0], state[i, 1], [sample[i] for sample in samples])
                for i in (0, 1)
            ]

        def survey(found: tuple, block: jax.Array, state: jax.Array, samples: list[jax.Array]) -> tuple:
            squares = [x * x + y * y for x, y in zip(*orbit(state, samples), strict=True)]
            radius = jax.lax.optimization_barrier(_sweep.largest(squares, steps - block * _BLOCK, False))
            return found[0].at[block].set(radius), found[1].at[block].set(state)

        empty = jnp.zeros((len(windows), z.size), kind), jnp.zeros((len(windows), 2, 2, z.size), pair.dtype)
        radii, states = _sweep.sweep(pair, steps, z, _BLOCK, survey, empty)
        # A block's number rides in the low bits of its radius, rounded up, so that no two are equal.
        low = 2 ** len(windows).bit_length() - 1
        radii = (radii | low) - jnp.arange(len(windows), dtype=kind)[:, None]

        def unfinished(carry: tuple) -> jax.Array:
            bits, _, farthest = carry
            reach = jnp.sqrt(_sweep.magnitude(jnp.where(farthest > low, farthest | low, 0)))
            peak = _sweep.magnitude(bits[:, : ANGLES.size])
            below = jnp.sum(~(peak >= reach[:, None]) & ~jnp.isnan(peak), axis=-1)
            return jnp.any(below > ranks.min())

        def rotate(carry: tuple) -> tuple:
            best, step, farthest = carry
            block = (low - (farthest & low)).astype(jnp.int32) * (farthest > 0)
            state, window = jax.lax.optimization_barrier((states[block, :, :, channels], windows[block]))
            xs, ys = orbit(jnp.moveaxis(state, 0, -1), list(window.T))
            turned = [x[:, None] * cos + y[:, None] * sin for x, y in zip(xs, ys, strict=True)]
            bits = jnp.maximum(best, _sweep.largest(turned, (steps - block * _BLOCK)[:, None], locate))
            if locate:
                bits = jax.lax.optimization_barrier(bits)
                step = jnp.where(bits > best, block[:, None] * _BLOCK + _sweep.position(bits), step)
            return bits, step, jnp.where(radii < farthest, radii, 0).max(axis=0)

        start = (
            jnp.zeros((z.size, cos.size), kind),
            jnp.zeros((z.size, cos.size), jnp.int32),
            radii.max(axis=0),
        )
        bits, step, _ = jax.lax.while_loop(unfinished, rotate, start)
        return bits.T[: ANGLES.size], jnp.minimum(step.T[: ANGLES.size], steps - 1)

    bits, step, part = _substeps.best_substep(search, z, substeps)
    return bits.T, step.T, jnp.broadcast_to(part, bits.shape).T


def _ranked(bits: jax.Array, ranks: jax.Array) -> jax.Array:
    """``(ranks, oscillators)``: the values of those ranks along the last axis, built up bit by bit.

    On a CPU this is several times as fast as a sort.
    """
    width = 8 * bits.dtype.itemsize - 1

    def refine(i: jax.Array, value: jax.Array) -> jax.Array:
        trial = value | (jnp.ones((), bits.dtype) << (width - 1 - i).astype(bits.dtype))
        return jnp.where(jnp.sum(trial[:, None] > bits.T, axis=1) <= ranks[:, None], trial, value)

    return jax.lax.fori_loop(0, width, refine, jnp.zeros((ranks.size, len(bits)), bits.dtype))


@jax.custom_jvp
@standard_promotion
def ranked_peaks(
    pair: jax.Array, z: jax.Array, steps: jax.Array, substeps: Substeps, ranks: jax.Array
) -> jax.Array:
    """``(ranks, oscillators)``: of the peaks of ``pair`` ``(2, n)`` in all directions, those of ``ranks``."""
    bits = _search(pair, z, steps, substeps, ranks, False)[0]
    return _sweep.magnitude(_ranked(bits, ranks))


@partial(ranked_peaks.defjvp, symbolic_zeros=True)
@standard_promotion
def _ranked_peaks_jvp(primals: tuple, tangents: tuple) -> tuple[jax.Array, jax.Array]:
    pair, z, steps, substeps, ranks = jax.lax.stop_gradient(primals)
    bits, step, part = _search(pair, z, steps, substeps, ranks, True)
    ranked = _ranked(bits, ranks)
    angle = jnp.argmax(bits == ranked[..., None], axis=-1)
    step, part = (x[jnp.arange(len(bits)), angle][:, None] for x in (step, part))
    step = jnp.repeat(step, 2, axis=1)
    direction = jnp.asarray(np.stack([np.cos(ANGLES), np.sin(ANGLES)], axis=-1), part.dtype)[angle].swapaxes(
        1, 2
    )

    def at_peaks(pair: jax.Array, z: jax.Array) -> jax.Array:
        y = _instant.response_at(
            jnp.broadcast_to(pair, (len(step), *pair.shape)), z, _modal.DISPLACEMENT, step, part
        )
        return jnp.sum(y * direction, axis=1)

    return _instant.peak_jvp(ranked, at_peaks, primals[:2], tangents[:2])
