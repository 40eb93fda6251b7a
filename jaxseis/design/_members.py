"""Running a method of matching on every member of a problem."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks, _chunks
from jaxseis._compile import jit
from jaxseis._numerics import propagate_nan, standard_promotion

#: A pytree that matches a seed ``(components, n)`` to a target ``(dampings, periods)`` from an onset in samples.
Matcher = Callable[[jax.Array, jax.Array, jax.Array], jax.Array]


@jit
@standard_promotion
def _fit_one(matcher: Matcher, seed: jax.Array, target: jax.Array, onset: jax.Array) -> jax.Array:
    # A silent seed comes back silent. A stand-in takes its place, since its 0 / 0 would reach a shared gradient.
    index = jnp.arange(seed.shape[-1], dtype=seed.dtype)[None]
    silent = ~jnp.any((seed != seed[:, -1:]) & (index >= onset))
    live = jnp.where(silent, (index % 7 - 3) * (index % 97 - 32), seed)
    # With a peak and a target of order 1, no square overflows.
    size = target.max()
    fitted = size * matcher(live / jnp.abs(live).max(), target / size, onset)
    # So does a seed on which the method breaks down, and its misfit says so.
    silent |= ~jnp.isfinite(fitted).all()
    return propagate_nan(
        jnp.where(silent, 0, fitted), jax.lax.stop_gradient(seed.sum() + target.sum() + onset)
    )


def fit_members(matcher: Matcher, seeds: Any, targets: Any, onsets: Any, member_bytes: float) -> Any:
    """The matched motions. A CPU takes one member at a time, so that each stops as soon as it fits."""
    batch = seeds, targets, onsets
    if not len(seeds):
        return seeds
    if _chunks.on_cpu() and not _checks.traced(matcher, batch):
        # Batches of every size share this one compilation.
        fitted = [_fit_one(matcher, *member) for member in zip(*batch, strict=True)]
        return jnp.stack(fitted) if _checks.traced(fitted) else np.stack(fitted)
    return _fit_batch(matcher, batch, _chunks.chunk_size(len(seeds), 1, member_bytes))


@partial(jit, static="size")
def _fit_batch(matcher: Matcher, batch: tuple[jax.Array, ...], size: int) -> jax.Array:
    return _chunks.map_members(lambda member: _fit_one(matcher, *member), batch, size)
