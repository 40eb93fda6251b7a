"""The part of a record in which the ground moves, and bringing a motion to rest within it.

Time is counted in samples, and a motion is ``(components, n)``.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

_QUIET = 1e-3  # the share of a record's Arias intensity that lies before its onset
_ROOM = 4  # longest periods after the onset, up to which a motion may grow into the zeros behind it


class Window(NamedTuple):
    """The samples that bound a motion. It is zero up to ``first`` and from ``end``, and shakes from ``onset``."""

    first: jax.Array
    onset: jax.Array
    end: jax.Array


def find_window(
    acc: jax.Array, onset: jax.Array, length: np.ndarray, longest: jax.Array
) -> tuple[jax.Array, Window]:
    """The seed less its mean, and its window within ``length`` samples. A negative ``onset`` is found from the seed."""
    index, given = jnp.arange(acc.shape[-1], dtype=np.int32), onset >= 0
    live = (acc != 0).any(0) & (index.astype(onset.dtype) >= onset)
    first, last = jax.lax.argmax(live, 0, np.int32), len(live) - 1 - jax.lax.argmax(live[::-1], 0, np.int32)
    acc = jnp.where(live, acc, 0)
    # A seed that is shorter than the least record is a pulse, and its mean is no offset.
    mean = acc.sum(-1, keepdims=True) / jnp.maximum(last - first + 1, 2 * longest)
    acc = jnp.where(((index >= first) & (index <= last)), acc - mean, 0)

    arias, longest = jnp.cumsum(jnp.sum(jax.lax.stop_gradient(acc) ** 2, 0)), longest.astype(np.int32)
    found = jax.lax.argmax(arias >= _QUIET * arias[-1], 0, np.int32) - 1
    onset = jnp.maximum(jnp.minimum(jnp.where(given, onset.astype(np.int32), found), length - 2 * longest), 0)
    end = jnp.minimum(jnp.maximum(last, onset + _ROOM * longest), length - 1)
    return acc, Window(jnp.clip(first - 1, 0, onset), onset, end)


def ramp(n: int, start: jax.Array, width: jax.Array) -> jax.Array:
    """A smooth rise from 0 at the sample ``start`` to 1 at ``width`` samples later, or earlier if that is negative."""
    share = jnp.clip((jnp.arange(n, dtype=np.int32) - start).astype(width.dtype) / width, 0, 1)
    return share**2 * (3 - 2 * share)


def bring_to_rest(acc: jax.Array, shape: jax.Array) -> jax.Array:
    """Subtract ``shape`` times a linear trend from ``acc``, so that its final velocity and displacement are zero."""
    time, shape = jnp.linspace(0, 1, acc.shape[-1], dtype=acc.dtype), shape / shape.sum()
    time -= jnp.sum(time * shape)
    slope = jnp.sum(time * acc, -1, keepdims=True) / jnp.sum(time**2 * shape)
    return acc - shape * (acc.sum(-1, keepdims=True) + slope * time)
