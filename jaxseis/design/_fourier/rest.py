"""Making a motion start and end at rest, in ways that keep the matched band's phase."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis._checks import EXACT
from jaxseis._numerics import end_weights, safe_abs, safe_divide

matmul = partial(jnp.matmul, precision=EXACT)


def weights_below(n: int, dt: float, longest: float) -> np.ndarray:
    """The weight of each frequency: ``f^4``, for the least displacement, tapered to zero at ``1 / longest``."""
    share = np.minimum(np.fft.rfftfreq(n, dt) * longest, 1)
    return (share**2 * (1 - share**2)) ** 2


class Rest(NamedTuple):
    """What turns a spectrum into a motion that is at rest before its onset and at its end.

    Attributes:
        gate: 0 before the onset, and 1 after it.
        conditions: ``(3, n)``, rows that give mixes of a motion's final velocity, its final displacement and its
            mean displacement.
        corrections: ``(3, n)``, motions from below the band that each change one of those by 1.
    """

    gate: jax.Array
    conditions: jax.Array
    corrections: jax.Array

    def motion(self, spectrum: jax.Array) -> jax.Array:
        """The delivered motion. Its end samples, final velocity, and final and mean displacement are zero."""
        acc = self.gate * jnp.fft.irfft(_with_zero_ends(spectrum, self.end_samples()), len(self.gate))
        return acc - matmul(matmul(self.conditions, acc), self.corrections)

    def _through(self, rows: jax.Array) -> jax.Array:
        """Rows that give, of a motion, what ``rows`` give of it after the gate and the corrections."""
        return self.gate * (rows - matmul(matmul(rows, self.corrections.T), self.conditions))

    def end_samples(self) -> jax.Array:
        """Rows that give the delivered motion's first and last samples."""
        return self._through(jnp.zeros_like(self.conditions[:2]).at[0, 0].set(1).at[1, -1].set(1))

    def sway(self, modes: np.ndarray) -> jax.Array:
        """Rows that give those ``modes`` of the sine series of the delivered motion's displacement."""
        span, angle = self.gate.sum(), jnp.pi * modes[:, None]
        return self._through(2 * span / angle**2 * jnp.sin(angle * jnp.cumsum(self.gate) / span))


def make_rest(n: int, onset: jax.Array, below: np.ndarray) -> Rest:
    """The corrections are an offset, and two wavelets at the record's ends with the spectrum ``below``."""
    gate = jnp.clip(jnp.arange(n, dtype=onset.dtype) - onset + 1, 0, 1)
    velocity, displacement = end_weights(n, gate.dtype)
    offset = gate / jnp.sum(velocity * gate)
    # Each condition and each correction is freed of the earlier ones, which keeps float32 accurate.
    conditions, corrections = velocity[None], offset[None]
    left = displacement / gate.sum()
    for row in (left, left**2):
        row -= matmul(matmul(corrections, row), conditions)
        wavelet = gate * jnp.fft.irfft(below * jnp.fft.rfft(gate * row), n)
        wavelet -= matmul(matmul(conditions, wavelet), corrections)
        conditions, corrections = (
            jnp.vstack([conditions, row]),
            jnp.vstack([corrections, wavelet / jnp.sum(row * wavelet)]),
        )
    return Rest(gate, conditions, corrections)


def _with_zero_ends(spectrum: jax.Array, ends: jax.Array) -> jax.Array:
    """``spectrum`` times the positive gain nearest to 1 that makes `Rest.end_samples` zero.

    A motion whose end samples are not zero drifts as soon as zeros are put around it, or it is integrated by
    another rule.
    """
    n = ends.shape[-1]
    index = np.arange(len(spectrum))
    twice = np.where((index == 0) | (2 * index == n), 1, 2).astype(ends.dtype)
    terms = (jnp.fft.rfft(ends).conj() * spectrum).real * twice / n
    change = safe_divide(terms, safe_abs(spectrum))
    (a, b), (_, d) = matmul(terms, change.T)
    a, d = a + 1e-6 * (a + d), d + 1e-6 * (a + d)  # an onset leaves the first sample nothing to depend on
    first, last = terms.sum(-1)
    gain = 1 - ((d * first - b * last) * change[0] + (a * last - b * first) * change[1]) / (a * d - b * b)
    return spectrum * jnp.maximum(gain, 0.1)
