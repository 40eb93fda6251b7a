"""The peaks that one step of matching moves: how high each is, when it occurs, and in which direction."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis._checks import EXACT
from jaxseis._numerics import ANGLES, safe_divide, safe_sqrt
from jaxseis.design._wavelet.responses import BLOCK, Blocks, Filters, block_peaks, histories, in_blocks

_CANDIDATES = 8  # the most peaks of one oscillator
_OTHERS = 0.75  # the number of lower peaks, over the number of oscillators
_SURVEYED = 12  # the directions from which the peaks in all others are interpolated


class Peaks(NamedTuple):
    """A list of peaks. It opens with the highest of each oscillator, in the oscillators' order.

    Attributes:
        oscillator: whose peak each is.
        time: when it occurs.
        direction: ``(peaks, components)``, the unit vector along which the response is positive.
        height: over the target.
        highest: whether the peak sets the oscillator's spectral value.
    """

    oscillator: jax.Array
    time: jax.Array
    direction: jax.Array
    height: jax.Array
    highest: jax.Array


def largest(x: jax.Array, count: int) -> tuple[jax.Array, jax.Array]:
    """`jax.lax.top_k` in the one form that a CPU does not turn into a whole sort, which takes 50 times as long."""
    return jax.lax.optimization_barrier(jax.lax.top_k(jax.lax.stop_gradient(x).astype(np.float32), count))


def _crossings(filters: Filters, blocks: Blocks) -> jax.Array:
    """``(2, components, oscillators)``: directions in which the peak rises, and falls, through its median."""
    dtype, every = blocks.live.dtype, len(ANGLES) // _SURVEYED
    compass = jnp.asarray(np.stack([np.cos(ANGLES), np.sin(ANGLES)], 1), dtype)
    surveyed = jnp.sqrt(block_peaks(filters, blocks, compass[::every, :, None]).max(1))
    blend = np.stack([np.interp(ANGLES, ANGLES[::every], x, period=np.pi) for x in np.eye(_SURVEYED)], 1)
    around = jnp.matmul(blend.astype(dtype), surveyed, precision=EXACT)

    def bisect(_: int, bounds: jax.Array) -> jax.Array:
        middle = bounds.mean(0)
        low = jnp.mean(around < middle[None], 0, dtype=dtype) < 0.5
        return jnp.stack([jnp.where(low, middle, bounds[0]), jnp.where(low, bounds[1], middle)])

    level = jax.lax.fori_loop(0, 14, bisect, jnp.stack([surveyed.min(0), surveyed.max(0)])).mean(0)
    apart, rising = jnp.abs(around - level[None]), jnp.roll(around, -1, 0) > jnp.roll(around, 1, 0)
    return compass[jnp.argmin(jnp.where(jnp.stack([rising, ~rising]), apart[None], np.inf), 1)].swapaxes(1, 2)


def find_peaks(filters: Filters, acc: jax.Array, length: jax.Array, median: bool) -> Peaks:
    """Each oscillator's highest peak, and those of the lower ones that come closest to their targets.

    For RotD100 a peak is that of the response's length. RotD50, the ``median``, is the mean of two highest peaks, one
    along each of its `_crossings`. Both are given that height, so that they move in proportion.
    """
    blocks, readings = in_blocks(filters, acc, length), filters.readings
    count = len(readings.table)
    axes = _crossings(filters, blocks) if median else None
    tops = block_peaks(filters, blocks, None if axes is None else axes[..., readings.oscillator])
    # Each half cycle of a long period spans several blocks, and counts once.
    beside = jnp.pad(tops, ((0, 0), (1, _CANDIDATES), (0, 0)))
    before, tops, after = beside[:, :-2], beside[:, 1:-1], beside[:, 2:]
    tops = jnp.where(
        (tops >= before) & (tops > after)
        | (filters.step[0, readings.table[:, 0]] < jnp.cos(2 * np.pi / _ALL))[None, None],
        tops,
        0,
    )
    tops, where = largest(tops.swapaxes(1, 2).reshape(len(tops) * count, -1), _CANDIDATES)
    series, rank = jnp.divmod(
        largest(
            (
                tops[:, 1:]
                * jnp.where(
                    (np.arange(len(tops))[:, None] + np.arange(_CANDIDATES - 1)[None] * _SHIFT) % _EVERY == 0,
                    1,
                    _STAGGER,
                )
            ).ravel(),
            int(_OTHERS * count),
        )[1],
        _CANDIDATES - 1,
    )
    series = jnp.concatenate([np.arange(len(tops), dtype=np.int32), series])
    rank = jnp.pad(rank + 1, (len(tops), 0))
    block, (side, oscillator) = where[series, rank], jnp.divmod(series, count)

    reading = jnp.asarray(readings.table)[oscillator]
    near = histories(filters, blocks, block, reading).reshape(len(block), len(acc), -1)
    if axes is not None:
        axis = axes[side, :, oscillator][..., None]
        near = axis * jnp.sum(axis * near, 1, keepdims=True)
    best = jax.lax.argmax(jnp.sum(near**2, 1), 1, np.int32)
    sample, substep = jnp.divmod(best, reading.shape[1])
    time = (block * BLOCK + sample).astype(acc.dtype) + jnp.asarray(readings.part)[reading[:, 0] + substep]
    vector = near[np.arange(len(best), dtype=np.int32), :, best]
    height = safe_sqrt(jnp.sum(vector**2, -1))
    direction = safe_divide(vector, height[:, None])
    if axes is not None:
        both = height[: len(tops)].reshape(2, count)
        height *= safe_divide(both.mean(0, keepdims=True), both)[side, oscillator]
    return Peaks(oscillator, time, direction, jnp.where(tops[series, rank] > 0, height, 0), rank == 0)


_ALL = 64.0
_STAGGER = 1.0
_EVERY = 2
_SHIFT = 0
