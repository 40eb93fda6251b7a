"""Moving a motion's highest peaks, and little else.

A spectrum leaves PGA and PGV some freedom, since an oscillator sums many cycles and the ground's peak is one of them.
The tops of the highest cycles are scaled, and that change is filtered to the motion's own frequencies.
"""

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis._numerics import safe_divide, safe_sqrt

#: The tops begin at these shares of the peak: of the wanted one where it is lowered, and of the present one where
#: it is raised.
_LOWERED, _RAISED = 0.7, 0.75


def _dot(a: jax.Array, b: jax.Array) -> jax.Array:
    """The products of two motions' components, where the first two of several count as one vector."""
    product = a * b
    return product if len(a) == 1 else product.at[:2].set((product[0] + product[1])[None])


def top_change(history: jax.Array, ln_factor: jax.Array, amplitude: jax.Array, band: np.ndarray) -> jax.Array:
    """The transform of a change to ``history`` that multiplies its peak by ``exp(ln_factor)``, divided by ``band``.

    Args:
        history: ``(components, n)``. The first two components count as one vector.
        ln_factor: ``(components,)``.
        amplitude, band: their product is the history's smooth Fourier amplitude, ``(components, frequencies)``.
    """
    squares, factor = _dot(history, history), jnp.exp(ln_factor)[:, None]
    peak = squares.max(axis=1, keepdims=True)
    # The highest cycle on the other side is raised alike, or the motion would have a one-sided spike.
    opposite = _dot(history, jnp.take_along_axis(history, squares.argmax(axis=1)[:, None], axis=1)) < 0
    other = jnp.where(opposite, squares, 0).max(axis=1, keepdims=True)
    size = safe_sqrt(safe_divide(squares, jnp.where(opposite & (factor > 1), other, peak)))
    start = jnp.where(factor < 1, _LOWERED * factor, _RAISED)
    tops = jnp.fft.rfft(history * (1 - start / jnp.maximum(size, start)), 2 * (len(band) - 1))
    # A broader filter lowers a peak more sharply, and so costs the spectrum less.
    passed = jnp.where(factor < 1, jnp.sqrt(amplitude), amplitude)
    # Filtering lowers the tops, and this scale restores them in the least-squares sense.
    power = tops.real**2 + tops.imag**2
    scale = safe_divide(power.sum(axis=1), (power * passed * band[None]).sum(axis=1))[:, None]
    return tops * (passed * scale * (factor - 1) / (1 - start)).astype(tops.dtype)
