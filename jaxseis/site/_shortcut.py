"""A cheap approximation of the peak strains, with which the equivalent-linear method makes most of its steps.

Strain comes from the low frequencies in the strong part of a record, which an eighth of the samples can hold.
"""

import jax
import jax.numpy as jnp

from jaxseis.site._spectral import Input

#: The longest time step of the shortened record, in s. It keeps the motion up to 12.5 Hz.
_LONGEST_STEP = 0.04


def shortened(acc: jax.Array, count: jax.Array, dt: jax.Array, source: Input) -> Input | None:
    """The strong part of the first ``count`` samples at a coarser step, or None if they are too few to gain by it."""
    n, size = len(acc), source.size
    samples = max(1024, (1 << (n - 1).bit_length()) // 8)
    if size < 4 * samples or size % samples:
        return None
    # The step grows by a power of two until the whole record fits, or until it reaches its limit.
    factors = [1 << k for k in range((size // samples).bit_length()) if (samples << k) < 2.5 * n]
    factor = jnp.int32(1)
    for candidate in factors[1:]:
        if size % (samples * candidate) == 0:
            fits = (candidate * dt < 1.01 * _LONGEST_STEP) & (2 * samples * candidate < 5 * count)
            factor = jnp.where(fits, candidate, factor)
    index, span = jnp.arange(n, dtype=jnp.int32), samples * factor
    length, ramp = 3 * span // 4, span // 10
    energy = jnp.cumsum(acc**2)
    first = (energy[jnp.minimum(index + length, n - 1)] - energy).argmax().astype(jnp.int32)
    inside = jnp.minimum(index - first, first + length - index) + ramp
    window = jnp.clip(inside.astype(acc.dtype) / ramp.astype(acc.dtype), 0, 1)
    stride = size // span
    spectrum = jnp.fft.rfft(acc * window, size)[stride * jnp.arange(samples // 2 + 1, dtype=jnp.int32)]
    short = source._replace(spectrum=spectrum, step=source.step * stride.astype(dt.dtype))
    return short._replace(
        spectrum=jnp.where(short.freqs > short.highest, 0, spectrum / factor.astype(spectrum.dtype))
    )


def peak_between_samples(history: jax.Array) -> jax.Array:
    """The largest magnitude along the last axis, from a parabola through each local peak and its neighbours."""
    before, at, after = jnp.abs(history[:, :-2]), jnp.abs(history[:, 1:-1]), jnp.abs(history[:, 2:])
    rise = (before - after) ** 2 / (8 * (2 * at - before - after))
    return (at + jnp.where((at > before) & (at >= after), rise, 0)).max(-1)
