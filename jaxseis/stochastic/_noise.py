"""White noise with the time course of an earthquake: an envelope, a falling frequency, and a long-period coda.

The rational spectrum is taken at an early and a late time, and the noise passes from one shape to the other.
That needs three stationary signals, where the sum of cosines needs a term for every time and frequency.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis.stochastic._gain import coda_share
from jaxseis.stochastic._model import unit_amplitude

#: The quiet time in s before the onset.
ONSET = 1.0

#: At the onset and from `_LATE` peak times on: the predominant frequency over its mean, the bandwidth, and the
#: mean weight of that shape over the motion.
_FREQUENCY, _BANDWIDTH, _WEIGHT = (1.5, 0.5), (0.6, 0.6), (0.58, 0.42)
_LATE = 3.5


def block_size(dt: float) -> int:
    """The samples in 0.04 s, the time step of the envelope."""
    return max(1, round(0.04 / dt))


def _polarized(spectra: jax.Array, cycles: jax.Array, duration: jax.Array, angle: jax.Array) -> jax.Array:
    """The first two rows made stronger along ``angle``, for Shahi and Baker's RotD100 over RotD50.

    A few cycles of independent noise have such a direction by chance. Many cycles need to be given one.
    """
    needed = 0.04 * jnp.log(cycles) + 0.09 * jnp.log(jnp.maximum(duration / 30, 1))
    stretch = jnp.exp(jnp.clip(needed, 0, 0.055 * jnp.log(1 + duration)))
    major, minor = (
        spectra[0] * stretch.astype(spectra.dtype),
        spectra[1] * (1 / stretch).astype(spectra.dtype),
    )
    cos, sin = jnp.cos(angle).astype(spectra.dtype), jnp.sin(angle).astype(spectra.dtype)
    return jnp.concatenate([jnp.stack([cos * major - sin * minor, sin * major + cos * minor]), spectra[2:]])


def carriers(
    noise: jax.Array, dt: float, frequency: jax.Array, duration: jax.Array, coda: jax.Array, angle: jax.Array
) -> jax.Array:
    """Stationary signals ``(components, 3, n)``: with the early shape, with the late one, and the coda.

    The shapes are relative: averaged over the motion, the noise is still white.
    """
    n, dtype = noise.shape[-1], noise.dtype
    freqs = (np.maximum(np.arange(n // 2 + 1), 1) / (n * dt)).astype(dtype)
    relative, bandwidth, weight = (jnp.array(x, dtype)[:, None] for x in (_FREQUENCY, _BANDWIDTH, _WEIGHT))

    def shapes(frequency: jax.Array) -> jax.Array:
        rational, share = (
            unit_amplitude(frequency * relative, bandwidth, freqs[None]),
            coda_share(freqs, frequency),
        )
        return jnp.vstack([rational * ((1 - share) / (weight * rational).sum(axis=0))[None], share])

    spectra = jnp.fft.rfft(noise)
    if len(noise) > 1:
        spectra = _polarized(spectra, freqs * duration * coda, duration, angle)
    return jnp.fft.irfft(jax.vmap(shapes)(frequency).astype(spectra.dtype) * spectra[:, None], n)


def enveloped(dt: float, coda: jax.Array, carriers: jax.Array, peak_time: jax.Array) -> jax.Array:
    """One component ``(n,)`` from its carriers, with unit energy per Hz."""
    block, dtype = block_size(dt), carriers.dtype
    edges = np.arange(-(-carriers.shape[-1] // block) + 1) * block * dt
    s = np.maximum(edges - ONSET, 0).astype(dtype) / peak_time

    def envelope(s: jax.Array) -> jax.Array:
        return s * jnp.exp(1 - s) * jax.lax.rsqrt(math.e**2 / 2 * peak_time * dt)

    late, main = jnp.minimum(s / _LATE, 1), envelope(s)
    weights = jnp.stack([main * (1 - late), main * late, envelope(s / coda) * jax.lax.rsqrt(coda)])
    within = (np.arange(block) / block).astype(dtype)[None]
    pieces = jnp.pad(carriers, [(0, 0), (0, -carriers.shape[-1] % block)]).reshape(3, -1, block)
    terms = [
        (w[:-1, None] + jnp.diff(w)[:, None] * within) * piece
        for w, piece in zip(weights, pieces, strict=True)
    ]
    return (terms[0] + terms[1] + terms[2]).ravel()[: carriers.shape[-1]]
