"""The penalty on a gain. A rough gain lengthens a motion, and a large one at long periods adds displacement."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy.fft import next_fast_len

from jaxseis.design._fourier.grid import Grid
from jaxseis.design._fourier.rest import Rest, matmul

_QUIET = 1e-3  # the floor of the envelope's power
_ENDS = 10.0  # the penalty on the first and last samples, as shares of the peak, beside that on sway


class Penalty(NamedTuple):
    """The knot values c cost ``(c - 1)' metric (c - 1) + |sway c + sway_offset|^2 + stiffness log(c)^2``."""

    metric: jax.Array
    sway: jax.Array
    sway_offset: jax.Array
    stiffness: np.ndarray


def _waveform_metric(spectrum: jax.Array, basis: np.ndarray) -> jax.Array:
    """``Q``, where ``c' Q c`` is the mean square over the envelope's of the motion with the knot values c."""
    size = 2 * next_fast_len(len(spectrum), real=True)
    power = jnp.fft.irfft(spectrum, size) ** 2
    time = jnp.arange(size, dtype=power.dtype) / size
    mean = jnp.sum(time * power) / power.sum()
    variance = jnp.sum((time - mean) ** 2 * power) / power.sum()
    # A Gaussian window, a quarter as wide as the motion.
    window = jnp.exp(-((jnp.pi * jnp.arange(size // 2 + 1, dtype=power.dtype)) ** 2) * variance / 8)
    envelope = jnp.fft.irfft(jnp.fft.rfft(power) * window, size)
    bands = jnp.fft.irfft(spectrum * basis.T, size) / jnp.sqrt(envelope + _QUIET * envelope.max())
    return matmul(bands, bands.T) / size


def make_penalty(spectrum: jax.Array, grid: Grid, rest: Rest, displacement: jax.Array) -> Penalty:
    """The penalty on a gain of ``spectrum``. Sway is measured against the target's largest ``displacement``."""
    n, m = len(rest.gate), len(grid.basis)
    ends = _ENDS * rest.end_samples() / jnp.abs(rest.motion(spectrum)).max()
    rows = jnp.vstack([rest.sway(grid.modes) / displacement, ends])
    sway = matmul((jnp.fft.rfft(rows)[:, :m].conj() * spectrum[:m]).real * (2 / n), grid.basis)
    offset = matmul(rows, jnp.fft.irfft(spectrum, n)) - sway.sum(-1)
    return Penalty(_waveform_metric(spectrum[:m], grid.basis), sway, offset, grid.stiffness)
