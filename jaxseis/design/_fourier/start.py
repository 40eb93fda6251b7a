"""The start of matching: the seed's drift is removed, and a smooth gain brings its spectrum near the target."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis.design import _outside
from jaxseis.design._fourier.grid import Grid
from jaxseis.design._fourier.rest import matmul

_RATIO_STEPS = 3


def smooth_start(
    seed: jax.Array, grid: Grid, ratios: Callable[[jax.Array], jax.Array]
) -> tuple[jax.Array, jax.Array]:
    """The ``rfft`` from which the steps start, and each oscillator's goal as a ratio to its target.

    ``ratios(spectrum)`` gives the oscillators' peaks over their targets. The goal is 1 within the band.
    """
    spectrum = jnp.fft.rfft(seed)
    spectrum *= jnp.abs(_outside.drift_filter(spectrum[None], grid.turn, grid.drift))

    def gained(level: jax.Array, gain: jax.Array) -> jax.Array:
        return spectrum * jnp.exp(_outside.taper_gain(gain, grid.outside) - level)

    def ratio_step(
        carry: tuple[jax.Array, jax.Array], first: jax.Array
    ) -> tuple[tuple[jax.Array, jax.Array], jax.Array]:
        excess = jnp.log(ratios(gained(*carry)))
        level = jnp.where(first, jnp.mean(excess, where=~grid.beyond), 0)
        return (carry[0] + level, carry[1] - matmul(grid.smoothing, excess - level)), excess - level

    flat = jnp.zeros((), seed.dtype), jnp.zeros(len(spectrum), seed.dtype)
    (level, gain), excess = jax.lax.scan(ratio_step, flat, np.arange(_RATIO_STEPS) == 0)
    return gained(level, gain), jnp.where(grid.beyond, _outside.limit(jnp.exp(excess[0])), 1)
