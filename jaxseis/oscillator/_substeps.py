"""Reading a response at sub-steps between the samples, where a short period's peak may lie."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks

#: Beyond this many sub-steps the oscillator just follows the ground, whose peak is on a sample.
MOST = 200
_LANES = 8


class Channels(NamedTuple):
    """One channel for each sub-step of each oscillator, padded to whole SIMD vectors.

    ``part`` and ``table`` (the channels of each oscillator) are ``None`` where the samples alone suffice.
    """

    oscillator: Any
    part: Any
    table: Any


class Counts(NamedTuple):
    """The number of sub-steps of each oscillator, where they are known only at run time."""

    counts: jax.Array


Substeps = Channels | Counts


def plan(dt: Any, periods: Any, samples_per_period: float) -> Substeps:
    """Plan ``ceil(samples_per_period dt / T)`` sub-steps, for the flat ``periods``."""
    xp = _checks.array_module(dt, periods)
    dt, periods = xp.asarray(dt), xp.asarray(periods)
    wanted = samples_per_period * dt / xp.where(periods > 0, periods, np.inf)
    # The margin keeps a whole ratio whole in either float width.
    counts = xp.clip(xp.ceil(xp.nan_to_num(wanted) * (1 - 1e-6)), 1, MOST).astype(np.int32)
    if xp is jnp:
        return Counts(counts)
    first = np.cumsum(counts) - counts
    oscillator = np.repeat(np.arange(counts.size), counts)
    oscillator = np.pad(oscillator, (0, -oscillator.size % _LANES), mode="edge")
    if counts.max() == 1:
        return Channels(oscillator, None, None)
    part = np.minimum((np.arange(oscillator.size) - first[oscillator] + 1) / counts[oscillator], 1)
    table = first[:, None] + np.minimum(np.arange(counts.max()), counts[:, None] - 1)
    return Channels(oscillator, part.astype(periods.dtype), table)


Search = Callable[[jax.Array, jax.Array | None], tuple[jax.Array, jax.Array]]


def best_substep(search: Search, z: jax.Array, substeps: Substeps) -> tuple[jax.Array, jax.Array, jax.Array]:
    """The largest of each oscillator's peaks at its sub-steps, as ``(bits, step, part)``.

    ``search(poles, part)`` returns a peak's bits and step, with the poles along the last axis.
    """
    dtype = z.real.dtype
    if isinstance(substeps, Counts):

        def read(j: jax.Array, best: tuple[jax.Array, ...]) -> tuple[jax.Array, ...]:
            part = jnp.minimum((j + 1).astype(dtype) / substeps.counts.astype(dtype), 1)
            found = (*search(z, part), part)
            return tuple(
                jnp.where(found[0] >= best[0], new, old) for new, old in zip(found, best, strict=True)
            )

        bits, step = (jnp.zeros(x.shape, x.dtype) for x in jax.eval_shape(search, z, z.real))
        return jax.lax.fori_loop(0, substeps.counts.max(), read, (bits, step, jnp.ones(bits.shape, dtype)))

    bits, step = search(z[substeps.oscillator], substeps.part)
    if substeps.table is None:
        return bits[..., : z.size], step[..., : z.size], jnp.ones(z.shape, dtype)
    channel = substeps.table[jnp.arange(z.size), jnp.argmax(bits[..., substeps.table], axis=-1)]
    return (
        bits[..., substeps.table].max(axis=-1),
        jnp.take_along_axis(step, channel, axis=-1),
        substeps.part[channel],
    )
