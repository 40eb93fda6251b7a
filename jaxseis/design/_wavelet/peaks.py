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
_FARTHEST = 24  # the blocks of each oscillator's orbit from which the directions of RotD50 are found
_SURVEYED = 18  # the directions from which the peaks in all others are interpolated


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
    farthest = largest(block_peaks(filters, blocks)[0].T, min(_FARTHEST, len(blocks.live)))[1]
    reading = jnp.tile(filters.readings.table[:, -1:], (farthest.shape[1], 1))
    orbits = histories(filters, blocks, farthest.T.ravel(), reading).reshape(*farthest.shape[::-1], 2, BLOCK)
    orbits = orbits.transpose(2, 0, 3, 1).reshape(2, -1, len(farthest))
    surveyed = jax.lax.map(
        lambda axis: jnp.abs(axis[0] * orbits[0] + axis[1] * orbits[1]).max(0), compass[::every]
    )
    blend = np.stack([np.interp(ANGLES, ANGLES[::every], x, period=np.pi) for x in np.eye(_SURVEYED)], 1)
    around = jnp.matmul(blend.astype(dtype), surveyed, precision=EXACT)

    def bisect(_: int, bounds: jax.Array) -> jax.Array:
        middle = bounds.mean(0)
        low = 2 * jnp.sum(around < middle, 0) < len(ANGLES)
        return jnp.stack([jnp.where(low, middle, bounds[0]), jnp.where(low, bounds[1], middle)])

    median = jax.lax.fori_loop(0, 14, bisect, jnp.stack([surveyed.min(0), surveyed.max(0)])).mean(0)
    rising = jnp.roll(around, -1, 0) > jnp.roll(around, 1, 0)
    apart = jnp.where(jnp.stack([rising, ~rising]), jnp.abs(around - median), np.inf)
    # Two plain reductions, since argmin is ten times slower on a CPU.
    nearest = jnp.max(
        (apart == apart.min(1, keepdims=True)) * np.arange(len(ANGLES), dtype=dtype)[:, None], 1
    )
    return compass[nearest.astype(np.int32)].swapaxes(1, 2)


def _choose(tops: jax.Array, slow: np.ndarray) -> tuple[jax.Array, jax.Array, jax.Array]:
    """The series and the block of each peak among ``tops`` ``(sides, blocks, oscillators)``, and if there is one.

    A series is one oscillator's response along one side. The highest peak of each comes first.
    """
    beside = jnp.pad(tops, ((0, 0), (1, _CANDIDATES), (0, 0)))
    before, tops, after = beside[:, :-2], beside[:, 1:-1], beside[:, 2:]
    # Half a cycle of a slow oscillator spans several blocks, and counts once.
    tops = jnp.where(slow & ((tops < before) | (tops <= after)), 0, tops)
    tops, blocks = largest(tops.swapaxes(1, 2).reshape(-1, tops.shape[1]), _CANDIDATES)
    others = largest(tops.at[:, 0].set(-1).ravel(), int(_OTHERS * len(slow)))[1]
    chosen = jnp.concatenate([_CANDIDATES * np.arange(len(tops), dtype=np.int32), others])
    return chosen // _CANDIDATES, blocks.ravel()[chosen], tops.ravel()[chosen] > 0


def find_peaks(
    filters: Filters, periods: np.ndarray, acc: jax.Array, length: np.ndarray, median: bool
) -> Peaks:
    """Each oscillator's highest peak, and those of the lower ones that come closest to their targets.

    For RotD100 a peak is that of the response's length. RotD50, the ``median``, is the mean of two highest peaks, one
    along each of its `_crossings`. Both are given that height, so that they move in proportion.
    """
    blocks, readings, count = in_blocks(filters, acc, length), filters.readings, len(periods)
    if median:
        axes = _crossings(*jax.lax.stop_gradient((filters, blocks)))
    tops = block_peaks(filters, blocks, axes[..., readings.oscillator] if median else None)
    series, block, found = _choose(tops, periods > 2 * BLOCK)
    side, oscillator = jnp.divmod(series, count)

    reading = jnp.asarray(readings.table)[oscillator]
    near = histories(filters, blocks, block, reading).reshape(len(block), len(acc), -1)
    if median:
        axis = axes[side, :, oscillator][..., None]
        near = axis * jnp.sum(axis * near, 1, keepdims=True)
    best = jax.lax.argmax(jnp.sum(near**2, 1), 1, np.int32)
    sample, substep = jnp.divmod(best, reading.shape[1])
    time = block * BLOCK + sample + jnp.asarray(readings.part)[reading[:, 0] + substep]
    vector = near[np.arange(len(best)), :, best]
    height = safe_sqrt(jnp.sum(vector**2, -1))
    direction = safe_divide(vector, height[:, None])
    if median:
        both = height[: 2 * count].reshape(2, count)
        height *= safe_divide(both.mean(0), both)[side, oscillator]
    highest = jnp.arange(len(block)) < len(tops) * count
    return Peaks(oscillator, time, direction, jnp.where(found, height, 0), highest)
