"""Fourier amplitude, and its smoothing."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxseis import _checks
from jaxseis._checks import EXACT, Values
from jaxseis._chunks import map_members
from jaxseis._compile import jit
from jaxseis._numerics import propagate_nan, safe_abs, standard_promotion

#: The most smoothing weights that are held at once.
_BLOCK = 2**21


class FourierSpectrum(NamedTuple):
    """``freqs`` ``(k,)`` in Hz, and ``amplitude`` ``(..., k)`` in gal s for acceleration in gal."""

    freqs: jax.Array
    amplitude: jax.Array


@partial(jit, static="n")
def _amplitude(acc: jax.Array, dt: jax.Array, n: int) -> FourierSpectrum:
    freqs = jnp.arange(n // 2 + 1, dtype=acc.dtype) / (n * dt)
    return FourierSpectrum(freqs, safe_abs(jnp.fft.rfft(acc, n)) * dt)


def fourier_amplitude(acc: Values, dt: Values, *, n: int | None = None) -> FourierSpectrum:
    """``dt |sum_j acc_j exp(-2 pi i j k / n)|`` at the frequencies ``k / (n dt)``, from 0 to Nyquist.

    The record ``(..., samples)`` is neither tapered nor detrended. A larger ``n`` pads it with zeros.

    >>> fourier_amplitude([100.0, 0.0, 0.0, 0.0], 0.25).amplitude.tolist()
    [25.0, 25.0, 25.0]
    """
    acc = _checks.record(acc)
    size = acc.shape[-1] if n is None else _checks.count("n", n, acc.shape[-1])
    return _amplitude(acc, _checks.time_step(dt, acc.dtype), size)


@jit
@standard_promotion
def _smooth(amplitude: jax.Array, freqs: jax.Array, centres: jax.Array, bandwidth: jax.Array) -> jax.Array:
    def log(f: jax.Array) -> jax.Array:
        return jnp.log10(jnp.where(f == 0, 1, f))

    logs = log(freqs)

    @jax.checkpoint
    def at(centre: jax.Array) -> jax.Array:
        x = bandwidth * (logs - log(centre))
        near = jnp.abs(x) < 1e-2  # The quotient's derivative cancels there.
        sinc = jnp.where(near, 1 - x**2 / 6 + x**4 / 120, jnp.sin(x) / jnp.where(near, 1, x))
        weights = jnp.where(centre == 0, freqs == 0, jnp.where(freqs == 0, 0, sinc**4))
        return jnp.matmul(amplitude, weights, precision=EXACT) / weights.sum()

    return jnp.moveaxis(map_members(at, centres, _BLOCK // len(freqs)), 0, -1)


def konno_ohmachi(
    amplitude: Values, freqs: Values, centres: Values | None = None, bandwidth: Values = 40.0
) -> jax.Array:
    """Smooth a spectrum with Konno and Ohmachi's window, whose width is constant in log frequency.

    Each result is the mean of ``amplitude`` with the weights ``(sin x / x)^4``, where
    ``x = bandwidth log10(f / centre)``. The window is not truncated. The value at 0 Hz takes no part, and
    is returned as it is for a centre of 0.

    Args:
        amplitude: ``(..., k)``.
        freqs: ``(k,)``, in Hz.
        centres: ``(m,)``, in Hz and within ``freqs``; by default ``freqs``. The cost is ``k m``.
        bandwidth: a smaller one smooths more.

    Returns:
        ``(..., m)``.

    >>> round(float(konno_ohmachi([3.0, 3.0, 3.0], [1.0, 2.0, 3.0], 1.5)), 3)
    3.0
    """
    amplitude = _checks.record(amplitude, "amplitude")
    dtype = amplitude.dtype
    grid = _checks.non_negative("freqs", freqs, dtype)
    if grid.shape != amplitude.shape[-1:]:
        raise ValueError(
            f"freqs must have shape {amplitude.shape[-1:]} like the amplitude, but has {grid.shape}"
        )
    if centres is None:
        points = grid
    else:
        span = _checks.array_module(grid).asarray(grid)
        lowest, highest = span.min() * (1 - 1e-6), span.max() * (1 + 1e-6)
        points = _checks.non_negative("centres", centres, dtype)
        if _checks.traced(grid):
            points = propagate_nan(points, lowest)  # Traced limits need a traced check.
        points = _checks.checked(
            "centres", points, lambda f: (f >= lowest) & (f <= highest), "lie within freqs", dtype
        )
    if points.ndim > 1 or not points.size:
        raise ValueError(f"centres must be one or more frequencies in a row, but has shape {points.shape}")
    width = _checks.scalar("bandwidth", _checks.positive("bandwidth", bandwidth, dtype))
    smooth = _smooth(amplitude, grid, points.reshape(-1), width)
    return smooth if points.ndim else smooth[..., 0]
