"""A record's energy in a fixed number of cells of time and frequency, whatever its length."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy.fft import next_fast_len

from jaxseis._compile import jit
from jaxseis._numerics import safe_divide, safe_sqrt, standard_promotion

TIMES, BANDS = 96, 13

#: Frequency bands are evenly spaced in log(f + this), so that the lowest ones still resolve time.
WARP = 0.5
_NODES_A_BAND = 6


class Cells(NamedTuple):
    """The energy within the band, in cells that divide the time from ``start`` to ``start + width``.

    Attributes:
        start: In s from the record's first sample.
        width: In s.
        middle: The time by which half the energy has come, as a share of ``width``.
        spread: The time from 15 % to 85 % of the energy, as a share of ``width``.
        rms: The square root of the total energy over ``width``, in gal.
        power: Each cell's share of the energy, ``(TIMES,)``. The outer cells take all that lies beyond.
        bands: The same in overlapping frequency bands, ``(TIMES, BANDS)``, which blur the time.
        silent: Whether the record has no energy within the band, or is not finite. The rest then means nothing.
    """

    start: jax.Array
    width: jax.Array
    middle: jax.Array
    spread: jax.Array
    rms: jax.Array
    power: jax.Array
    bands: jax.Array
    silent: jax.Array


class Nodes(NamedTuple):
    """A midpoint rule over the band: frequencies, their steps in Hz, and each one's share in each band."""

    freqs: np.ndarray
    steps: np.ndarray
    shares: np.ndarray


def nodes(band: tuple[float, float], dtype: np.dtype) -> Nodes:
    """The rule that integrates a model over the same bands as `energy_cells` a record."""
    count = (BANDS - 1) * _NODES_A_BAND
    points = np.geomspace(band[0] + WARP, band[1] + WARP, 2 * count + 1) - WARP
    position = (np.arange(count) + 0.5) / _NODES_A_BAND
    shares = np.maximum(1 - np.abs(position[:, None] - np.arange(BANDS)), 0)
    return Nodes(*(x.astype(dtype) for x in (points[1::2], np.diff(points[::2]), shares)))


def _shares_between(power: jax.Array, edges: jax.Array) -> jax.Array:
    """The share of ``power`` between edges, which are given as shares of its last axis."""
    size = power.shape[-1]
    cell = jnp.clip(edges * size, 0, size - 1)
    whole = jnp.floor(cell).astype(int)
    before = jnp.cumsum(power, axis=-1)[..., whole] - (whole + 1 - cell) * power[..., whole]
    total = power.sum(axis=-1, keepdims=True)
    return jnp.diff(jnp.concatenate([0 * total, before[..., 1:-1], total], axis=-1)) / total.sum()


def _band_spectrum(acc: jax.Array, dt: jax.Array, band: jax.Array) -> tuple[jax.Array, jax.Array, int, int]:
    """The padded record's transform within the band, its frequencies, its length, and the zeros in front."""
    n = acc.size
    size = int(next_fast_len(n + n // 4 + 64, real=True))  # Room for the ringing of the filters.
    lead = (size - n) // 2
    spectrum = jnp.fft.rfft(jnp.pad(acc - acc.mean(), (lead, size - n - lead)))
    step = 1 / (size * dt)
    freqs = jnp.arange(spectrum.size, dtype=acc.dtype) * step
    inside = jnp.clip(jnp.minimum(freqs - band[0], band[1] - freqs) / step + 0.5, 0, 1)
    return spectrum * safe_sqrt(inside), freqs, size, lead


@jit
@standard_promotion
def in_band(acc: jax.Array, dt: jax.Array, band: jax.Array) -> jax.Array:
    """The record as the fit sees it: less its mean, and cut to the band."""
    spectrum, _, size, lead = _band_spectrum(acc, dt, band)
    return jnp.fft.irfft(spectrum, size)[lead : lead + acc.size]


@jit
@standard_promotion
def energy_cells(acc: jax.Array, dt: jax.Array, band: jax.Array) -> Cells:
    """The cells of one record."""
    peak = jax.lax.stop_gradient(jnp.abs(acc).max())
    spectrum, freqs, size, lead = _band_spectrum(safe_divide(acc, peak), dt, band)
    # Rounding noise is no motion. A burst stands in for it, so that no NaN enters a gradient that a batch shares.
    silent = ~(2 * jnp.sum(jnp.abs(spectrum / size) ** 2) > (10 * jnp.finfo(acc.dtype).eps) ** 2)
    rise = np.linspace(0, 8, acc.size)
    noise = np.random.default_rng(0).normal(size=acc.size) * rise * np.exp(-rise)
    burst = _band_spectrum(jnp.asarray(noise, acc.dtype), dt, band)[0]
    spectrum, peak = jnp.where(silent, burst, spectrum), jnp.where(silent, 1, peak)
    power = jnp.fft.irfft(spectrum, size) ** 2

    position = (BANDS - 1) * jnp.log((freqs + WARP) / (band[0] + WARP))
    position = jnp.clip(position / jnp.log((band[1] + WARP) / (band[0] + WARP)), 0, BANDS - 1)
    filters = safe_sqrt(jnp.maximum(1 - jnp.abs(position - jnp.arange(BANDS)[:, None]), 0))
    # A band's analytic signal needs only as many samples as it has bins.
    coarse = int(next_fast_len(spectrum.size))
    analytic = jnp.fft.ifft(filters * spectrum, coarse)

    # Times count samples of the padded record, in which sample i covers i to i + 1.
    husid = jnp.cumsum(power) / power.sum()
    shares = jnp.array([0.05, 0.15, 0.5, 0.85, 0.95], acc.dtype)
    t5, t15, t50, t85, t95 = jnp.interp(shares, husid, jnp.arange(1, size + 1, dtype=acc.dtype))
    first, width = t5 - 0.6 * (t95 - t5), 2.85 * (t95 - t5)
    edges = (first + width * jnp.linspace(0, 1, TIMES + 1, dtype=acc.dtype)) / size
    return Cells(
        start=(first - lead - 0.5) * dt,
        width=width * dt,
        middle=(t50 - first) / width,
        spread=(t85 - t15) / width,
        rms=peak * jnp.sqrt(power.sum() / width),
        power=_shares_between(power, edges),
        bands=_shares_between(analytic.real**2 + analytic.imag**2, edges + 0.5 / coarse - 0.5 / size).T,
        silent=silent,
    )
