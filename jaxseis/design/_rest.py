"""Making a motion start and end at rest, in ways that keep the matched band's phase."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis._checks import EXACT
from jaxseis._numerics import end_weights, safe_abs, safe_divide


class Shapes(NamedTuple):
    """Two conditions ``(2, n)`` that are zero at rest, and the motions ``(2, n)`` that each change one by 1."""

    conditions: jax.Array
    motions: jax.Array


def weights_below(n: int, dt: float, longest: float) -> np.ndarray:
    """The weight of each frequency: ``f^4``, for the least displacement, tapered to zero at ``1 / longest``."""
    share = np.minimum(np.fft.rfftfreq(n, dt) * longest, 1)
    return (share**2 * (1 - share**2)) ** 2


def rest_shapes(gate: jax.Array, below: jax.Array) -> Shapes:
    """The correction for motions that are multiplied by ``gate``: an offset, and a wavelet at both ends."""
    n = len(gate)
    velocity, displacement = end_weights(n, gate.dtype)
    offset = gate / jnp.sum(velocity * gate)
    displacement = (displacement - jnp.sum(displacement * offset) * velocity) / n
    wavelet = gate * jnp.fft.irfft(below * jnp.fft.rfft(gate * displacement), n)
    wavelet -= jnp.sum(velocity * wavelet) * offset
    return Shapes(
        jnp.stack([velocity, displacement]), jnp.stack([offset, wavelet / jnp.sum(displacement * wavelet)])
    )


def bring_to_rest(acc: jax.Array, shapes: Shapes) -> jax.Array:
    """``acc`` with a final velocity and displacement of zero."""
    return acc - jnp.matmul(
        jnp.matmul(shapes.conditions, acc, precision=EXACT), shapes.motions, precision=EXACT
    )


def _through_rest(rows: jax.Array, gate: jax.Array, shapes: Shapes) -> jax.Array:
    """Rows that give, of a motion, what ``rows`` give of it after the gate and `bring_to_rest`."""
    moved = jnp.matmul(rows, shapes.motions.T, precision=EXACT)
    return gate * (rows - jnp.matmul(moved, shapes.conditions, precision=EXACT))


def sway_modes(gate: jax.Array, shapes: Shapes, orders: jax.Array) -> jax.Array:
    """Rows that give the sine series of the delivered motion's displacement."""
    span = gate.sum()
    angle = jnp.pi * orders[:, None]
    return _through_rest(2 * span / angle**2 * jnp.sin(angle * jnp.cumsum(gate) / span), gate, shapes)


def end_samples(gate: jax.Array, shapes: Shapes) -> jax.Array:
    """Rows that give the delivered motion's first and last samples."""
    return _through_rest(jnp.zeros((2, len(gate)), gate.dtype).at[0, 0].set(1).at[1, -1].set(1), gate, shapes)


def with_zero_ends(spectrum: jax.Array, ends: jax.Array) -> jax.Array:
    """``spectrum`` times the positive gain nearest to 1 that makes `end_samples` zero.

    A motion whose end samples are not zero drifts as soon as zeros are put around it, or it is integrated by
    another rule.
    """
    n = ends.shape[-1]
    index = np.arange(len(spectrum))
    twice = np.where((index == 0) | (2 * index == n), 1, 2).astype(ends.dtype)
    terms = (jnp.fft.rfft(ends).conj() * spectrum).real * twice / n
    change = safe_divide(terms, safe_abs(spectrum))
    (a, b), (_, d) = jnp.matmul(terms, change.T, precision=EXACT)
    a, d = a + 1e-6 * (a + d), d + 1e-6 * (a + d)  # an onset leaves the first sample nothing to depend on
    first, last = terms.sum(-1)
    gain = 1 - ((d * first - b * last) * change[0] + (a * last - b * first) * change[1]) / (a * d - b * b)
    return spectrum * jnp.maximum(gain, 0.1)
